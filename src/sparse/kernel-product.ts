// Sparse times dense on the kernels, in a workspace that all of them share.

import type { Dense } from "../base/matrix.ts";
import { roundoff } from "../base/rounding.ts";
import { zeroDense } from "../dense/dense.ts";
import { Workspace } from "../kernels/block.ts";
import { type Kernels, kernelSet } from "../kernels/generated/sparse-set.ts";
import type { Sparse } from "./sparse.ts";

/** The columns of X in one pass over M. */
const PASS = 4;
/** M reaches the kernels in slices of about this many entries and columns, which stay in the cache on the way. */
const SLICE = 8192;

let shared: Workspace<Kernels> | undefined;

/** Y ← Y + weight · MᵀX. Returns Y, which starts at zero when it is not given. */
export function addTransposedProduct(
  M: Sparse,
  X: Dense,
  weight: number = 1,
  Y: Dense = zeroDense(M.columns, X.columns),
): Dense {
  for (let first = 0; first < X.columns; first += PASS) runPass(M, "gatherProduct", weight, X, Y, first);
  return Y;
}

/** Y ← Y + weight · MX. Returns Y, which starts at zero when it is not given. */
export function addProduct(M: Sparse, X: Dense, weight: number = 1, Y: Dense = zeroDense(M.rows, X.columns)): Dense {
  for (let first = 0; first < X.columns; first += PASS) runPass(M, "scatterProduct", weight, X, Y, first);
  return Y;
}

export interface BoundedProduct {
  readonly product: Dense;
  /** For each column of the product, a bound on the Euclidean norm of its rounding error. */
  readonly errors: Float64Array;
}

/**
 * MᵀX by compensated summation. An entry with k terms is then off by no more than (2u + γ(k)²) times the sum of their
 * magnitudes, also where a column of M is dense. `product` must come filled with zeros.
 */
export function boundedTransposedProduct(
  M: Sparse,
  X: Dense,
  product: Dense = zeroDense(M.columns, X.columns),
): BoundedProduct {
  const squares = new Float64Array(X.columns);
  for (let first = 0; first < X.columns; first += PASS) runPass(M, "gatherCompensated", squares, X, product, first);
  return { product, errors: squares.map((square) => (roundoff(2) + roundoff(M.rows) ** 2) * Math.sqrt(square)) };
}

/** The dense matrix that goes with the rows of M is copied whole, and the other slice by slice. */
function runPass(
  { rows, columns, columnStart, rowIndex, values }: Sparse,
  kernel: "gatherProduct" | "gatherCompensated" | "scatterProduct",
  weightOrSquares: number | Float64Array,
  X: Dense,
  Y: Dense,
  first: number,
): void {
  shared ??= new Workspace(kernelSet);
  const workspace = shared;
  const count = Math.min(PASS, X.columns - first);
  const [whole, sliced] = kernel === "scatterProduct" ? [Y, X] : [X, Y];
  workspace.scope(() => {
    // No column has more entries than M has rows.
    const room = Math.min(values.length, SLICE + rows);
    const sizes = [rows * count, SLICE * count, room, Math.ceil(room / 2), SLICE, count];
    const [wholeAt, slicedAt, valuesAt, indicesAt, startsAt, squaresAt] = sizes.map((size) => workspace.reserve(size));
    const { data, kernels } = workspace;
    const words = new Int32Array(data.buffer);
    const squares = data.subarray(squaresAt, squaresAt + count).fill(0);
    data.set(whole.data.subarray(first * rows, (first + count) * rows), wholeAt);
    for (let from = 0, to = 0; from < columns; from = to) {
      to = sliceEnd(columnStart, from, Math.min(columns, from + SLICE));
      const [start, end, width] = [columnStart[from], columnStart[to], to - from];
      if (start === end) continue;
      words.set(columnStart.subarray(from, to + 1), 2 * startsAt);
      words.set(rowIndex.subarray(start, end), 2 * indicesAt);
      data.set(values.subarray(start, end), valuesAt);
      for (let j = 0, at = from + first * columns; j < count; j++, at += columns)
        data.set(sliced.data.subarray(at, at + width), slicedAt + j * width);
      kernels[kernel](
        rows,
        width,
        startsAt << 3,
        indicesAt << 3,
        valuesAt << 3,
        count,
        typeof weightOrSquares === "number" ? weightOrSquares : squaresAt << 3,
        wholeAt << 3,
        slicedAt << 3,
      );
      for (let j = 0, at = slicedAt; j < count && sliced === Y; j++, at += width)
        Y.data.set(data.subarray(at, at + width), from + (first + j) * columns);
    }
    if (typeof weightOrSquares !== "number") weightOrSquares.set(squares, first);
    if (whole === Y) Y.data.set(data.subarray(wholeAt, wholeAt + rows * count), first * rows);
  });
}

/** The first column up to `limit` before which SLICE entries have come since column `from`, or else `limit`. */
function sliceEnd(columnStart: Int32Array, from: number, limit: number): number {
  let [low, high] = [from, limit];
  while (high - low > 1) {
    const middle = (low + high) >>> 1;
    if (columnStart[middle] - columnStart[from] < SLICE) low = middle;
    else high = middle;
  }
  return high;
}
