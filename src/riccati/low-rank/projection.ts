import {
  columnNorms,
  type Dense,
  denseColumns,
  placeDense,
  resizeDense,
  transposeDense,
  zeroDense,
} from "../../dense/dense.ts";
import type { OrthonormalBasis } from "../../dense/orthonormal-basis.ts";
import { gamma } from "../../rounding.ts";
import {
  addProduct,
  addTransposedProduct,
  type BoundedProduct,
  boundedTransposedProduct,
} from "../../sparse/product.ts";
import { denseFromSparse, type Sparse, transposeSparse } from "../../sparse/sparse.ts";

/** Below these shares of its length, the new part of a column is taken for rounding noise. */
export const BASIS_DROP = 1e-13;
const IMAGE_DROP = 4e-15;

/** Some columns in the coordinates of an orthonormal basis. */
export interface Coordinates {
  matrix: Dense;
  /** For each column, a bound on its distance from the exact one. Left at zero unless errors are tracked. */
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
  readonly squareImages: Coordinates[];
  readonly outputImages: Coordinates[];
  readonly W: OrthonormalBasis;
  readonly U: OrthonormalBasis;
  private readonly terms: ProjectedTerms;
  private readonly trackErrors: boolean;

  /** Empties both bases, and takes them over. */
  constructor(
    terms: ProjectedTerms,
    W: OrthonormalBasis,
    U: OrthonormalBasis,
    { trackErrors }: { trackErrors: boolean },
  ) {
    this.terms = terms;
    this.W = W;
    this.U = U;
    this.trackErrors = trackErrors;
    W.resize(0);
    U.resize(0);
    const empty = (): Coordinates => ({ matrix: zeroDense(0, 0), errors: [] });
    this.square = terms.square.map(() => zeroDense(0, 0));
    this.B = terms.B.map(empty);
    this.C = terms.C.map((C) => zeroDense(C.rows, 0));
    this.squareImages = terms.square.map(empty);
    this.outputImages = terms.C.map((C) => {
      const product = denseFromSparse(transposeSparse(C));
      return this.addImage(empty(), { product, errors: new Float64Array(C.rows) });
    });
  }

  /** Adds the span of the columns to W. Returns the columns that W gained. */
  extend(columns: Dense): Dense {
    const { W, terms } = this;
    const old = W.size;
    W.extend(columns, BASIS_DROP);
    const added = W.columnsFrom(old);
    terms.square.forEach((M, index) => {
      const image = this.multiply(M, added);
      const grown = resizeDense(this.square[index], W.size, W.size);
      this.square[index] = placeDense(grown, transposeDense(W.project(image.product)), old, 0);
      this.addImage(this.squareImages[index], image);
    });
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
      const { product, errors } = this.multiply(B, added);
      append(this.B[index], product, errors);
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

  private multiply(M: Sparse, X: Dense): BoundedProduct {
    if (this.trackErrors) return boundedTransposedProduct(M, X);
    return { product: addTransposedProduct(M, X), errors: new Float64Array(X.columns) };
  }

  private addImage(image: Coordinates, { product, errors }: BoundedProduct): Coordinates {
    const T = this.U.extend(product, IMAGE_DROP);
    if (this.trackErrors) {
      const distances = distanceBounds(this.U.remainder(product, T), T);
      for (let j = 0; j < errors.length; j++) errors[j] += distances[j];
    }
    return append(image, T, errors);
  }
}

/**
 * Bounds on the columns of the exact F − UT, from its computed value, for a U with unit columns. Measuring it covers
 * dropped columns and lost orthogonality alike; the measurement itself is off by γ(rows of T) · (‖f‖ + ‖t‖₁) at most.
 */
export function distanceBounds(remainder: Dense, T: Dense): Float64Array {
  return columnNorms(remainder).map((distance, j) => {
    const sum = T.data.subarray(j * T.rows, (j + 1) * T.rows).reduce((total, entry) => total + Math.abs(entry), 0);
    return 1.001 * distance + gamma(2 * T.rows + 2) * sum;
  });
}

function append(target: Coordinates, columns: Dense, errors: Float64Array): Coordinates {
  const old = target.matrix.columns;
  target.matrix = placeDense(resizeDense(target.matrix, columns.rows, old + columns.columns), columns, 0, old);
  target.errors.push(...errors);
  return target;
}
