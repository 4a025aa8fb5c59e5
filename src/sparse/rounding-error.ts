import type { Multifrontal } from "./multifrontal.ts";

const UNIT_ROUNDOFF = 2 ** -53;
/** One for the shift, and two each for the square root and its reciprocal, which enter Lⱼⱼ² twice. */
const EXTRA_ROUNDINGS = 5;
/** Covers the roundings in evaluating the bound: fewer than 2³¹ along any path, on terms of one sign. */
const INFLATION = 1 + 2 ** -20;
/** Exceeds the sum of 2⁶⁴ underflows. */
const UNDERFLOW = 2 ** -1000;

/**
 * A diagonal bound on Δ = (M − diag(shift)) − LΣLᵀ, by variable. Lⱼⱼ is the exact reciprocal of the number stored.
 *
 * Entry (i, j) sums Mᵢⱼ and fewer than min(kᵢ, kⱼ) nonzero products, where kᵢ counts the nonzeros in row i of L. Adding
 * a zero and changing a sign are exact, so however fronts and tiles group the sum, Lemma 8.4 of Higham's Accuracy and
 * Stability of Numerical Algorithms gives |Δ|ᵢⱼ ≤ gᵢgⱼ (|L||L|ᵀ)ᵢⱼ with gᵢ² = γ(kᵢ + 5). For any s > 0, 2|xᵢxⱼ| ≤ xᵢ²
 * sᵢ/sⱼ + xⱼ² sⱼ/sᵢ turns this into |xᵀΔx| ≤ Σ dᵢxᵢ² with dᵢ = sᵢ Σⱼ |Δ|ᵢⱼ/sⱼ. The row norms of L serve as s.
 *
 * Underflow adds at most 2⁻¹⁰⁷⁴ (n + max Lⱼⱼ) to an entry of Δ, and n times that to dᵢ.
 */
export function boundRoundingError(fronts: Multifrontal): Float64Array {
  const { size, steps } = fronts;
  const counts = new Int32Array(size);
  const squares = new Float64Array(size);
  let largestDiagonal = 0;
  fronts.forEachStrip((entries, rows, width) => {
    for (let i = 0; i < rows.length; i++) {
      let count = 0;
      let sum = 0;
      for (let j = 0, k = i * width; j < width; j++, k++) {
        const entry = i === j ? 1 / entries[k] : entries[k];
        if (entry !== 0) count++;
        sum += entry * entry;
      }
      counts[rows[i]] += count;
      squares[rows[i]] += sum;
    }
    for (let j = 0; j < width; j++) largestDiagonal = Math.max(largestDiagonal, 1 / entries[j * width + j]);
  });

  const s = squares.map((sum) => Math.min(2 ** 500, Math.max(2 ** -500, Math.sqrt(sum))));
  const g = s.map((_, i) => {
    const roundings = (counts[i] + EXTRA_ROUNDINGS) * UNIT_ROUNDOFF;
    return Math.sqrt(roundings / (1 - roundings));
  });
  const weights = g.map((value, i) => value / s[i]);
  // |L| |L|ᵀ weights, column by column.
  const sums = new Float64Array(size);
  fronts.forEachStrip((entries, rows, width) => {
    for (let j = 0; j < width; j++) {
      const diagonal = 1 / entries[j * width + j];
      let column = UNDERFLOW + diagonal * weights[rows[j]];
      for (let i = j + 1; i < rows.length; i++) column += Math.abs(entries[i * width + j]) * weights[rows[i]];
      sums[rows[j]] += diagonal * column;
      for (let i = j + 1; i < rows.length; i++) sums[rows[i]] += Math.abs(entries[i * width + j]) * column;
    }
  });

  const floor = UNDERFLOW * size * (size + largestDiagonal);
  return s.map((_, variable) => {
    const i = steps[variable];
    const bound = INFLATION * (s[i] * g[i] * (sums[i] + UNDERFLOW) + floor);
    return Number.isNaN(bound) ? Infinity : bound;
  });
}
