import type { Dense } from "../../src/base/matrix.ts";
import { roundoff } from "../../src/base/rounding.ts";
import { columnNorms, placeDense, resizeDense, transposeDense, zeroDense } from "../../src/dense/dense.ts";
import type { OrthonormalBasis } from "../../src/dense/orthonormal-basis.ts";
import { addMultiple } from "../../src/dense/vectors.ts";
import type { Workspace } from "../../src/kernels/block.ts";
import { boundedTransposedProduct } from "../../src/sparse/kernel-product.ts";
import type { Sparse } from "../../src/sparse/sparse.ts";
import { SymmetricSum } from "../../src/sparse/symmetric-sum.ts";

const CHUNK = 16;

/** UᵀS⁻¹U for a growing U, with a bound on its error. */
export class WeightedGram {
  matrix: Dense = zeroDense(0, 0);
  private readonly factored: SymmetricSum;
  /** The basis that `matrix` and the sums below belong to. */
  private basis?: OrthonormalBasis;
  private defectSquares = 0;
  private solutionSquares = 0;

  /** S must be proven positive definite, with no eigenvalue below `least`. */
  constructor(
    private readonly S: Sparse,
    readonly least: number,
    order: Int32Array,
  ) {
    this.factored = new SymmetricSum([S], order);
    this.factored.factor({ weights: [1] });
  }

  /** At least the spectral norm of the error: that of the solves by their residuals, and that of the inner products. */
  get error(): number {
    const products = roundoff(this.S.rows) * Math.sqrt(this.matrix.rows * this.solutionSquares);
    return 2 * (Math.sqrt(this.defectSquares) / this.least + products);
  }

  /** FᵀS⁻¹F, with no bound on its error. */
  of(F: Dense, workspace: Workspace): Dense {
    return workspace.scope(() =>
      workspace
        .load(F)
        .T.times(workspace.load(this.factored.solve(F)))
        .save(),
    );
  }

  /** Takes in the columns that U has gained, or all of them if the last call was for another basis. */
  update(U: OrthonormalBasis): void {
    if (U !== this.basis) {
      this.basis = U;
      this.matrix = zeroDense(0, 0);
      this.defectSquares = 0;
      this.solutionSquares = 0;
    }
    const known = this.matrix.rows;
    this.matrix = resizeDense(this.matrix, U.size, U.size);
    for (let start = known; start < U.size; start += CHUNK) {
      const columns = U.matrix.columnRange(start, Math.min(CHUNK, U.size - start)).save();
      const solved = this.factored.solve(columns);
      const block = U.project(solved);
      placeDense(this.matrix, block, 0, start);
      placeDense(this.matrix, transposeDense(block), start, 0);
      const { product, errors } = boundedTransposedProduct(this.S, solved);
      addMultiple(product.data, -1, columns.data);
      for (const [j, defect] of columnNorms(product).entries()) this.defectSquares += (defect + errors[j]) ** 2;
      for (const length of columnNorms(solved)) this.solutionSquares += length ** 2;
    }
  }
}
