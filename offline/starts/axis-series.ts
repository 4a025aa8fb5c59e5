// How many Chebyshev polynomials a parameter needs. X often has a singularity just beyond one end of the range, as
// where a flow comes to rest. A logarithm about that place moves it far away.

import { columnNorms } from "../../src/dense/dense.ts";
import { chebyshevNodes, toCoefficients } from "./chebyshev-train.ts";
import type { Sampler } from "./sampler.ts";

/** The nodes on which warps are compared, and the most that a series may need. */
const [FIRST_NODES, MOST_NODES] = [11, 60];
/** From one warp that is tried to the next, 1 + w changes by this factor, so many times at most. */
const [WARP_STEP, MOST_STEPS] = [3, 5];
/** This stands for no warp. */
const STRAIGHT = 1e-9;
/** A series of no more terms is not worth a warp. */
const SHORT = 9;

/** How the series along one axis decays. */
export interface AxisSeries {
  readonly warp: number;
  /** The terms that bring its error down to this share of X. */
  terms(error: number): number;
  /** The least ‖X‖_F that was met. */
  readonly norm: number;
}

/** The shares of a range at which a series of `count` terms is sampled. */
export function warpedNodes(warp: number, count: number): number[] {
  return chebyshevNodes(count).map((node) => Math.expm1(node * Math.log1p(warp)) / warp);
}

/** Two opposite edges of the box speak for all. */
async function tryWarp(
  sampler: Sampler,
  dimension: number,
  axis: number,
  warp: number,
  nodes: number = FIRST_NODES,
): Promise<AxisSeries | null> {
  const edges = await Promise.all(
    (dimension > 1 ? [0, 1] : [0]).map((end) =>
      sampler.onGrid(Array.from({ length: dimension }, (_, k) => (k === axis ? warpedNodes(warp, nodes) : [end]))),
    ),
  );
  if (!edges.every((edge) => edge !== null)) return null;
  const norms = edges.map((edge) => Math.min(...columnNorms(edge)));
  const lengths = edges.map((edge) => columnNorms(toCoefficients(edge, [nodes])));
  /** The largest coefficient from the k-th on. */
  const tail = (k: number): number => Math.max(...lengths.map((list, i) => Math.max(...list.subarray(k)) / norms[i]));
  const [middle, last] = [Math.floor(nodes / 2) - 1, nodes - 2];
  const decay = Math.log(tail(middle) / tail(last)) / (last - middle);
  const terms = (error: number): number =>
    tail(last) <= error
      ? Array.from({ length: last + 1 }, (_, k) => tail(k)).findIndex((length) => length <= error)
      : last + Math.log(tail(last) / error) / decay;
  return { warp, terms, norm: Math.min(...norms) };
}

/** The warp under which the fewest terms reach the `error`. `null` if they are too many, or the sampler gives out. */
export async function findSeries(
  sampler: Sampler,
  dimension: number,
  axis: number,
  error: number,
): Promise<AxisSeries | null> {
  const straight = await tryWarp(sampler, dimension, axis, STRAIGHT);
  if (!straight || straight.terms(error) <= SHORT) return straight;
  let best = straight;
  for (const ratio of [WARP_STEP, 1 / WARP_STEP]) {
    for (let step = 1; step <= MOST_STEPS; step++) {
      const next = await tryWarp(sampler, dimension, axis, ratio ** step - 1);
      if (!next || !(next.terms(error) < best.terms(error))) break;
      best = next;
    }
    if (best !== straight) break;
  }
  // A short series forecasts a long one poorly.
  for (let nodes = FIRST_NODES; !(best.terms(error) <= nodes); ) {
    nodes = Math.ceil(best.terms(error)) + 4;
    const longer = nodes <= MOST_NODES && (await tryWarp(sampler, dimension, axis, best.warp, nodes));
    if (!longer) return null;
    best = longer;
  }
  return best;
}
