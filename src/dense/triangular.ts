import type { Block } from "../kernels/block.ts";

/** B ← T⁻¹B, where only the named triangle of T is read. For B ← BT⁻¹, pass the transposes. Returns B. */
export function solveTriangular(T: Block, B: Block, shape: "lower" | "upper" | "unit-lower" | "unit-upper"): Block {
  const lower = shape === "lower" || shape === "unit-lower";
  const unit = shape === "unit-lower" || shape === "unit-upper";
  if (B.rows > 0) {
    B.workspace.kernels.solveTriangular(
      B.rows,
      B.columns,
      T.offset << 3,
      T.rowStep << 3,
      T.columnStep << 3,
      B.offset << 3,
      B.rowStep << 3,
      B.columnStep << 3,
      lower,
      unit,
    );
  }
  return B;
}

/** Zeroes the entries above the diagonal; for those below, pass the transpose. Returns A. */
export function clearAboveDiagonal(A: Block): Block {
  for (let j = 1; j < A.columns; j++) for (let i = Math.min(j, A.rows) - 1; i >= 0; i--) A.set(i, j, 0);
  return A;
}
