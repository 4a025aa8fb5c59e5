import type { Pattern, Sparse } from "./sparse.ts";

/** Σ weights[k] · terms[k] for many sets of weights, always on the union of the patterns. */
export class SparseSum {
  readonly pattern: Pattern;
  private readonly terms: readonly Sparse[];
  /** For each term, where its entries lie in the union. */
  private readonly places: Int32Array[];

  /** Needs at least one term, and all of one size. */
  constructor(terms: readonly Sparse[]) {
    const { rows, columns } = terms[0];
    const places = terms.map((term) => new Int32Array(term.rowIndex.length));
    const columnStart = new Int32Array(columns + 1);
    const rowIndex = new Int32Array(places.reduce((count, own) => count + own.length, 0));
    const next = new Int32Array(terms.length);
    let count = 0;
    for (let j = 0; j < columns; j++) {
      // Merges the sorted columns: each round places the terms that hold `row`, and finds the next row.
      for (let row = -1; row < rows; ) {
        let lowest = rows;
        for (let t = 0; t < terms.length; t++) {
          const term = terms[t];
          const end = term.columnStart[j + 1];
          if (next[t] < end && term.rowIndex[next[t]] === row) places[t][next[t]++] = count - 1;
          if (next[t] < end) lowest = Math.min(lowest, term.rowIndex[next[t]]);
        }
        row = lowest;
        if (row < rows) rowIndex[count++] = row;
      }
      columnStart[j + 1] = count;
    }
    this.pattern = { rows, columns, columnStart, rowIndex: rowIndex.slice(0, count) };
    this.terms = terms;
    this.places = places;
  }

  /** A matrix with new values, which shares its index arrays with `pattern`. */
  assemble(weights: ArrayLike<number>): Sparse {
    const values = new Float64Array(this.pattern.rowIndex.length);
    for (let t = 0; t < this.terms.length; t++) {
      if (weights[t] !== 0) addAt(values, this.places[t], weights[t], this.terms[t].values);
    }
    return { ...this.pattern, values };
  }
}

function addAt(sum: Float64Array, places: Int32Array, weight: number, values: Float64Array): void {
  for (let k = 0; k < places.length; k++) sum[places[k]] += weight * values[k];
}
