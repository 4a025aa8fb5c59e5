import type { Pattern, Sparse } from "./sparse.ts";
import { withValues } from "./sparse.ts";

/** Σ weights[k] · terms[k] for many sets of weights, always on the union of the patterns. */
export class SparseSum {
  readonly pattern: Pattern;
  /** For each term, where its entries lie in the union. */
  private readonly places: Int32Array[];

  /** Needs at least one term, and all of one size. */
  constructor(private readonly terms: readonly Sparse[]) {
    // The largest term often holds the entries of all others.
    const largest = terms.reduce((most, term) => (term.rowIndex.length > most.rowIndex.length ? term : most));
    const { rows, columns, columnStart, rowIndex } = terms.reduce<Pattern>(
      (union, term) => (term === largest || locate(term, union, null) ? union : unite(union, term)),
      largest,
    );
    this.pattern = { rows, columns, columnStart, rowIndex };
    this.places = terms.map((term) => {
      const places = new Int32Array(term.rowIndex.length);
      locate(term, this.pattern, places);
      return places;
    });
  }

  /** A matrix that shares its index arrays with `pattern`. Its values are new, unless there is room for them. */
  assemble(weights: ArrayLike<number>, values: Float64Array = new Float64Array(this.pattern.rowIndex.length)): Sparse {
    // Also in a new array: a fresh page that is read before it is written faults twice.
    values.fill(0);
    for (let t = 0; t < this.terms.length; t++) {
      if (weights[t] !== 0) addAt(values, this.places[t], weights[t], this.terms[t].values);
    }
    return withValues(this.pattern, values);
  }
}

/** Whether `whole` has all entries of `part`. Notes where in `places`, if that is given. */
function locate({ columns, columnStart, rowIndex }: Pattern, whole: Pattern, places: Int32Array | null): boolean {
  const { columnStart: wholeStart, rowIndex: wholeIndex } = whole;
  for (let j = 0, k = 0; j < columns; j++) {
    for (let at = wholeStart[j], end = wholeStart[j + 1]; k < columnStart[j + 1]; at++) {
      if (at === end) return false;
      if (wholeIndex[at] !== rowIndex[k]) continue;
      if (places) places[k] = at;
      k++;
    }
  }
  return true;
}

function unite(first: Pattern, second: Pattern): Pattern {
  const { rows, columns } = first;
  const columnStart = new Int32Array(columns + 1);
  const rowIndex = new Int32Array(first.rowIndex.length + second.rowIndex.length);
  mergeColumns(first, second, columnStart, rowIndex);
  return { rows, columns, columnStart, rowIndex: rowIndex.slice(0, columnStart[columns]) };
}

function mergeColumns(first: Pattern, second: Pattern, columnStart: Int32Array, rowIndex: Int32Array): void {
  const { rows, columns, columnStart: leftStart, rowIndex: leftIndex } = first;
  const { columnStart: rightStart, rowIndex: rightIndex } = second;
  for (let j = 0, p = 0, q = 0, count = 0; j < columns; j++) {
    for (const pEnd = leftStart[j + 1], qEnd = rightStart[j + 1]; p < pEnd || q < qEnd; ) {
      const left = p < pEnd ? leftIndex[p] : rows;
      const right = q < qEnd ? rightIndex[q] : rows;
      if (left <= right) p++;
      if (right <= left) q++;
      rowIndex[count++] = Math.min(left, right);
    }
    columnStart[j + 1] = count;
  }
}

function addAt(sum: Float64Array, places: Int32Array, weight: number, values: Float64Array): void {
  for (let k = 0; k < places.length; k++) sum[places[k]] += weight * values[k];
}
