import type { Block } from "../kernels/block.ts";
import { solveTriangular } from "./triangular.ts";

/** PA = LU with partial pivoting, in the block that holds A. Fill the block and `factor` as often as needed. */
export class Lu {
  readonly matrix: Block;
  private readonly pivots: Block;

  /** The columns of `matrix` must be contiguous. */
  constructor(matrix: Block) {
    this.matrix = matrix;
    this.pivots = matrix.workspace.block(matrix.rows, 1);
  }

  /** False at a pivot that is zero or NaN. */
  factor(): boolean {
    const { workspace, rows, offset, columnStep } = this.matrix;
    return workspace.kernels.factorLu(rows, offset << 3, columnStep << 3, this.pivots.offset << 3) !== 0;
  }

  /** B ← A⁻¹B. Returns B. */
  solve(B: Block): Block {
    this.swapRows(B, false);
    return solveTriangular(this.matrix, solveTriangular(this.matrix, B, "unit-lower"), "upper");
  }

  /** B ← BA⁻¹, which suits contiguous columns better than `solve` does. Returns B. */
  solveRight(B: Block): Block {
    solveTriangular(this.matrix.T, solveTriangular(this.matrix.T, B.T, "lower"), "unit-upper");
    this.swapRows(B.T, true);
    return B;
  }

  private swapRows(B: Block, backward: boolean): void {
    B.workspace.kernels.swapRows(
      B.rows,
      B.columns,
      B.offset << 3,
      B.rowStep << 3,
      B.columnStep << 3,
      this.pivots.offset << 3,
      backward,
    );
  }
}

/** The factorization of a copy of A, or `null` at a pivot that is zero or NaN. */
export function factorLu(A: Block): Lu | null {
  const lu = new Lu(A.copy());
  return lu.factor() ? lu : null;
}
