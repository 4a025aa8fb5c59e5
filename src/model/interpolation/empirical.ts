import { largestMagnitude } from "../../dense/dense.ts";

export interface EmpiricalBasis {
  /** Each has the largest entry 1, at a place where all later ones vanish. */
  readonly vectors: Float64Array[];
  /** For each vector, its weight in each sample. */
  readonly weights: Float64Array[];
}

/**
 * The empirical interpolation method (Barrault, Maday, Nguyen and Patera, 2004). The largest entry that is still
 * unexplained gives the next vector and its interpolation point, until none exceeds `tolerance`. Overwrites the
 * samples.
 */
export function empiricalBasis(samples: readonly Float64Array[], tolerance: number, maxTerms: number): EmpiricalBasis {
  const vectors: Float64Array[] = [];
  const weights: Float64Array[] = [];
  while (vectors.length < maxTerms) {
    const errors = samples.map(largestMagnitude);
    const error = Math.max(...errors);
    if (!(error > tolerance)) break;
    const worst = samples[errors.indexOf(error)];
    const place = worst.findIndex((entry) => Math.abs(entry) === error);
    const vector = worst.map((entry) => entry / worst[place]);
    const weight = Float64Array.from(samples, (sample) => sample[place]);
    samples.forEach((sample, index) => {
      for (let i = 0; i < vector.length; i++) sample[i] -= weight[index] * vector[i];
    });
    vectors.push(vector);
    weights.push(weight);
  }
  return { vectors, weights };
}
