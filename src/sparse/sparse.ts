import type { Dense } from "../base/matrix.ts";
import { zeroDense } from "../dense/dense.ts";

/** Compressed columns: column j holds `rowIndex[columnStart[j] … columnStart[j + 1] − 1]`, ascending and distinct. */
export interface Pattern {
  readonly rows: number;
  readonly columns: number;
  readonly columnStart: Int32Array;
  readonly rowIndex: Int32Array;
}

/** A sparse matrix as plain data. Stored entries may be zero. */
export interface Sparse extends Pattern {
  readonly values: Float64Array;
}

/** Other values on a pattern. A spread would give the object a shape of its own, for which every loop is compiled again. */
export function withValues({ rows, columns, columnStart, rowIndex }: Pattern, values: Float64Array): Sparse {
  return { rows, columns, columnStart, rowIndex, values };
}

export function mapValues(matrix: Sparse, change: (value: number, index: number) => number): Sparse {
  return withValues(matrix, matrix.values.map(change));
}

/** Collects entries in any order. Entries at the same place are summed. */
export class SparseBuilder {
  private rowOf: Int32Array;
  private columnOf: Int32Array;
  private values: Float64Array;
  private count = 0;

  /** `expected` is a guess at the number of entries. */
  constructor(
    private readonly rows: number,
    private readonly columns: number,
    expected: number = 64,
  ) {
    this.rowOf = new Int32Array(expected);
    this.columnOf = new Int32Array(expected);
    this.values = new Float64Array(expected);
  }

  add(row: number, column: number, value: number): void {
    if (this.count === this.values.length) this.grow();
    this.rowOf[this.count] = row;
    this.columnOf[this.count] = column;
    this.values[this.count++] = value;
  }

  build(): Sparse {
    const { rows, columns, count } = this;
    const columnOf = this.columnOf.subarray(0, count);
    const columnStart = bucketStarts(columns, columnOf);
    const matrix = { rows, columns, columnStart, rowIndex: new Int32Array(count), values: new Float64Array(count) };
    distribute(columnOf, this.rowOf, this.values, matrix);
    // Entries that came row by row or column by column are in order now. Two transposes sort any others.
    return isSorted(matrix) ? matrix : sumRepeats(transposeSparse(transposeSparse(matrix)));
  }

  private grow(): void {
    const { rowOf, columnOf, values } = this;
    const room = 2 * this.count + 1;
    this.rowOf = new Int32Array(room);
    this.columnOf = new Int32Array(room);
    this.values = new Float64Array(room);
    this.rowOf.set(rowOf);
    this.columnOf.set(columnOf);
    this.values.set(values);
  }
}

// Long loops stand alone in their functions: see graph.ts.

function bucketStarts(buckets: number, keys: Int32Array): Int32Array {
  return accumulate(countKeys(keys, new Int32Array(buckets + 1)));
}

function countKeys(keys: Int32Array, counts: Int32Array): Int32Array {
  for (let k = 0; k < keys.length; k++) counts[keys[k] + 1]++;
  return counts;
}

function accumulate(counts: Int32Array): Int32Array {
  for (let j = 1; j < counts.length; j++) counts[j] += counts[j - 1];
  return counts;
}

function distribute(columnOf: Int32Array, rowOf: Int32Array, given: Float64Array, target: Sparse): void {
  const { rowIndex, values } = target;
  const next = target.columnStart.slice();
  for (let k = 0; k < columnOf.length; k++) {
    const at = next[columnOf[k]]++;
    rowIndex[at] = rowOf[k];
    values[at] = given[k];
  }
}

function isSorted({ columns, columnStart, rowIndex }: Pattern): boolean {
  for (let j = 0; j < columns; j++) {
    for (let k = columnStart[j] + 1, end = columnStart[j + 1]; k < end; k++)
      if (rowIndex[k - 1] >= rowIndex[k]) return false;
  }
  return true;
}

function sumRepeats(matrix: Sparse): Sparse {
  const { rows, columns, columnStart, rowIndex, values } = matrix;
  let kept = 0;
  for (let j = 0, k = 0; j < columns; j++) {
    const first = kept;
    for (; k < columnStart[j + 1]; k++) {
      if (kept > first && rowIndex[kept - 1] === rowIndex[k]) {
        values[kept - 1] += values[k];
      } else {
        rowIndex[kept] = rowIndex[k];
        values[kept++] = values[k];
      }
    }
    columnStart[j + 1] = kept;
  }
  if (kept === values.length) return matrix;
  return { rows, columns, columnStart, rowIndex: rowIndex.slice(0, kept), values: values.slice(0, kept) };
}

export function transposeSparse(matrix: Sparse): Sparse {
  const count = matrix.rowIndex.length;
  const columnStart = bucketStarts(matrix.rows, matrix.rowIndex);
  const next = columnStart.slice();
  const rowIndex = new Int32Array(count);
  const values = new Float64Array(count);
  for (let j = 0; j < matrix.columns; j++) {
    for (let k = matrix.columnStart[j]; k < matrix.columnStart[j + 1]; k++) {
      const at = next[matrix.rowIndex[k]]++;
      rowIndex[at] = j;
      values[at] = matrix.values[k];
    }
  }
  return { rows: matrix.columns, columns: matrix.rows, columnStart, rowIndex, values };
}

