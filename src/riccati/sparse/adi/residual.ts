// The iterations carry their residual in factored form, which is exact but for rounding. This checks it against X.

import type { Dense } from "../../../base/matrix.ts";
import { randomColumns, randomDense } from "../../../base/random.ts";
import { columnNorms, denseColumns, joinColumns, largestMagnitude, mapDense } from "../../../dense/dense.ts";
import { OrthonormalBasis } from "../../../dense/orthonormal-basis.ts";
import { Qr } from "../../../dense/qr.ts";
import { withWorkspace } from "../../../kernels/shared-workspace.ts";
import { addProduct, addTransposedProduct } from "../../../sparse/kernel-product.ts";
import type { SparsePencil } from "../../../sparse/pencil-solver.ts";
import { mapValues } from "../../../sparse/sparse.ts";
import { multiplyByGram } from "./compress.ts";
import type { Guide } from "./guide.ts";

const PROBES = 4;
/** The carried residual stands if its estimated error is below this share of it. */
const TRUSTED_DRIFT = 0.05;

/** AᵀXE + EᵀXA + GGᵀ + K₀K₀ᵀ − KKᵀ = 0. Its gain is K = K₀ + EᵀXB, and the closed loop is (A − BKᵀ, E). */
export interface AdiEquation extends SparsePencil {
  readonly B: Dense;
  readonly G: Dense;
  /** K₀, which comes from a feedthrough, and a c with K₀K₀ᵀ ⪯ cGGᵀ. Default: zero. */
  readonly cross?: Dense;
  readonly crossRatio?: number;
  readonly guide?: Guide;
}

/** The left side AᵀXE + EᵀXA, or in discrete time AᵀXA − EᵀXE, plus cost · costᵀ − gain · gainᵀ. */
export interface ResidualTerms extends SparsePencil {
  readonly discrete: boolean;
  readonly cost: Dense;
  readonly gain: Dense;
}

/** Where an iteration ended. It holds the residual to be plus · plusᵀ − minus · minusᵀ. */
export interface AdiIterate {
  readonly blocks: readonly Dense[] | null;
  readonly gain: Dense;
  readonly plus: Dense;
  readonly minus: Dense;
  /** X times the `probeImages`, if Z is not kept. */
  readonly sketch: Dense;
  readonly iterations: number;
}

/** A random Ω, for which ‖MΩ‖_F² has the mean PROBES · ‖M‖_F². */
function probes(rows: number): Dense {
  return randomColumns(rows, PROBES, 2);
}

/** [EV, AV] */
function images({ E, A }: SparsePencil, V: Dense): Dense {
  return joinColumns(A.rows, [addProduct(E, V), addProduct(A, V)]);
}

/** [EΩ, AΩ] */
export function probeImages(pencil: SparsePencil): Dense {
  return images(pencil, probes(pencil.A.rows));
}

/** A factor of the constant term CᵀQC. */
export function costFactor({ G, cross }: AdiEquation): Dense {
  return cross ? joinColumns(G.rows, [G, cross]) : G;
}

export function gramNorm(F: Dense): number {
  return withWorkspace((workspace) => workspace.load(F).T.timesTranspose().norm());
}

/** ‖PPᵀ − MMᵀ‖_F, from the triangular factor of [P, M]. */
export function factoredNorm(P: Dense, M: Dense): number {
  return withWorkspace((workspace) => {
    const T = new Qr(workspace.load(joinColumns(P.rows, [P, M]))).upper();
    const [p, m] = [T.columnRange(0, P.columns), T.columnRange(P.columns, M.columns)];
    return p.times(p.T).addProduct(m, m.T, -1).norm();
  });
}

/** Y + (PPᵀ − MMᵀ)V */
function addFactored(Y: Dense, P: Dense, M: Dense, V: Dense): Dense {
  return withWorkspace((workspace) => {
    const [sum, plus, minus, given] = [Y, P, M, V].map((matrix) => workspace.load(matrix));
    return sum.addProduct(plus, plus.T.times(given)).addProduct(minus, minus.T.times(given), -1).save();
  });
}

/** The residual times V, from X[EV, AV]. */
function residualTimes({ E, A, discrete, cost, gain }: ResidualTerms, V: Dense, sketch: Dense): Dense {
  const [withE, withA] = [0, V.columns].map((start) => denseColumns(sketch, start, start + V.columns));
  const linear = discrete
    ? addTransposedProduct(E, withE, -1, addTransposedProduct(A, withA))
    : addTransposedProduct(E, withA, 1, addTransposedProduct(A, withE));
  return addFactored(linear, cost, gain, V);
}

const lengthOf = (M: Dense): number => Math.hypot(...columnNorms(M));

/**
 * The Frobenius norm of the residual of X, given by the blocks of Z or by a sketch. Where rounding matters, Z gives it
 * exactly along the directions in which it is large, and by probes along the others. A sketch gives an estimate.
 */
export function measureResidual(
  terms: ResidualTerms,
  { plus, minus }: Pick<AdiIterate, "plus" | "minus">,
  X: readonly Dense[] | Pick<AdiIterate, "sketch">,
): number {
  const { rows } = plus;
  const random = probes(rows);
  const sample = residualTimes(terms, random, "sketch" in X ? X.sketch : multiplyByGram(X, images(terms, random)));
  const surplus = addFactored(sample, minus, plus, random);
  const [carried, drift] = [factoredNorm(plus, minus), lengthOf(surplus) / Math.sqrt(PROBES)];
  if (drift <= TRUSTED_DRIFT * carried) return carried;
  if ("sketch" in X || !(drift < Infinity)) return carried + drift;
  const large = new OrthonormalBasis(rows);
  large.extend(joinColumns(rows, [plus, minus, surplus]), 1e-8);
  const rest = large.remainder(randomDense(rows, 2 * PROBES, 5, -0.5, Math.sqrt(6 / PROBES)));
  const V = joinColumns(rows, [large.matrix.save(), rest]);
  return lengthOf(residualTimes(terms, V, multiplyByGram(X, images(terms, V))));
}

/**
 * A residual that no factor gets far below. Rounding Z entry by entry changes AᵀZ by ε|A|ᵀ|Z|, which for a stiff A is
 * much more than ε‖AᵀZ‖. Z may also carry rough errors of the size `roughness`, as the columns for a hidden mode do.
 */
export function stiffFloor(
  { E, A, discrete }: Pick<ResidualTerms, "E" | "A" | "discrete">,
  Z: Dense,
  roughness: number = 0,
): number {
  const magnitudes = mapDense(Z, Math.abs);
  const [partE, partA] = [E, A].map((M) => lengthOf(addTransposedProduct(M, Z)));
  const [boundE, boundA] = [E, A].map((M) => lengthOf(addTransposedProduct(mapValues(M, Math.abs), magnitudes)));
  const products = discrete ? boundE * partE + boundA * partA : boundA * partE + boundE * partA;
  const largest = largestMagnitude((discrete ? E : A).values);
  return 100 * Math.max(Number.EPSILON * products, roughness * largest * lengthOf(Z) * partE);
}

/** Random weights that mix these columns of Z into a few, with which sums of squares keep their means. */
export function mixingWeights(columns: number, seed: number): Dense {
  return randomDense(columns, PROBES, seed, -0.5, Math.sqrt(12 / PROBES));
}
