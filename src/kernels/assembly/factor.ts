// Factorizations of matrices with contiguous columns.
import { addProduct } from "./product";
import { half, solveTriangular } from "./triangular";
import { at, blend, indexOfLargest, swap } from "./vector";

function eliminate(n: i32, a: usize, column: usize, pivots: usize, start: i32, count: i32): bool {
  const corner = a + (8 + column) * start;
  if (count > 4) {
    const left = half(count);
    const beside = corner + column * left;
    if (!eliminate(n, a, column, pivots, start, left)) return false;
    solveTriangular(left, count - left, corner, 8, column, beside, 8, column, true, true);
    addProduct(n - start - left, count - left, left, -1, corner + 8 * left, 8, column, beside, 8, column, beside + 8 * left, 8, column, false);
    return eliminate(n, a, column, pivots, start + left, count - left);
  }
  for (let j = start, diagonal = corner; j < start + count; j++, diagonal += 8 + column) {
    const row = j + indexOfLargest(n - j, diagonal, 8);
    store<f64>(pivots + 8 * j, row);
    if (row !== j) swap(n, a + 8 * j, a + 8 * row, column);
    if (!(abs(at(diagonal)) > 0)) return false;
    blend(n - j - 1, 1 / at(diagonal), diagonal + 8, 8, 0, diagonal + 8, 8);
    for (let next = j + 1, top = diagonal + column; next < start + count; next++, top += column) {
      blend(n - j - 1, -at(top), diagonal + 8, 8, 1, top + 8, 8);
    }
  }
  return true;
}

/** PA = LU in place, with partial pivoting. Step j swapped rows j and pivots[j]. False at a zero or NaN pivot. */
export function factorLu(n: i32, a: usize, column: usize, pivots: usize): bool {
  return eliminate(n, a, column, pivots, 0, n);
}

/** B ← PB, or PᵀB with `backward`, for the swaps of factorLu. */
export function swapRows(m: i32, n: i32, b: usize, bRow: usize, bColumn: usize, pivots: usize, backward: bool): void {
  for (let step = 0; step < m; step++) {
    const i = backward ? m - 1 - step : step;
    const row = <i32>at(pivots + 8 * i);
    if (row !== i) swap(n, b + bRow * i, b + bRow * row, bColumn);
  }
}

/** A = LLᵀ in the lower triangle; the upper one is left undefined. False if A is not positive definite. */
export function factorCholesky(n: i32, a: usize, column: usize): bool {
  if (n > 4) {
    const left = half(n);
    const below = a + 8 * left;
    if (!factorCholesky(left, a, column)) return false;
    solveTriangular(left, n - left, a, 8, column, below, column, 8, true, false);
    addProduct(n - left, n - left, left, -1, below, 8, column, below, column, 8, below + column * left, 8, column, true);
    return factorCholesky(n - left, below + column * left, column);
  }
  for (; n > 0; n--, a += 8 + column) {
    if (!(at(a) > 0)) return false;
    blend(n, 1 / sqrt(at(a)), a, 8, 0, a, 8);
    for (let j = 1; j < n; j++) blend(n - j, -at(a + 8 * j), a + 8 * j, 8, 1, a + (8 + column) * j, 8);
  }
  return true;
}

/**
 * Cholesky with diagonal pivoting, from the symmetric X to the contiguous n × n matrix Z. Returns the number of columns
 * written. `remaining` is room for n entries.
 */
export function factorSemidefinite(n: i32, x: usize, xRow: usize, xColumn: usize, cutoff: f64, z: usize, remaining: usize): i32 {
  blend(n, 1, x, xRow + xColumn, 0, remaining, 8);
  for (let rank = 0, column = z; rank < n; rank++, column += 8 * n) {
    let pivot = -1;
    let largest = cutoff;
    let least: f64 = 0;
    for (let i = 0; i < n; i++) {
      const entry = at(remaining + 8 * i);
      if (entry < least) least = entry;
      if (entry > largest && entry > 4 * f64.EPSILON * at(x + (xRow + xColumn) * i)) {
        largest = entry;
        pivot = i;
      }
    }
    // A negative entry shows the error in X, and a pivot below that would magnify it.
    if (pivot < 0 || (cutoff > 0 && largest < -least)) return rank;
    blend(n, 1, x + xColumn * pivot, xRow, 0, column, 8);
    addProduct(n, 1, rank, -1, z, 8, 8 * n, z + 8 * pivot, 8 * n, 8, column, 8, 8 * n, false);
    const scale = 1 / sqrt(largest);
    for (let i = 0; i < 8 * n; i += 8) {
      const entry = scale * at(column + i);
      store<f64>(column + i, entry);
      store<f64>(remaining + i, at(remaining + i) - entry * entry);
    }
    store<f64>(remaining + 8 * pivot, 0);
  }
  return n;
}
