import type { Dense } from "../../../base/matrix.ts";
import { columnNorms, denseColumns, placeDense, resizeDense, transposeDense, zeroDense } from "../../../dense/dense.ts";
import type { OrthonormalBasis } from "../../../dense/orthonormal-basis.ts";
import { addMultiple } from "../../../dense/vectors.ts";
import {
  addProduct,
  addTransposedProduct,
  type BoundedProduct,
  boundedTransposedProduct,
} from "../../../sparse/kernel-product.ts";
import { denseFromSparse, type Sparse, transposeSparse } from "../../../sparse/sparse.ts";

/** Below these shares of its length, the new part of a column is taken for rounding noise. */
export const BASIS_DROP = 1e-13;
export const IMAGE_DROP = 4e-15;
/** Images pass over the bases so many at a time: fewer wait for memory, and more gain nothing. Very tall ones go by halves. */
const [PANEL, TALL] = [16, 2e5];

/** Some columns in the coordinates of an orthonormal basis. */
export interface Coordinates {
  matrix: Dense;
  /** For each column, a bound on its distance from the exact one. Unless errors are tracked, it covers only what a raised `imageDrop` left out. */
  errors: number[];
}

export interface ProjectedTerms {
  /** The n × n terms, of E and A alike. */
  readonly square: readonly Sparse[];
  readonly B: readonly Sparse[];
  readonly C: readonly Sparse[];
}

/**
 * The terms of a system, projected onto a growing basis W, and the factor T of [M₁ᵀW … C₁ᵀ …] = UT from which the
 * full-order residual follows at no cost in n. Rows that U gained after a column of T was made are zero in it.
 */
export class Projection {
  /** WᵀMW for each square term M. */
  readonly square: Dense[];
  /** BᵀW and CW for each term. */
  readonly B: Coordinates[];
  readonly C: Dense[];
  /** MᵀW and Cᵀ in the coordinates of U. */
  squareImages: Coordinates[] = [];
  outputImages: Coordinates[] = [];
  /** Where it is raised, U stays free of the rounding errors in W, and that shows in the `errors` of the images. */
  imageDrop = IMAGE_DROP;
  private readonly trackErrors: boolean;
  /** Room for the images of a block, since fresh memory costs as much as the products that fill it. */
  private scratch = new Float64Array(0);

  /** Empties both bases, and takes them over. */
  constructor(
    readonly terms: ProjectedTerms,
    readonly W: OrthonormalBasis,
    readonly U: OrthonormalBasis,
    { trackErrors }: { trackErrors: boolean },
  ) {
    this.trackErrors = trackErrors;
    W.resize(0);
    this.square = terms.square.map(() => zeroDense(0, 0));
    this.B = terms.B.map(noCoordinates);
    this.C = terms.C.map((C) => zeroDense(C.rows, 0));
    this.restoreImages();
  }

  /** Makes U and all images anew, without what a raised `imageDrop` left out. */
  restoreImages(): void {
    const { terms } = this;
    this.U.resize(0);
    this.imageDrop = IMAGE_DROP;
    this.squareImages = terms.square.map(noCoordinates);
    this.outputImages = terms.C.map((C) => {
      const product = denseFromSparse(transposeSparse(C));
      const errors = new Float64Array(C.rows);
      return appendCoordinates(noCoordinates(), this.include({ product, errors }), errors);
    });
    this.addImagesFrom(0);
  }

  /** Adds the span of the columns to W. Returns the columns that W gained. */
  extend(columns: Dense): Dense {
    const { W, terms } = this;
    const old = W.size;
    W.extend(columns, BASIS_DROP);
    const added = W.columnsFrom(old);
    this.addImagesFrom(old);
    // The new columns of WᵀMW are (MᵀW)ᵀ · added, and U holds all of MᵀW.
    const overlap = this.U.project(added);
    this.squareImages.forEach((image, index) => {
      const { workspace } = W;
      const images = denseColumns(this.padded(image), 0, old);
      placeDense(
        this.square[index],
        workspace.scope(() => workspace.load(images).T.times(workspace.load(overlap)).save()),
        0,
        old,
      );
    });
    terms.B.forEach((B, index) => {
      const { product, errors } = this.multiply([B], added);
      appendCoordinates(this.B[index], product, errors);
    });
    terms.C.forEach((C, index) => {
      this.C[index] = placeDense(resizeDense(this.C[index], C.rows, W.size), addProduct(C, added), 0, old);
    });
    return added;
  }

  /** The matrix of an image, with a row for each column that U has now. */
  padded({ matrix }: Coordinates): Dense {
    return resizeDense(matrix, this.U.size, matrix.columns);
  }

  /** MᵀX for each matrix, side by side, and good until the next call. */
  private multiply(matrices: readonly Sparse[], X: Dense): BoundedProduct {
    const [rows, columns] = [matrices[0].columns, matrices.length * X.columns];
    if (this.scratch.length < rows * columns) this.scratch = new Float64Array(rows * columns);
    const product = { rows, columns, data: this.scratch.subarray(0, rows * columns).fill(0) };
    const errors = new Float64Array(columns);
    for (const [k, M] of matrices.entries()) {
      const part = denseColumns(product, k * X.columns, (k + 1) * X.columns);
      if (this.trackErrors) errors.set(boundedTransposedProduct(M, X, part).errors, k * X.columns);
      else addTransposedProduct(M, X, 1, part);
    }
    return { product, errors };
  }

  private addImagesFrom(start: number): void {
    const { W, terms } = this;
    const width = Math.max(1, Math.floor((W.rows > TALL ? PANEL / 2 : PANEL) / terms.square.length));
    for (let first = start; first < W.size; first += width)
      this.addImages(W.matrix.columnRange(first, Math.min(width, W.size - first)).save(), first);
  }

  /** The images of some columns of W, from `first` on, and the rows of WᵀMW that follow from them. */
  private addImages(added: Dense, first: number): void {
    const { W, terms } = this;
    const images = this.multiply(terms.square, added);
    const projected = W.project(images.product);
    const T = this.include(images);
    for (const index of terms.square.keys()) {
      const [from, to] = [index * added.columns, (index + 1) * added.columns];
      const grown = resizeDense(this.square[index], W.size, W.size);
      const rows = transposeDense(denseColumns(projected, from, to));
      this.square[index] = placeDense(grown, rows, first, 0);
      appendCoordinates(this.squareImages[index], denseColumns(T, from, to), images.errors.subarray(from, to));
    }
  }

  /** Extends U by the columns, returns their coordinates, and adds to their errors. */
  private include({ product, errors }: BoundedProduct): Dense {
    if (this.trackErrors) return this.U.extend(product, this.imageDrop, errors);
    const T = this.U.extend(product, this.imageDrop);
    addMultiple(errors, this.imageDrop - IMAGE_DROP, columnNorms(T));
    return T;
  }
}

export function noCoordinates(): Coordinates {
  return { matrix: zeroDense(0, 0), errors: [] };
}

export function appendCoordinates(target: Coordinates, columns: Dense, errors: Float64Array): Coordinates {
  const old = target.matrix.columns;
  target.matrix = placeDense(resizeDense(target.matrix, columns.rows, old + columns.columns), columns, 0, old);
  target.errors.push(...errors);
  return target;
}
