import type { Dense } from "../base/matrix.ts";
import { zeroDense } from "../dense/dense.ts";
import { forEachEntry, type Sparse, SparseBuilder } from "./sparse.ts";

export function multiplySparse(M: Sparse, N: Sparse): Sparse {
  const builder = new SparseBuilder(M.rows, N.columns);
  forEachEntry(N, (inner, column, factor) => {
    for (let k = M.columnStart[inner]; k < M.columnStart[inner + 1]; k++)
      builder.add(M.rowIndex[k], column, M.values[k] * factor);
  });
  return builder.build();
}

/** Veltkamp's factor, which splits a number into halves whose products are exact. */
const SPLITTER = 2 ** 27 + 1;

/** MᵀX as if computed in twice the precision and then rounded (Ogita, Rump and Oishi's Dot2). */
export function accurateTransposedProduct({ rows, columns, columnStart, rowIndex, values }: Sparse, X: Dense): Dense {
  const product = zeroDense(columns, X.columns);
  for (let column = 0; column < X.columns; column++) {
    const x = X.data.subarray(column * rows, (column + 1) * rows);
    for (let j = 0, k = 0; j < columns; j++) {
      let sum = 0;
      let lost = 0;
      for (const end = columnStart[j + 1]; k < end; k++) {
        const a = values[k];
        if (a === 0) continue;
        const b = x[rowIndex[k]];
        const aHigh = SPLITTER * a - (SPLITTER * a - a);
        const bHigh = SPLITTER * b - (SPLITTER * b - b);
        const term = a * b;
        const next = sum + term;
        const taken = next - sum;
        lost += aHigh * bHigh - term + aHigh * (b - bHigh) + (a - aHigh) * bHigh + (a - aHigh) * (b - bHigh);
        lost += sum - (next - taken) + (term - taken);
        sum = next;
      }
      product.data[j + column * columns] = sum + lost;
    }
  }
  return product;
}
