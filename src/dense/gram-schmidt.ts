import type { Block } from "../kernels/block.ts";
import { gamma } from "../rounding.ts";

/**
 * A new block with the square R of A = QR, for a thin A. Where Q is not needed, this takes a
 * fraction of the time of `Qr` on a small matrix.
 */
export function triangularFactor(A: Block): Block {
  const { workspace, rows, columns } = A;
  const R = workspace.zeros(columns, columns);
  const { offset } = A.copy();
  workspace.kernels.reduceToTriangle(rows, columns, offset << 3, R.offset << 3);
  workspace.top = offset;
  return R;
}

/**
 * Some orthogonal matrix takes [0; A] to [R; 0] + Δ, where ‖Δ‖_F is at most this share of ‖A‖_F. A step of modified
 * Gram–Schmidt is a reflection of [0; A] (Björck and Paige, 1992). It errs by γ(1.5m + 3) of a column's length in the
 * entry of R, and by γ(2m + 3) in the rest.
 */
export function errorOfTriangularFactor({ rows, columns }: Block): number {
  return gamma(columns * (3 * rows + 6));
}