export function forEachEntry(matrix: Sparse, visit: (row: number, column: number, value: number) => void): void {
  const { columns, columnStart, rowIndex, values } = matrix;
  for (let j = 0; j < columns; j++) {
    for (let k = columnStart[j]; k < columnStart[j + 1]; k++) visit(rowIndex[k], j, values[k]);
  }
}

export function diagonalOf({ columns, columnStart, rowIndex, values }: Sparse): Float64Array {
  const diagonal = new Float64Array(columns);
  for (let j = 0, k = 0; j < columns; j++) {
    for (const end = columnStart[j + 1]; k < end; k++) if (rowIndex[k] === j) diagonal[j] = values[k];
  }
  return diagonal;
}

/** Whether each diagonal entry clearly outweighs the rest of its column, which makes the matrix regular. */
export function isDiagonallyDominant({ columns, columnStart, rowIndex, values }: Sparse): boolean {
  for (let j = 0, k = 0; j < columns; j++) {
    let surplus = 0;
    for (const end = columnStart[j + 1]; k < end; k++) surplus += Math.abs(values[k]) * (rowIndex[k] === j ? 0.99 : -1);
    if (!(surplus > 0)) return false;
  }
  return true;
}

/** Whether a square pattern is symmetric, and each of the sets of values on it too, to a few roundings. */
export function isSymmetric({ columns, columnStart, rowIndex }: Pattern, ...sets: Float64Array[]): boolean {
  const next = columnStart.slice();
  for (let j = 0, k = 0; j < columns; j++) {
    for (const end = columnStart[j + 1]; k < end; k++) {
      const mirror = next[rowIndex[k]]++;
      if (mirror === columnStart[rowIndex[k] + 1] || rowIndex[mirror] !== j) return false;
      for (let set = 0; set < sets.length && mirror > k; set++) {
        const values = sets[set];
        if (!(Math.abs(values[k] - values[mirror]) <= 4 * Number.EPSILON * Math.abs(values[k]))) return false;
      }
    }
  }
  return true;
}

/** Fewer zeros than this share are not worth a copy of the matrix. */
const FEW_ZEROS = 0.1;

/** The same matrix with few stored zeros or none, on which products are quicker. */
export function dropZeros(matrix: Sparse): Sparse {
  const count = countNonzeros(matrix.values);
  if (count >= (1 - FEW_ZEROS) * matrix.values.length) return matrix;
  const result = {
    rows: matrix.rows,
    columns: matrix.columns,
    columnStart: new Int32Array(matrix.columns + 1),
    rowIndex: new Int32Array(count),
    values: new Float64Array(count),
  };
  copyNonzeros(matrix, result);
  return result;
}

function countNonzeros(values: Float64Array): number {
  let count = 0;
  for (let k = 0; k < values.length; k++) if (values[k] !== 0) count++;
  return count;
}

function copyNonzeros({ columns, columnStart, rowIndex, values }: Sparse, target: Sparse): void {
  for (let j = 0, k = 0, at = 0; j < columns; j++) {
    for (const end = columnStart[j + 1]; k < end; k++) {
      if (values[k] === 0) continue;
      target.rowIndex[at] = rowIndex[k];
      target.values[at++] = values[k];
    }
    target.columnStart[j + 1] = at;
  }
}

export function frobeniusNorm({ values }: Sparse): number {
  return Math.sqrt(values.reduce((sum, value) => sum + value * value, 0));
}

/** The largest sum of magnitudes in a column, which bounds the spectral norm of a symmetric matrix. */
export function columnSumNorm({ columns, columnStart, values }: Sparse): number {
  let largest = 0;
  for (let j = 0, k = 0; j < columns; j++) {
    let sum = 0;
    for (const end = columnStart[j + 1]; k < end; k++) sum += Math.abs(values[k]);
    largest = Math.max(largest, sum);
  }
  return largest;
}

export function sparseIdentity(size: number): Sparse {
  const columnStart = new Int32Array(size + 1).map((_, j) => j);
  const values = new Float64Array(size).fill(1);
  return { rows: size, columns: size, columnStart, rowIndex: columnStart.slice(0, size), values };
}

export function sparseFromDense({ rows, columns, data }: Dense): Sparse {
  const builder = new SparseBuilder(rows, columns);
  for (let j = 0; j < columns; j++) {
    for (let i = 0; i < rows; i++) if (data[i + j * rows] !== 0) builder.add(i, j, data[i + j * rows]);
  }
  return builder.build();
}

export function denseFromSparse(matrix: Sparse): Dense {
  const result = zeroDense(matrix.rows, matrix.columns);
  forEachEntry(matrix, (i, j, value) => {
    result.data[i + j * matrix.rows] = value;
  });
  return result;
}
