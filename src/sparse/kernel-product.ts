// Sparse times dense on the kernels, in a workspace that all of them share.

import type { Dense } from "../base/matrix.ts";
import { roundoff } from "../base/rounding.ts";
import { denseColumns, zeroDense } from "../dense/dense.ts";
import { denseView } from "../dense/entries.ts";
import { type Block, Workspace } from "../kernels/block.ts";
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
  runPasses(M, "gatherProduct", weight, X, Y);
  return Y;
}

/** Y ← Y + weight · MX. Returns Y, which starts at zero when it is not given. */
export function addProduct(M: Sparse, X: Dense, weight: number = 1, Y: Dense = zeroDense(M.rows, X.columns)): Dense {
  runPasses(M, "scatterProduct", weight, X, Y);
  return Y;
}

/** A new block with MᵀX, for a contiguous X. Neither block leaves the workspace. */
export function transposedProduct(M: Sparse, X: Block): Block {
  const Y = X.workspace.zeros(M.columns, X.columns);
  addTransposedProduct(M, denseView(X), 1, denseView(Y));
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
  const squares = runPasses(M, "gatherCompensated", 1, X, product);
  return { product, errors: squares.map((square) => (roundoff(2) + roundoff(M.rows) ** 2) * Math.sqrt(square)) };
}

type ProductKernel = "gatherProduct" | "gatherCompensated" | "scatterProduct";

/** Returns the squares that `gatherCompensated` finds for each column. */
function runPasses(M: Sparse, kernel: ProductKernel, weight: number, X: Dense, Y: Dense): Float64Array {
  shared ??= new Workspace(kernelSet);
  const workspace = shared;
  const squares = new Float64Array(X.columns);
  for (let first = 0; first < X.columns; first += PASS) {
    const end = Math.min(X.columns, first + PASS);
    workspace.scope(() =>
      squares.set(
        runPass(workspace, M, kernel, weight, denseColumns(X, first, end), denseColumns(Y, first, end)),
        first,
      ),
    );
  }
  return squares;
}

/** The dense matrix that goes with the rows of M is copied whole, and the other slice by slice. */
function runPass(
  workspace: Workspace<Kernels>,
  { rows, columns, columnStart, rowIndex, values }: Sparse,
  kernel: ProductKernel,
  weight: number,
  X: Dense,
  Y: Dense,
): Float64Array {
  const count = X.columns;
  const isScatter = kernel === "scatterProduct";
  const sliced = (isScatter ? X : Y).data;
  // No column has more entries than M has rows.
  const room = Math.min(values.length, SLICE + rows);
  const wholeAt = workspace.reserve(rows * count);
  const slicedAt = workspace.reserve(SLICE * count);
  const valuesAt = workspace.reserve(room);
  const indicesAt = workspace.reserve(Math.ceil(room / 2));
  const startsAt = workspace.reserve(SLICE);
  const squaresAt = workspace.reserve(count);
  const { data, kernels } = workspace;
  const words = new Int32Array(data.buffer);
  const squares = data.subarray(squaresAt, squaresAt + count).fill(0);
  data.set((isScatter ? Y : X).data, wholeAt);
  for (let from = 0, to = 0; from < columns; from = to) {
    to = sliceEnd(columnStart, from, Math.min(columns, from + SLICE));
    const start = columnStart[from];
    const end = columnStart[to];
    const width = to - from;
    if (start === end) continue;
    words.set(columnStart.subarray(from, to + 1), 2 * startsAt);
    words.set(rowIndex.subarray(start, end), 2 * indicesAt);
    data.set(values.subarray(start, end), valuesAt);
    for (let j = 0, at = from; j < count; j++, at += columns)
      data.set(sliced.subarray(at, at + width), slicedAt + j * width);
    kernels[kernel](
      rows,
      width,
      startsAt << 3,
      indicesAt << 3,
      valuesAt << 3,
      count,
      weight,
      wholeAt << 3,
      slicedAt << 3,
      squaresAt << 3,
    );
    for (let j = 0, at = slicedAt; j < count && !isScatter; j++, at += width)
      sliced.set(data.subarray(at, at + width), from + j * columns);
  }
  if (isScatter) Y.data.set(data.subarray(wholeAt, wholeAt + rows * count));
  return squares;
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
