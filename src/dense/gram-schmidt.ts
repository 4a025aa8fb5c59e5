import { roundoff } from "../base/rounding.ts";
import type { Block } from "../kernels/block.ts";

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
  return roundoff(columns * (3 * rows + 6));
}

/** F ← (I − VVᵀ)F for orthonormal columns V, in two passes. The part VᵀF is added to `coordinates`. Returns F. */
export function projectOut(F: Block, V: Block, coordinates?: Block): Block {
  return F.workspace.scope(() => {
    for (let pass = 0; pass < 2; pass++) {
      const overlap = V.T.times(F);
      F.addProduct(V, overlap, -1);
      coordinates?.add(overlap);
    }
    return F;
  });
}

/** Makes a column orthogonal to those of V, in as many passes as shrink it below `kept` of its length, which it returns. */
export function orthogonalize(column: Block, V: Block, kept: number, least: number = 0): number {
  const { workspace } = column;
  const { top } = workspace;
  let length = column.norm();
  for (let pass = 0, before = Infinity; pass < 3 && length < kept * before && length > least; pass++) {
    before = length;
    length = column.addProduct(V, V.T.times(column), -1).norm();
    workspace.top = top;
  }
  return length;
}

/**
 * F ≈ QR by Gram–Schmidt with pivoting, until the lengths of what is left of the columns are `enough`. That is left in F.
 * Q and R are new blocks.
 */
export function pivotedFactors(F: Block, isEnough: (lengths: number[]) => boolean): { Q: Block; R: Block } {
  const { workspace, rows, columns } = F;
  const most = Math.min(rows, columns);
  const [Q, R] = [workspace.block(rows, most), workspace.block(columns, most).T];
  let count = 0;
  for (; count < most; count++) {
    const lengths = Array.from({ length: columns }, (_, j) => F.columnRange(j, 1).norm());
    if (isEnough(lengths)) break;
    const longest = Math.max(...lengths);
    const q = Q.columnRange(count, 1).assign(F.columnRange(lengths.indexOf(longest), 1), 1 / longest);
    F.addProduct(q, R.rowRange(count, 1).clear().addProduct(q.T, F), -1);
  }
  return { Q: Q.columnRange(0, count), R: R.rowRange(0, count) };
}
