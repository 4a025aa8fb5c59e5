import type { Dense } from "../dense/dense.ts";
import type { Sparse } from "./sparse.ts";

/** Y ← Y + weight · MᵀX as in kernel-product.ts, to the bit, but slower. It spares the browser bundle the sparse kernels. */
export function addTransposedProduct(M: Sparse, X: Dense, weight: number, Y: Dense): Dense {
  const { rows, columns, columnStart, rowIndex, values } = M;
  for (let column = 0; column < X.columns; column++) {
    const x = X.data.subarray(column * rows);
    const y = Y.data.subarray(column * columns);
    for (let j = 0, k = 0; j < columns; j++) {
      let sum = 0;
      for (const end = columnStart[j + 1]; k < end; k++) sum += values[k] * x[rowIndex[k]];
      y[j] += weight * sum;
    }
  }
  return Y;
}
