import { RbdareError } from "../../base/errors.ts";
import { seededRandom } from "../../base/random.ts";
import { largestMagnitude } from "../../dense/dense.ts";
import { SparseSum } from "../../sparse/affine-sum.ts";
import type { Sparse } from "../../sparse/sparse.ts";
import { withValues } from "../../sparse/sparse.ts";
import { compileExpression } from "../expression.ts";
import { type Parameter, valueAt } from "../parameters.ts";
import { fitExpressions } from "./chebyshev-fit.ts";
import { empiricalBasis } from "./empirical.ts";

export interface Sample {
  readonly point: readonly number[];
  readonly matrix: Sparse;
}

export interface InterpolatedMatrix {
  readonly terms: readonly { readonly coefficient: string; readonly matrix: Sparse }[];
  /** The largest error of an entry at the held-out samples, over the largest entry of any sample. */
  readonly error: number;
  readonly samples: number;
  readonly heldOut: number;
}

const MAX_TERMS = 80;
/** One sample in so many is held out. */
const HOLD_OUT = 5;
const FIRST_SAMPLES = 80;
const MAX_SAMPLES = 1300;
const MAX_ENTRIES = 2e8;

/**
 * An affine sum that approximates the samples. Empirical interpolation gives its matrices. Its coefficients are then
 * fitted by polynomials, because a model file has to answer without the function or the files that it came from.
 */
export function interpolateSamples(
  parameters: readonly Parameter[],
  samples: readonly Sample[],
  tolerance: number,
): InterpolatedMatrix {
  if (samples.length < HOLD_OUT) {
    throw new RbdareError("invalid-problem", `found ${samples.length} samples, but needed ${HOLD_OUT} at least`);
  }
  const sum = new SparseSum(samples.map(({ matrix }) => matrix));
  if (sum.pattern.rowIndex.length * samples.length > MAX_ENTRIES) {
    throw new RbdareError("too-large", `the samples hold more than ${MAX_ENTRIES} entries on their common pattern`);
  }
  const vectors = samples.map((_, index) => sum.assemble(samples.map((_, other) => Number(other === index))).values);
  const scale = Math.max(...vectors.map(largestMagnitude));
  // Counting from the middle keeps the ends of a sorted table for the fit.
  const isHeldOut = (index: number): boolean => index % HOLD_OUT === HOLD_OUT >> 1;
  const training = vectors.filter((_, index) => !isHeldOut(index));
  const mean = training[0].map(
    (first, i) => first + training.reduce((total, vector) => total + (vector[i] - first), 0) / training.length,
  );
  for (const vector of training) for (let i = 0; i < mean.length; i++) vector[i] -= mean[i];
  const basis = empiricalBasis(training, 0.4 * tolerance * scale, MAX_TERMS);
  const points = samples.filter((_, index) => !isHeldOut(index)).map(({ point }) => point);
  const sources = ["1", ...fitExpressions(parameters, points, basis.weights, 0.1 * tolerance * scale)];
  const parts = [mean, ...basis.vectors];

  const names = parameters.map(({ name }) => name);
  const coefficients = sources.map((source) => compileExpression(source, names));
  const errors = samples.flatMap(({ point }, index) => {
    if (!isHeldOut(index)) return [];
    const theta = coefficients.map((coefficient) => coefficient(point));
    return largestMagnitude(
      vectors[index].map((entry, i) => parts.reduce((rest, part, k) => rest - theta[k] * part[i], entry)),
    );
  });
  return {
    terms: parts.map((values, k) => ({ coefficient: sources[k], matrix: withValues(sum.pattern, values) })),
    error: scale && Math.max(...errors) / scale,
    samples: samples.length,
    heldOut: errors.length,
  };
}

/** Points of the Chebyshev density crowd towards the ends of the ranges, where a polynomial fit needs them. */
export function samplePoint(parameters: readonly Parameter[], random: () => number): number[] {
  return parameters.map((parameter) => valueAt(parameter, (1 - Math.cos(Math.PI * random())) / 2));
}

/** Samples the function, at twice as many points each time, until the held-out error is within `tolerance`. */
export async function interpolateFunction(
  parameters: readonly Parameter[],
  sample: (point: readonly number[]) => Promise<Sparse>,
  tolerance: number,
): Promise<InterpolatedMatrix> {
  const random = seededRandom(1);
  const samples: Sample[] = [];
  for (let count = FIRST_SAMPLES; ; count *= 2) {
    while (samples.length < count) {
      const point = samplePoint(parameters, random);
      samples.push({ point, matrix: await sample(point) });
    }
    const result = interpolateSamples(parameters, samples, tolerance);
    const entries = 2 * count * result.terms[0].matrix.values.length;
    if (result.error <= tolerance || 2 * count > MAX_SAMPLES || entries > MAX_ENTRIES) return result;
  }
}
