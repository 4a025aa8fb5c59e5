import type { Block } from "../kernels/block.ts";
import { clearAboveDiagonal, solveTriangular } from "./triangular.ts";

/** Overwrites A, whose columns are contiguous, with the lower triangular L of A = LLᵀ. `null` unless A ≻ 0. */
export function choleskyInPlace(A: Block): Block | null {
  return A.workspace.kernels.factorCholesky(A.rows, A.offset << 3, A.columnStep << 3) ? clearAboveDiagonal(A) : null;
}

/** B ← (LLᵀ)⁻¹B. Returns B. */
export function solveCholesky(L: Block, B: Block): Block {
  return solveTriangular(L.T, solveTriangular(L, B, "lower"), "upper");
}

/**
 * A new block Z of few columns with ZZᵀ ≈ X, for a positive semidefinite X (Cholesky with diagonal pivoting). An entry
 * of the diagonal is done with when it has shrunk to rounding level, or to `cutoff` at most.
 */
export function semidefiniteFactor(X: Block, cutoff: number = 0): Block {
  const { workspace, rows: size } = X;
  const Z = workspace.block(size, size);
  const remaining = workspace.block(size, 1).offset;
  const { data } = workspace;
  for (let i = 0; i < size; i++) data[remaining + i] = X.get(i, i);
  let rank = 0;
  for (; rank < size; rank++) {
    let pivot = -1;
    let largest = cutoff;
    let noise = 0;
    for (let i = 0; i < size; i++) {
      noise = Math.max(noise, -data[remaining + i]);
      if (data[remaining + i] > largest && data[remaining + i] > 4 * Number.EPSILON * X.get(i, i)) {
        largest = data[remaining + i];
        pivot = i;
      }
    }
    // A negative entry shows the error in X, and a pivot below that would magnify it.
    if (pivot < 0 || (cutoff > 0 && largest < noise)) break;
    const column = Z.columnRange(rank, 1).assign(X.columnRange(pivot, 1));
    column.addProduct(Z.columnRange(0, rank), Z.part(pivot, 0, 1, rank).T, -1).scale(1 / Math.sqrt(largest));
    for (let i = 0; i < size; i++) data[remaining + i] -= data[column.offset + i] ** 2;
    data[remaining + pivot] = 0;
  }
  return Z.columnRange(0, rank);
}
