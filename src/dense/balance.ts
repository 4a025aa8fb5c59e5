import type { Block } from "../kernels/block.ts";

const MAX_SWEEPS = 40;

/** The power of two nearest to x, or 1 if there is none. Scaling by it is exact. */
export function powerOfTwo(x: number): number {
  return x > 0 && x < Infinity ? 2 ** Math.round(Math.log2(x)) : 1;
}

/** M ← diag(left) · M · diag(right). Returns M. */
export function scaleBothSides(M: Block, left: Block, right: Block = left): Block {
  M.scaleRows(left).T.scaleRows(right);
  return M;
}

/** Σₖ |Mₖⱼ| · weightₖ, leaving out row `skipped`. */
function columnSum(M: Block | undefined, j: number, weights: Block, skipped: number): number {
  if (!M) return 0;
  const { data } = M.workspace;
  let sum = 0;
  for (let k = 0, at = M.index(0, j); k < M.rows; k++, at += M.rowStep) {
    if (k !== skipped) sum += Math.abs(data[at]) * data[weights.offset + k];
  }
  return sum;
}

/**
 * New vectors of powers of two, the diagonals of L and D, such that each row of L(A − λE)D is about as large as the
 * column of the same index, and the rows of LED have sums near 1. Without E, L = D⁻¹. The symmetric G and Q count
 * towards the rows as LGL and towards the columns as DQD, which balances the Hamiltonian [A, −G; −Q, −Aᵀ] and keeps
 * its structure.
 */
export function balancing(
  A: Block,
  E?: Block,
  G?: Block,
  Q?: Block,
  sweeps: number = MAX_SWEEPS,
): [left: Block, right: Block] {
  const { workspace, rows: size } = A;
  const left = workspace.block(size, 1);
  const right = workspace.block(size, 1);
  workspace.data.fill(1, left.offset, right.offset + size);
  if (E && sweeps === 0) left.scale(powerOfTwo(1 / E.largest()));
  for (let sweep = 0, changed = true; changed && sweep < sweeps; sweep++) {
    changed = false;
    for (let i = 0; i < size; i++) {
      if (E) left.set(i, 0, powerOfTwo(1 / columnSum(E.T, i, right, -1)));
      const l = left.get(i, 0);
      const d = right.get(i, 0);
      const diagonal = Math.abs(l * A.get(i, i) * d);
      // Counting the diagonal stops a nearly triangular matrix from being scaled without end.
      const floor = G ? 0 : diagonal;
      const row = floor + l * (columnSum(A.T, i, right, i) + columnSum(E?.T, i, right, i) + columnSum(G, i, left, -1));
      const column = floor + d * (columnSum(A, i, left, i) + columnSum(E, i, left, i) + columnSum(Q, i, right, -1));
      // A row or column without a counterpart is only cut down to the size of the diagonal.
      const ratio = (row || Math.min(column, diagonal || 1)) / (column || Math.min(row, diagonal || 1));
      if (!(ratio > 4 || ratio < 0.25)) continue;
      const factor = powerOfTwo(ratio ** 0.25);
      left.set(i, 0, l / factor);
      right.set(i, 0, d * factor);
      changed = true;
    }
  }
  return [left, right];
}
