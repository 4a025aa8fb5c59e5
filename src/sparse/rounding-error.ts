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
  const { size, steps, scratch } = fronts;
  const { data, kernels } = fronts.workspace;
  const [rowsAt, weightsAt, sumsAt] = [scratch, scratch + 2 * size, scratch + 3 * size];
  data.fill(0, rowsAt, sumsAt + size);
  fronts.walkLower((job, from, to, strip) => kernels.measureRows(job, from, to, strip, rowsAt << 3));
  const rows = data.subarray(rowsAt, weightsAt);
  const longestRow = findScales(rows, data.subarray(weightsAt, sumsAt));
  fronts.walkLower((job, from, to, strip) =>
    kernels.spreadWeights(job, from, to, strip, weightsAt << 3, UNDERFLOW, sumsAt << 3),
  );
  return gatherBounds(rows, data.subarray(sumsAt, sumsAt + size), steps, UNDERFLOW * size * (size + longestRow));
}

/** Turns each pair (kᵢ, ‖row i‖²) into (gᵢ, sᵢ), and sets `weights` to g/s. Returns the largest norm of a row. */
function findScales(rows: Float64Array, weights: Float64Array): number {
  let longest = 0;
  for (let i = 0; i < weights.length; i++) {
    const roundings = (rows[2 * i] + EXTRA_ROUNDINGS) * UNIT_ROUNDOFF;
    const length = Math.sqrt(rows[2 * i + 1]);
    longest = Math.max(longest, length);
    rows[2 * i] = Math.sqrt(roundings / (1 - roundings));
    rows[2 * i + 1] = Math.min(2 ** 500, Math.max(2 ** -500, length));
    weights[i] = rows[2 * i] / rows[2 * i + 1];
  }
  return longest;
}

function gatherBounds(scales: Float64Array, sums: Float64Array, steps: Int32Array, floor: number): Float64Array {
  const bounds = new Float64Array(steps.length);
  for (let variable = 0; variable < steps.length; variable++) {
    const i = steps[variable];
    const bound = INFLATION * (scales[2 * i + 1] * scales[2 * i] * (sums[i] + UNDERFLOW) + floor);
    bounds[variable] = Number.isNaN(bound) ? Infinity : bound;
  }
  return bounds;
}
