// Entrywise operations on blocks, for code that is not hot.
import type { Dense } from "../base/matrix.ts";
import type { Block } from "../kernels/block.ts";

/** Replaces each entry x, the k-th by columns, with `change(x, k)`. Returns M. */
export function mapEntries(M: Block, change: (entry: number, k: number) => number): Block {
  for (let j = 0; j < M.columns; j++) for (let i = 0; i < M.rows; i++) M.set(i, j, change(M.get(i, j), i + j * M.rows));
  return M;
}

/** A new block with the magnitudes of the entries. */
export function absolute(M: Block): Block {
  const result = M.copy();
  const { data } = M.workspace;
  for (let at = result.offset, end = at + M.rows * M.columns; at < end; at++) data[at] = Math.abs(data[at]);
  return result;
}

/** A new block with the columns of M stacked. */
export function vec(M: Block): Block {
  return M.copy().reshape(M.rows * M.columns, 1);
}

/** A copy of M whose rows are divided by the norms of the rows of `reference`. */
export function relativeRows(M: Block, reference: Block = M): Block {
  const result = M.copy();
  for (let i = 0; i < M.rows; i++) {
    result.rowRange(i, 1).scale(1 / (Math.max(M.rowRange(i, 1).norm(), reference.rowRange(i, 1).norm()) || 1));
  }
  return result;
}

/** A contiguous block as a matrix that shares its entries. It is good for as long as `Workspace.data` is. */
export function denseView({ workspace, offset, rows, columns }: Block): Dense {
  return { rows, columns, data: workspace.data.subarray(offset, offset + rows * columns) };
}
