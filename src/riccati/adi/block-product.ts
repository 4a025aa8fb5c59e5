import type { Block } from "../../kernels/block.ts";
import type { Sparse } from "../../sparse/sparse.ts";

/**
 * A new block with MᵀX, for a square M and an X with contiguous columns. Neither block leaves the workspace. The short
 * loop over a column of M costs more than its arithmetic, so each pass serves six columns of X while so many are left.
 */
export function transposedProduct(M: Sparse, X: Block): Block {
  const Y = X.workspace.block(X.rows, X.columns);
  const { data } = X.workspace;
  let first = 0;
  for (; first + 6 <= X.columns; first += 6) multiplySix(M, data, X.index(0, first), Y.index(0, first));
  for (; first < X.columns; first++) multiplyOne(M, data, X.index(0, first), Y.index(0, first));
  return Y;
}

function multiplyOne({ rows, columnStart, rowIndex, values }: Sparse, data: Float64Array, x: number, y: number): void {
  for (let j = 0, k = 0; j < rows; j++) {
    let sum = 0;
    for (const end = columnStart[j + 1]; k < end; k++) sum += values[k] * data[x + rowIndex[k]];
    data[y + j] = sum;
  }
}

function multiplySix({ rows, columnStart, rowIndex, values }: Sparse, data: Float64Array, x: number, y: number): void {
  const [second, third, fourth, fifth, sixth] = [rows, 2 * rows, 3 * rows, 4 * rows, 5 * rows];
  for (let j = 0, k = 0; j < rows; j++) {
    let a = 0;
    let b = 0;
    let c = 0;
    let d = 0;
    let e = 0;
    let f = 0;
    for (const end = columnStart[j + 1]; k < end; k++) {
      const value = values[k];
      const at = (x + rowIndex[k]) | 0;
      a += value * data[at];
      b += value * data[(at + second) | 0];
      c += value * data[(at + third) | 0];
      d += value * data[(at + fourth) | 0];
      e += value * data[(at + fifth) | 0];
      f += value * data[(at + sixth) | 0];
    }
    data[y + j] = a;
    data[y + j + second] = b;
    data[y + j + third] = c;
    data[y + j + fourth] = d;
    data[y + j + fifth] = e;
    data[y + j + sixth] = f;
  }
}
