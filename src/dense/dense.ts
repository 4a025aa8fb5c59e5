/** A dense matrix as plain data, which can be stored and sent to a worker. Entry (i, j) is `data[i + j * rows]`. */
export interface Dense {
  readonly rows: number;
  readonly columns: number;
  readonly data: Float64Array;
}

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
