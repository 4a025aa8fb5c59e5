import { type Dense, zeroDense } from "../dense/dense.ts";
import type { Sparse } from "./sparse.ts";

/** As in kernel-product.ts, to the bit, but slower. It spares the browser bundle the sparse kernels. */
export function addTransposedProduct(
  M: Sparse,
  X: Dense,
  weight: number = 1,
  Y: Dense = zeroDense(M.columns, X.columns),
): Dense {
  const part = ({ rows, data }: Dense, first: number): Float64Array => data.subarray(first * rows);
  let first = 0;
  // The short loop over a column of M costs more than its arithmetic, so each pass serves several columns of X.
  for (; first + 3 <= X.columns; first += 3) addThree(M, part(X, first), weight, part(Y, first));
  for (; first < X.columns; first++) addOne(M, part(X, first), weight, part(Y, first));
  return Y;
}

function addOne(
  { columns, columnStart, rowIndex, values }: Sparse,
  x: Float64Array,
  weight: number,
  y: Float64Array,
): void {
  for (let j = 0, k = 0; j < columns; j++) {
    let sum = 0;
    for (const end = columnStart[j + 1]; k < end; k++) sum += values[k] * x[rowIndex[k]];
    y[j] += weight * sum;
  }
}

function addThree(
  { rows, columns, columnStart, rowIndex, values }: Sparse,
  x: Float64Array,
  weight: number,
  y: Float64Array,
): void {
  for (let j = 0, k = 0; j < columns; j++) {
    let first = 0;
    let second = 0;
    let third = 0;
    for (const end = columnStart[j + 1]; k < end; k++) {
      const value = values[k];
      const at = rowIndex[k];
      first += value * x[at];
      second += value * x[(at + rows) | 0];
      third += value * x[(at + rows + rows) | 0];
    }
    y[j] += weight * first;
    y[j + columns] += weight * second;
    y[j + 2 * columns] += weight * third;
  }
}
