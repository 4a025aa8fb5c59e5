import type { Dense } from "../base/matrix.ts";
import { dot } from "./vectors.ts";

export function zeroDense(rows: number, columns: number): Dense {
  return { rows, columns, data: new Float64Array(rows * columns) };
}

export function denseFromRows(entries: readonly ArrayLike<number>[]): Dense {
  const matrix = zeroDense(entries.length, entries[0]?.length ?? 0);
  for (let i = 0; i < matrix.rows; i++) {
    for (let j = 0; j < matrix.columns; j++) matrix.data[i + j * matrix.rows] = entries[i][j];
  }
  return matrix;
}

export function transposeDense({ rows, columns, data }: Dense): Dense {
  const result = zeroDense(columns, rows);
  for (let j = 0; j < columns; j++) {
    for (let i = 0; i < rows; i++) result.data[j + i * columns] = data[i + j * rows];
  }
  return result;
}

export function mapDense({ rows, columns, data }: Dense, change: (entry: number, index: number) => number): Dense {
  return { rows, columns, data: data.map(change) };
}

/** Columns `start` up to but not including `end`. They share their data with the matrix. */
export function denseColumns({ rows, data }: Dense, start: number, end: number): Dense {
  return { rows, columns: end - start, data: data.subarray(start * rows, end * rows) };
}

/** The matrices side by side. */
export function joinColumns(rows: number, parts: readonly Dense[]): Dense {
  const result = zeroDense(
    rows,
    parts.reduce((count, part) => count + part.columns, 0),
  );
  let offset = 0;
  for (const part of parts) {
    result.data.set(part.data, offset);
    offset += part.data.length;
  }
  return result;
}

/** A copy with another size, cut off or filled up with zeros. */
export function resizeDense(matrix: Dense, rows: number, columns: number): Dense {
  return placeDense(zeroDense(rows, columns), matrix, 0, 0);
}

/** Writes as much of `part` as fits into `target`, from (row, column) on. Returns `target`. */
export function placeDense(target: Dense, part: Dense, row: number, column: number): Dense {
  const height = Math.min(part.rows, target.rows - row);
  for (let j = Math.min(part.columns, target.columns - column) - 1; j >= 0; j--) {
    target.data.set(part.data.subarray(j * part.rows, j * part.rows + height), row + (column + j) * target.rows);
  }
  return target;
}

/** The Euclidean norm of each column. */
export function columnNorms({ rows, columns, data }: Dense): Float64Array {
  const norms = new Float64Array(columns);
  for (let j = 0; j < columns; j++) {
    const column = data.subarray(j * rows, (j + 1) * rows);
    norms[j] = Math.sqrt(dot(column, column));
  }
  return norms;
}

export function largestMagnitude(vector: Float64Array): number {
  let largest = 0;
  for (let i = 0; i < vector.length; i++) largest = Math.max(largest, Math.abs(vector[i]));
  return largest;
}

/** A column of length 1 in the direction of this one, or zero. */
export function normalized(column: Dense): Dense {
  const length = columnNorms(column)[0] || 1;
  return mapDense(column, (entry) => entry / length);
}
