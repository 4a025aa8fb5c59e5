import { type Dense, zeroDense } from "../dense/dense.ts";
import { gamma } from "../rounding.ts";
import { forEachEntry, type Sparse, SparseBuilder } from "./sparse.ts";

export { addProduct } from "./kernel-product.ts";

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

export function multiplySparse(M: Sparse, N: Sparse): Sparse {
  const builder = new SparseBuilder(M.rows, N.columns);
  forEachEntry(N, (inner, column, factor) => {
    for (let k = M.columnStart[inner]; k < M.columnStart[inner + 1]; k++)
      builder.add(M.rowIndex[k], column, M.values[k] * factor);
  });
  return builder.build();
}

export interface BoundedProduct {
  readonly product: Dense;
  /** For each column of the product, a bound on the Euclidean norm of its rounding error. */
  readonly errors: Float64Array;
}

/**
 * MᵀX by compensated summation (Ogita, Rump and Oishi's Sum2). An entry with k terms is then off by no more than
 * (2u + γ(k)²) times the sum of their magnitudes, also where a column of M is dense.
 */
export function boundedTransposedProduct(M: Sparse, X: Dense): BoundedProduct {
  const { rows, columns, columnStart, rowIndex, values } = M;
  const product = zeroDense(columns, X.columns);
  const errors = new Float64Array(X.columns);
  for (let column = 0; column < X.columns; column++) {
    const x = X.data.subarray(column * rows, (column + 1) * rows);
    let squares = 0;
    for (let j = 0, k = 0; j < columns; j++) {
      let sum = 0;
      let lost = 0;
      let magnitude = 0;
      for (const end = columnStart[j + 1]; k < end; k++) {
        const term = values[k] * x[rowIndex[k]];
        const next = sum + term;
        const taken = next - sum;
        lost += sum - (next - taken) + (term - taken);
        sum = next;
        magnitude += Math.abs(term);
      }
      product.data[j + column * columns] = sum + lost;
      squares += magnitude * magnitude;
    }
    errors[column] = (gamma(2) + gamma(rows) ** 2) * Math.sqrt(squares);
  }
  return { product, errors };
}
