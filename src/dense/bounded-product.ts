import { roundoff } from "../base/rounding.ts";
import type { Block } from "../kernels/block.ts";

/** So many rows of a thin F stay in the cache from run to run. */
const SLICE = 2040;

/**
 * F ← F + sign · UT, with a bound on the rounding error of each column. The sum over k terms is taken in runs, so that it
 * errs by about γ(2√k), and not γ(k), of their sizes. `lengths` are those of the columns of U, by default 1.
 */
export function addBoundedProduct(
  F: Block,
  U: Block,
  T: Block,
  sign: 1 | -1,
  lengths?: readonly number[],
): Float64Array {
  const run = Math.min(T.rows, Math.max(32, Math.ceil(Math.sqrt(T.rows)))) || 1;
  for (let first = 0; first < F.rows; first += SLICE) {
    const slice = F.rowRange(first, Math.min(SLICE, F.rows - first));
    for (let start = 0; start < T.rows; start += run) {
      const count = Math.min(run, T.rows - start);
      F.workspace.scope(() => slice.add(U.part(first, start, slice.rows, count).times(T.rowRange(start, count)), sign));
    }
  }
  const rounding = 1.001 * roundoff(run + Math.ceil(T.rows / run) + 2);
  const errors = new Float64Array(F.columns);
  for (let j = 0; j < F.columns; j++)
    errors[j] = rounding * (F.columnRange(j, 1).norm() + weightedSum(T.columnRange(j, 1), lengths));
  return errors;
}

function weightedSum(column: Block, weights?: readonly number[]): number {
  const { offset, rows, rowStep, workspace } = column;
  const { data } = workspace;
  let sum = 0;
  for (let k = 0; k < rows; k++) sum += Math.abs(data[offset + k * rowStep]) * (weights ? weights[k] : 1);
  return sum;
}

/**
 * Bounds on the columns of the exact F − UT, for a U with unit columns. Measuring them covers dropped columns and lost
 * orthogonality alike. Overwrites F.
 */
export function distanceBounds(F: Block, U: Block, T: Block): Float64Array {
  return addBoundedProduct(F, U, T, -1).map((error, j) => error + 1.001 * F.columnRange(j, 1).norm());
}
