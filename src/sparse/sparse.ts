import { type Dense, zeroDense } from "../dense/dense.ts";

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

/** Collects entries in any order. Entries at the same place are summed. */
export class SparseBuilder {
  private readonly rows: number;
  private readonly columns: number;
  private places = new Int32Array(128);
  private values = new Float64Array(64);
  private count = 0;

  constructor(rows: number, columns: number) {
    this.rows = rows;
    this.columns = columns;
  }

  add(row: number, column: number, value: number): void {
    if (this.count === this.values.length) {
      const places = new Int32Array(4 * this.count);
      const values = new Float64Array(2 * this.count);
      places.set(this.places);
      values.set(this.values);
      this.places = places;
      this.values = values;
    }
    this.places[2 * this.count] = row;
    this.places[2 * this.count + 1] = column;
    this.values[this.count++] = value;
  }

  build(): Sparse {
    const { rows, columns, places, count } = this;
    // Bucketing by row and then transposing sorts both indices in linear time.
    const columnStart = bucketStarts(rows, places, 2 * count, 2);
    const next = columnStart.slice();
    const rowIndex = new Int32Array(count);
    const values = new Float64Array(count);
    for (let k = 0; k < count; k++) {
      const at = next[places[2 * k]]++;
      rowIndex[at] = places[2 * k + 1];
      values[at] = this.values[k];
    }
    return sumRepeats(transposeSparse({ rows: columns, columns: rows, columnStart, rowIndex, values }));
  }
}

function bucketStarts(buckets: number, keys: Int32Array, end: number, step: number): Int32Array {
  const start = new Int32Array(buckets + 1);
  for (let k = 0; k < end; k += step) start[keys[k] + 1]++;
  for (let j = 0; j < buckets; j++) start[j + 1] += start[j];
  return start;
}

function sumRepeats(matrix: Sparse): Sparse {
  const { columns, columnStart, rowIndex, values } = matrix;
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
  return { ...matrix, rowIndex: rowIndex.slice(0, kept), values: values.slice(0, kept) };
}

export function transposeSparse(matrix: Sparse): Sparse {
  const count = matrix.rowIndex.length;
  const columnStart = bucketStarts(matrix.rows, matrix.rowIndex, count, 1);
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

/** The same matrix without its stored zeros, on which products are quicker. */
export function dropZeros(matrix: Sparse): Sparse {
  const { columns, columnStart, rowIndex, values } = matrix;
  let count = 0;
  for (let k = 0; k < values.length; k++) if (values[k] !== 0) count++;
  if (count === values.length) return matrix;
  const result = {
    ...matrix,
    columnStart: new Int32Array(columns + 1),
    rowIndex: new Int32Array(count),
    values: new Float64Array(count),
  };
  for (let j = 0, k = 0, at = 0; j < columns; j++) {
    for (const end = columnStart[j + 1]; k < end; k++) {
      if (values[k] === 0) continue;
      result.rowIndex[at] = rowIndex[k];
      result.values[at++] = values[k];
    }
    result.columnStart[j + 1] = at;
  }
  return result;
}

export function frobeniusNorm({ values }: Sparse): number {
  return Math.sqrt(values.reduce((sum, value) => sum + value * value, 0));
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
