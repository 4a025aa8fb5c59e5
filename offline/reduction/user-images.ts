import type { Dense } from "../../src/base/matrix.ts";
import { roundoff } from "../../src/base/rounding.ts";
import { columnNorms, resizeDense } from "../../src/dense/dense.ts";
import { OrthonormalBasis } from "../../src/dense/orthonormal-basis.ts";
import type { BoundedTerm, ViewData } from "../../src/model/model-data.ts";
import { mapTerms, type Terms } from "../../src/model/problem.ts";
import {
  appendCoordinates,
  type Coordinates,
  IMAGE_DROP,
  noCoordinates,
} from "../../src/riccati/sparse/krylov/projection.ts";
import { boundedTransposedProduct } from "../../src/sparse/kernel-product.ts";
import { denseFromSparse, type Sparse, sparseIdentity } from "../../src/sparse/sparse.ts";
import type { UserView } from "./form.ts";

/** Adds the rounding of a query, which sums the terms and then combines `combined` columns, by default all. */
export function bounded(
  terms: readonly { coefficient: number }[],
  parts: readonly Coordinates[],
  combined?: number,
): BoundedTerm[] {
  return terms.map(({ coefficient }, index) => {
    const { matrix, errors } = parts[index];
    const rounding = roundoff(terms.length + 2 * (combined ?? 0) + matrix.columns + 4);
    return { coefficient, matrix, errors: columnNorms(matrix).map((length, j) => errors[j] + rounding * length) };
  });
}

/** The columns MᵀW of some sums of terms, in the coordinates of one growing orthonormal basis. */
class ImageBasis {
  private readonly basis: OrthonormalBasis;
  private readonly images = new Map<Sparse, Coordinates>();

  constructor(rows: number) {
    this.basis = new OrthonormalBasis(rows);
  }

  extend(terms: Terms, columns: Dense): void {
    const { basis, images } = this;
    for (const { matrix } of terms) {
      const { product, errors } = boundedTransposedProduct(matrix, columns);
      const T = basis.extend(product, IMAGE_DROP, errors);
      images.set(matrix, appendCoordinates(images.get(matrix) ?? noCoordinates(), T, errors));
    }
  }

  toData(terms: Terms, combined?: number): BoundedTerm[] {
    const parts = terms.map(({ matrix: key }) => {
      const { matrix, errors } = this.images.get(key) ?? noCoordinates();
      return { matrix: resizeDense(matrix, this.basis.size, matrix.columns), errors };
    });
    return bounded(terms, parts, combined);
  }
}

/** What the user's norms need of a basis in other coordinates. */
export class UserImages {
  private readonly solution?: ImageBasis;
  private readonly states?: ImageBasis;
  private readonly view: UserView;

  constructor(view: UserView) {
    // Each term gets an object of its own, by which its image is found.
    const [E, A, C] = [view.E, view.A, view.C].map((terms) => mapTerms(terms, (matrix) => ({ ...matrix })));
    this.view = { ...view, E, A, C };
    if (view.changesSolution) this.solution = new ImageBasis(view.states.columns);
    if (view.changesStates) this.states = new ImageBasis(view.states.columns);
    this.states?.extend(C, denseFromSparse(sparseIdentity(C[0].matrix.rows)));
  }

  extend(columns: Dense): void {
    const { left, E, A } = this.view;
    this.solution?.extend(left, columns);
    this.states?.extend([...E, ...A], columns);
  }

  toData(): ViewData {
    const { solution, states } = this;
    const { left, E, A, C } = this.view;
    const images = states && {
      E: states.toData(E),
      A: states.toData(A),
      C: states.toData(C, C[0].matrix.rows * C.length),
    };
    return { basis: solution?.toData(left), images };
  }
}
