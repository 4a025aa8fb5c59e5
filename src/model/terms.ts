import { type Sparse, transposeSparse } from "../sparse/sparse.ts";

/** weight · core(μ) · matrix, where the core is a coefficient in its canonical form. */
export interface Summand {
  readonly core: string;
  readonly weight: number;
  readonly matrix: Sparse;
}

export function zeroSparse(rows: number, columns: number): Sparse {
  return {
    rows,
    columns,
    columnStart: new Int32Array(columns + 1),
    rowIndex: new Int32Array(0),
    values: new Float64Array(0),
  };
}

/** a · M + b · N, without stored zeros. */
export function addSparse(a: number, M: Sparse, b: number, N: Sparse): Sparse {
  const { rows, columns } = M;
  const columnStart = new Int32Array(columns + 1);
  const rowIndex = new Int32Array(M.values.length + N.values.length);
  const values = new Float64Array(rowIndex.length);
  let count = 0;
  for (let j = 0, p = 0, q = 0; j < columns; j++) {
    for (const pEnd = M.columnStart[j + 1], qEnd = N.columnStart[j + 1]; p < pEnd || q < qEnd; ) {
      const left = p < pEnd ? M.rowIndex[p] : rows;
      const right = q < qEnd ? N.rowIndex[q] : rows;
      const value = (left <= right ? a * M.values[p++] : 0) + (right <= left ? b * N.values[q++] : 0);
      if (value === 0) continue;
      rowIndex[count] = Math.min(left, right);
      values[count++] = value;
    }
    columnStart[j + 1] = count;
  }
  if (count === values.length) return { rows, columns, columnStart, rowIndex, values };
  return { rows, columns, columnStart, rowIndex: rowIndex.slice(0, count), values: values.slice(0, count) };
}

export function symmetricPart(M: Sparse, factor: number = 1): Sparse {
  return addSparse(factor / 2, M, factor / 2, transposeSparse(M));
}

export function scaleSummands(factor: number, summands: readonly Summand[]): Summand[] {
  return summands.map((summand) => ({ ...summand, weight: factor * summand.weight }));
}

/** One matrix for each core, the constant first. Zero matrices are dropped, unless none would be left. */
export function mergeSummands(summands: readonly Summand[]): Map<string, Sparse> {
  const zero = zeroSparse(summands[0].matrix.rows, summands[0].matrix.columns);
  const sums = new Map([["1", zero]]);
  for (const { core, weight, matrix } of summands) {
    if (weight !== 0) sums.set(core, addSparse(1, sums.get(core) ?? zero, weight, matrix));
  }
  const kept = [...sums].filter(([, matrix]) => matrix.values.length > 0);
  return new Map(kept.length > 0 ? kept : [["1", zero]]);
}

/** Where the rows or the columns of a block go: index k becomes first + stride · k. */
export interface Place {
  readonly first: number;
  readonly stride: number;
}

/** M inside a square matrix of zeros. A number is the first of consecutive places. The two matrices share their values. */
export function placeSparse(M: Sparse, size: number, row: Place | number, column: Place | number): Sparse {
  const [rows, columns] = [row, column].map((first) => (typeof first === "number" ? { first, stride: 1 } : first));
  const columnStart = new Int32Array(size + 1);
  spreadStarts(M.columnStart, columns, columnStart);
  const rowIndex = M.rowIndex.map((i) => rows.first + rows.stride * i);
  return { rows: size, columns: size, columnStart, rowIndex, values: M.values };
}

function spreadStarts(given: Int32Array, { first, stride }: Place, starts: Int32Array): void {
  for (let j = first + 1; j < starts.length; j++)
    starts[j] = given[Math.min(given.length - 1, Math.ceil((j - first) / stride))];
}
