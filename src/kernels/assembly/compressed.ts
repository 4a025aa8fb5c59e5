// Passes over a square matrix of order n in compressed columns.
import { word } from "./front-words";
import { at } from "./vector";

const ROW_ERROR: f64 = 1e-12;
const UNDERFLOW: f64 = 1e-300;

/**
 * One sweep of Sinkhorn and Knopp: scales the rows of |A| diag(columns) to sum 1, and then the columns. Returns the
 * largest factor by which a column scale moved, or infinity if a row or column is zero or not finite.
 */
export function balance(n: i32, starts: usize, indices: usize, values: usize, rows: usize, columns: usize): f64 {
  for (let i = 0; i < n; i++) store<f64>(rows + 8 * i, 0);
  for (let j = 0, k = 0; j < n; j++) {
    const scale = at(columns + 8 * j);
    for (const end = word(starts, j + 1); k < end; k++) {
      const sum = rows + 8 * word(indices, k);
      store<f64>(sum, at(sum) + abs(at(values + 8 * k)) * scale);
    }
  }
  for (let i = 0; i < n; i++) {
    const scale = 1 / at(rows + 8 * i);
    if (!(scale > 0 && scale < Infinity)) return Infinity;
    store<f64>(rows + 8 * i, scale);
  }
  let moved: f64 = 1;
  for (let j = 0, k = 0; j < n; j++) {
    let sum: f64 = 0;
    for (const end = word(starts, j + 1); k < end; k++) sum += abs(at(values + 8 * k)) * at(rows + 8 * word(indices, k));
    if (!(1 / sum < Infinity)) return Infinity;
    const ratio = sum * at(columns + 8 * j);
    if (ratio > moved) moved = ratio;
    if (ratio * moved < 1) moved = 1 / ratio;
    store<f64>(columns + 8 * j, 1 / sum);
  }
  return moved;
}

function roundToPowersOfTwo(n: i32, x: usize): void {
  for (; n > 0; n--, x += 8) {
    store<i32>(x, 0);
    store<i32>(x, max(0x00100000, load<i32>(x, 4) & 0x7ff00000), 4);
  }
}

/** Rounds the scales down to powers of two, so that A ← diag(rows) A diag(columns) is exact. */
export function applyScales(n: i32, starts: usize, indices: usize, values: usize, rows: usize, columns: usize): void {
  roundToPowersOfTwo(n, rows);
  roundToPowersOfTwo(n, columns);
  for (let j = 0, k = 0; j < n; j++) {
    const scale = at(columns + 8 * j);
    for (const end = word(starts, j + 1); k < end; k++) store<f64>(values + 8 * k, at(values + 8 * k) * at(rows + 8 * word(indices, k)) * scale);
  }
}

/**
 * r ← b − Ax, or b − Aᵀx. Writes the maximum norms of r, of b and of |A||x| + |b| to `norms`; the first is infinite if
 * x is not finite. The fourth is that of r on the rows where it is large beside that row of |A||x| + |b|. `sums` is
 * scratch for n entries.
 */
export function residual(n: i32, starts: usize, indices: usize, values: usize, transposed: bool, x: usize, b: usize, r: usize, sums: usize, norms: usize): void {
  if (!transposed) {
    for (let i = 0; i < n; i++) {
      store<f64>(r + 8 * i, 0);
      store<f64>(sums + 8 * i, 0);
    }
    for (let j = 0, k = 0; j < n; j++) {
      const factor = at(x + 8 * j);
      for (const end = word(starts, j + 1); k < end; k++) {
        const i = 8 * word(indices, k);
        const term = at(values + 8 * k) * factor;
        store<f64>(r + i, at(r + i) + term);
        store<f64>(sums + i, at(sums + i) + abs(term));
      }
    }
  }
  let error: f64 = 0;
  let given: f64 = 0;
  let scale: f64 = 0;
  let stray: f64 = 0;
  for (let j = 0, k = 0; j < n; j++) {
    const wanted = at(b + 8 * j);
    let left = wanted;
    let sum = abs(wanted);
    if (transposed) {
      for (const end = word(starts, j + 1); k < end; k++) {
        const term = at(values + 8 * k) * at(x + 8 * word(indices, k));
        left -= term;
        sum += abs(term);
      }
    } else {
      left -= at(r + 8 * j);
      sum += at(sums + 8 * j);
    }
    store<f64>(r + 8 * j, left);
    if (abs(left) > error) error = abs(left);
    if (!(sum < Infinity)) error = Infinity;
    if (abs(wanted) > given) given = abs(wanted);
    if (sum > scale) scale = sum;
    if (abs(left) > ROW_ERROR * sum + UNDERFLOW && abs(left) > stray) stray = abs(left);
  }
  store<f64>(norms, error);
  store<f64>(norms, given, 8);
  store<f64>(norms, scale, 16);
  store<f64>(norms, stray, 24);
}
