import type { Block } from "../kernels/block.ts";
import { orthogonalize } from "./gram-schmidt.ts";
import { diagonalize } from "./symmetric-eigen.ts";

/** Up to this size, squaring the matrix is quicker than Lanczos steps. */
const MOST_FOR_SQUARING = 16;
/** After so many, the bound exceeds the norm by less than the rounding unit. */
const MAX_SQUARINGS = 54;

/** ‖A‖₂ ≤ ‖Aᵏ‖_F^(1/k) for k = 2, 4, 8 … If M has the Frobenius norm 1, and M² has f, then f ≤ ‖M‖₂ ≤ √f. */
function boundBySquaring(A: Block, scale: number, slack: number): number {
  let M = A.copy(1 / scale);
  let square = A.workspace.block(A.rows, A.rows);
  let bound = scale;
  for (let count = 1, length = 1; ; count++) {
    square.clear().addProduct(M, M, 1 / (length * length));
    length = Math.sqrt(square.dot(square));
    let change = length;
    for (let root = 0; root < count; root++) change = Math.sqrt(change);
    bound *= change;
    if (change * (1 + slack) >= 1 || count === MAX_SQUARINGS) return bound;
    const last = M;
    M = square;
    square = last;
  }
}

function spectralRadius(diagonal: number[], beside: number[]): number {
  diagonalize(diagonal, beside.slice());
  let radius = 0;
  for (const value of diagonal) radius = Math.max(radius, Math.abs(value));
  return radius;
}

/** Fills a vector with irregular entries. */
function scatter(vector: Block, seed: number): Block {
  for (let i = 0; i < vector.rows; i++) vector.set(i, 0, (((i + 1) * (i + seed) * 0.6180339887498949) % 1) - 0.5);
  return vector;
}

/**
 * Lanczos steps reduce A to a tridiagonal matrix and a rest, whose Frobenius norm f follows from that of A. The rest
 * lies between −f·I and f·I, so the spectrum of A lies within those of the tridiagonal matrices that end in −f and f.
 */
function boundByLanczos(A: Block, scale: number, slack: number): number {
  const { workspace, rows: size } = A;
  const V = workspace.block(size, size);
  const scratch = workspace.block(size, 1);
  const diagonal: number[] = [];
  const beside: number[] = [];
  // One product turns the start towards the large eigenvalues.
  let vector = V.columnRange(0, 1)
    .clear()
    .addProduct(A, scatter(scratch, 1), 1 / scale);
  let length = vector.norm();
  if (!(length > 1e-8)) length = scatter(vector, 1).norm();
  let restSquared = 1 + 4 * size * Number.EPSILON;
  for (let steps = 1, check = 3; ; steps++) {
    vector.scale(1 / length);
    const stride = Math.max(A.rowStep, A.columnStep);
    workspace.kernels.multiplySymmetric(size, A.offset << 3, stride << 3, vector.offset << 3, scratch.offset << 3);
    const image = scratch.scale(1 / scale);
    diagonal.push(image.dot(vector));
    if (steps === size) return scale * spectralRadius(diagonal, beside);
    const known = V.columnRange(0, steps);
    vector = V.columnRange(steps, 1).assign(image);
    length = orthogonalize(vector, known, 0.5);
    beside.push(length);
    restSquared -= diagonal[steps - 1] ** 2 + 2 * length ** 2;
    if (steps >= check && slack > 0) {
      check = Math.ceil(1.3 * steps);
      const rest = Math.sqrt(Math.max(0, restSquared));
      const limit = (1 + slack) * spectralRadius(diagonal.slice(), beside);
      const upper =
        rest > limit
          ? rest
          : Math.max(spectralRadius([...diagonal, rest], beside), spectralRadius([...diagonal, -rest], beside));
      if (upper <= limit) return scale * upper;
    }
    // The space is invariant to rounding, so any new direction continues it.
    for (let seed = 2; !(length > Number.EPSILON) && seed < 9; seed++)
      length = orthogonalize(scatter(vector, steps + seed * size), known, 0.5);
  }
}

/**
 * An upper bound on ‖A‖₂ for a symmetric A. It exceeds the norm by the factor 1 + `slack` at most, and is exact to
 * rounding for a slack of 0. NaN if an entry is not finite.
 */
export function symmetricNorm(A: Block, slack: number = 0): number {
  const scale = A.norm();
  if (A.rows < 2 || !(scale > 1e-290 && scale < Infinity)) return scale < Infinity ? scale : NaN;
  const bound = A.rows <= MOST_FOR_SQUARING && slack > 0 ? boundBySquaring : boundByLanczos;
  return A.workspace.scope(() => bound(A, scale, slack));
}

/** ‖M‖₂², from above as in `symmetricNorm`. M should be tall. */
export function squaredNorm(M: Block, slack: number = 0): number {
  return M.columns === 1 ? M.dot(M) : M.workspace.scope(() => symmetricNorm(M.T.timesTranspose(), slack));
}

/** The largest singular value of a matrix of any shape. */
export function twoNorm(M: Block): number {
  const scale = M.norm();
  const tall = M.rows > M.columns ? M : M.T;
  if (tall.columns === 1 || !(scale > 0 && scale < Infinity)) return scale;
  return scale * Math.sqrt(M.workspace.scope(() => squaredNorm(tall.copy(1 / scale))));
}

export function rowNorms(Z: Block): number[] {
  const { data } = Z.workspace;
  const norms: number[] = [];
  for (let i = 0; i < Z.rows; i++) {
    let squares = 0;
    for (let j = 0, at = Z.index(i, 0); j < Z.columns; j++, at += Z.columnStep) squares += data[at] * data[at];
    norms.push(Math.sqrt(squares));
  }
  return norms;
}

export function absoluteSum(M: Block): number {
  let sum = 0;
  for (let j = 0; j < M.columns; j++) for (let i = 0; i < M.rows; i++) sum += Math.abs(M.get(i, j));
  return sum;
}

/** The largest absolute column sum. */
export function oneNorm(M: Block): number {
  let largest = 0;
  for (let j = 0; j < M.columns; j++) largest = Math.max(largest, absoluteSum(M.columnRange(j, 1)));
  return largest;
}

/** The largest absolute row sum. */
export const infinityNorm = (M: Block): number => oneNorm(M.T);
