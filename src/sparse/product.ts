import { type Dense, zeroDense } from "../dense/dense.ts";
import type { Sparse } from "./sparse.ts";

/** Y ← Y + weight · MᵀX. Returns Y, which starts at zero when it is not given. */
export function addTransposedProduct(
  M: Sparse,
  X: Dense,
  weight: number = 1,
  Y: Dense = zeroDense(M.columns, X.columns),
): Dense {
  const { rows, columns, columnStart, rowIndex, values } = M;
  for (let column = 0; column < X.columns; column++) {
    const x = X.data.subarray(column * rows, (column + 1) * rows);
    const y = Y.data.subarray(column * columns, (column + 1) * columns);
    for (let j = 0, k = 0; j < columns; j++) {
      let sum = 0;
      for (const end = columnStart[j + 1]; k < end; k++) sum += values[k] * x[rowIndex[k]];
      y[j] += weight * sum;
    }
  }
  return Y;
}
