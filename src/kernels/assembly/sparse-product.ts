// Products with `n` consecutive columns of a sparse matrix M. `starts` has their n + 1 bounds, and `indices` and `values`
// begin with the entry that the first of these names. The dense matrices have `count` contiguous columns each.
import { word } from "./front-words";
import { at, multiplyAdd } from "./vector";

function gatherOne(n: i32, starts: usize, indices: usize, values: usize, weight: f64, x: usize, y: usize): void {
  for (; n > 0; n--, starts += 4, y += 8) {
    let sum: f64 = 0;
    for (const end = indices + 4 * (word(starts, 1) - word(starts, 0)); indices < end; indices += 4, values += 8) {
      sum += at(values) * at(x + 8 * load<usize>(indices));
    }
    store<f64>(y, at(y) + weight * sum);
  }
}

function gatherPair(n: i32, starts: usize, indices: usize, values: usize, weight: f64, x: usize, xColumn: usize, y: usize): void {
  const yColumn: usize = 8 * n;
  for (; n > 0; n--, starts += 4, y += 8) {
    let sum = f64x2.splat(0);
    for (const end = indices + 4 * (word(starts, 1) - word(starts, 0)); indices < end; indices += 4, values += 8) {
      const source = x + 8 * load<usize>(indices);
      sum = multiplyAdd(sum, v128.load64_splat(values), v128.load64_lane(source + xColumn, v128.load64_zero(source), 1));
    }
    store<f64>(y, at(y) + weight * f64x2.extract_lane(sum, 0));
    store<f64>(y + yColumn, at(y + yColumn) + weight * f64x2.extract_lane(sum, 1));
  }
}

/** Y ← Y + weight · MᵀX, where X has `rows` rows and Y has n. */
export function gatherProduct(rows: i32, n: i32, starts: usize, indices: usize, values: usize, count: i32, weight: f64, x: usize, y: usize): void {
  if (ASC_FEATURE_SIMD) {
    for (; count > 1; count -= 2, x += 16 * rows, y += 16 * n) gatherPair(n, starts, indices, values, weight, x, 8 * rows, y);
  }
  for (; count > 0; count--, x += 8 * rows, y += 8 * n) gatherOne(n, starts, indices, values, weight, x, y);
}

/** Y ← Y + weight · MX, where Y has `rows` rows and X has n. */
export function scatterProduct(rows: i32, n: i32, starts: usize, indices: usize, values: usize, count: i32, weight: f64, y: usize, x: usize): void {
  for (; count > 0; count--, y += 8 * rows) {
    for (let j = 0, k = 0; j < n; j++, x += 8) {
      const factor = weight * at(x);
      for (const end = word(starts, j + 1) - word(starts, 0); k < end; k++) {
        const target = y + 8 * word(indices, k);
        store<f64>(target, at(target) + factor * at(values + 8 * k));
      }
    }
  }
}

/** One or two columns of `gatherCompensated`. With one, the gaps are zero and both lanes do the same. */
function compensatePair(n: i32, starts: usize, indices: usize, values: usize, x: usize, xGap: usize, y: usize, yGap: usize, squares: usize, gap: usize): void {
  let total = v128.load64_lane(squares + gap, v128.load64_zero(squares), 1);
  for (; n > 0; n--, starts += 4, y += 8) {
    let sum = f64x2.splat(0);
    let lost = sum;
    let magnitude = sum;
    for (const end = indices + 4 * (word(starts, 1) - word(starts, 0)); indices < end; indices += 4, values += 8) {
      const source = x + 8 * load<usize>(indices);
      const term = f64x2.mul(v128.load64_splat(values), v128.load64_lane(source + xGap, v128.load64_zero(source), 1));
      const next = f64x2.add(sum, term);
      const taken = f64x2.sub(next, sum);
      lost = f64x2.add(lost, f64x2.add(f64x2.sub(sum, f64x2.sub(next, taken)), f64x2.sub(term, taken)));
      sum = next;
      magnitude = f64x2.add(magnitude, f64x2.abs(term));
    }
    sum = f64x2.add(sum, lost);
    v128.store64_lane(y, sum, 0);
    v128.store64_lane(y + yGap, sum, 1);
    total = multiplyAdd(total, magnitude, magnitude);
  }
  v128.store64_lane(squares, total, 0);
  v128.store64_lane(squares + gap, total, 1);
}

/**
 * Y ← MᵀX by compensated summation (Ogita, Rump and Oishi's Sum2). For each column, the squared length of |M|ᵀ|X| is
 * added to its entry of `squares`. It takes the arguments of `gatherProduct`, but has no use for a weight.
 */
export function gatherCompensated(rows: i32, n: i32, starts: usize, indices: usize, values: usize, count: i32, _weight: f64, x: usize, y: usize, squares: usize): void {
  if (ASC_FEATURE_SIMD) {
    for (; count > 0; count -= 2, x += 16 * rows, y += 16 * n, squares += 16) {
      const gap = count > 1 ? 8 : 0;
      compensatePair(n, starts, indices, values, x, gap * rows, y, gap * n, squares, gap);
    }
  } else {
    for (; count > 0; count--, x += 8 * rows, squares += 8) {
      for (let j = 0, k = 0; j < n; j++, y += 8) {
        let sum: f64 = 0;
        let lost: f64 = 0;
        let magnitude: f64 = 0;
        for (const end = word(starts, j + 1) - word(starts, 0); k < end; k++) {
          const term = at(values + 8 * k) * at(x + 8 * word(indices, k));
          const next = sum + term;
          const taken = next - sum;
          lost += sum - (next - taken) + (term - taken);
          sum = next;
          magnitude += abs(term);
        }
        store<f64>(y, sum + lost);
        store<f64>(squares, at(squares) + magnitude * magnitude);
      }
    }
  }
}
