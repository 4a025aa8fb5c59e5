import type { Dense } from "../../src/base/matrix.ts";
import { roundoff } from "../../src/base/rounding.ts";
import { placeDense, resizeDense, transposeDense, zeroDense } from "../../src/dense/dense.ts";
import { denseView } from "../../src/dense/entries.ts";
import type { OrthonormalBasis } from "../../src/dense/orthonormal-basis.ts";
import type { Block } from "../../src/kernels/block.ts";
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

  /** FᵀS⁻¹F for a contiguous F, with no bound on its error. */
  of(F: Block): Dense {
    const { workspace, columns } = F;
    return workspace.scope(() => workspace.zeros(columns, columns).addSymmetricProduct(F.T, this.solve(F)).save());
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
    for (let start = known; start < U.size; start += CHUNK)
      U.workspace.scope(() => this.addColumns(U.matrix.columnRange(0, Math.min(start + CHUNK, U.size)), start));
  }

  /** The columns of U from `start` on, against all of its columns. */
  private addColumns(U: Block, start: number): void {
    const columns = U.columnRange(start, U.columns - start);
    const solved = this.solve(columns);
    const block = U.T.times(solved).save();
    placeDense(this.matrix, block, 0, start);
    placeDense(this.matrix, transposeDense(block), start, 0);
    const defect = U.workspace.zeros(U.rows, columns.columns);
    const { errors } = boundedTransposedProduct(this.S, denseView(solved), denseView(defect));
    defect.add(columns, -1);
    for (const [j, error] of errors.entries()) this.defectSquares += (defect.columnRange(j, 1).norm() + error) ** 2;
    this.solutionSquares += solved.dot(solved);
  }

  private solve(F: Block): Block {
    const solved = F.workspace.block(F.rows, F.columns);
    this.factored.solve(denseView(F), denseView(solved));
    return solved;
  }
}
