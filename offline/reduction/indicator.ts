import { validity } from "../../online/bounds/corollary.ts";
import { findCompensator } from "../../online/compensator/compensator.ts";
import { type Evaluation, relative, relativeBound } from "../../online/evaluation.ts";
import { Evaluator } from "../../online/evaluator.ts";
import { unless } from "../../src/base/errors.ts";
import { withWorkspace } from "../../src/kernels/shared-workspace.ts";
import type { BuildReport, ReducedModel } from "../../src/model/model-data.ts";

/** How well a basis serves a point. */
export interface Indication {
  /** Infinite where the reduced equation has no solution. */
  readonly value: number;
  /** What is proven, where `value` asks for more than that: room for the proof, or a tight cost of a compensator. */
  readonly bound?: number;
  /** The part of `value` that no larger basis removes. */
  readonly floor: number;
  readonly kind: BuildReport["indicator"];
  /** The relative bound on the gain, if there is one. */
  readonly gain?: number;
  /** Where the Stein equation of the closed loop needs more of the basis: what `value` would be without that need. */
  readonly withoutLoop?: number;
  /** For output feedback: the default compensator. */
  readonly compensator?: { readonly order: number; readonly isProven: boolean };
}

/**
 * What the greedy algorithm steers by. "bound" demands one wherever rounding allows it. "lenient" takes the residual at
 * uncertified points that have no estimate.
 */
export interface Steering {
  readonly by: "bound" | "lenient" | "residual";
  /** The value is the larger of the relative bounds on X and on K, each times its weight. */
  readonly weights: readonly [solution: number, gain: number];
  /** What the value is to fall to. */
  readonly target: number;
}

/** With this share of the decay left unproven, the basis is to serve the closed loop better. */
const MAX_LOOP_RESIDUAL = 0.4;

/** The bound on the cost of a compensator is to exceed its cost on the reduced plant by this share at most. */
const MAX_COST_GAP = 0.01;

/** A bound that only just holds is mostly below this multiple of the linear one. */
export const UNPROVEN = 1000;

/** A proof that holds with less room than this may fail at a point nearby. */
const MAX_SHORTFALL = 0.6;

/** An estimate is out of reach where rounding alone takes β above this. */
const MAX_ROUNDING_BETA = 0.25;

/** Runs `work` with an evaluator in the shared workspace, as one of its own would have to grow each time. */
export function withEvaluator<Result>(model: ReducedModel, work: (evaluator: Evaluator) => Result): Result {
  return withWorkspace((workspace) => work(new Evaluator(model, workspace)));
}

/** `null` where the reduced equation has no stabilizing solution. */
export function evaluateOrFail(evaluator: Evaluator, point: ArrayLike<number>): Evaluation | null {
  return unless(null, () => evaluator.at(point, (here) => here.evaluate()));
}

/** The paper's Δ(W, μ): the best indicator that the model has at the point. */
export function indicate(evaluator: Evaluator, point: ArrayLike<number>, steering: Steering): Indication {
  const found = indicateSolution(evaluateOrFail(evaluator, point), steering);
  // A compensator is dear to find, and tells nothing while the regulator is far off.
  if (!evaluator.model.ports || found.kind !== "certified" || !(found.value < 1)) return found;
  const candidate = unless(null, () => findCompensator(evaluator, point, {}, evaluator.model.whole ? undefined : 1));
  const { order = 0, stabilizing = null, cost = null, costBound = null } = candidate?.compensator ?? {};
  const gap = cost && costBound ? costBound / cost - 1 : 0;
  const need = Math.min(
    1,
    steering.target * Math.max((candidate?.residual ?? Infinity) / MAX_LOOP_RESIDUAL, gap / MAX_COST_GAP),
  );
  const compensator = { order, isProven: stabilizing === true };
  if (need <= steering.target || (evaluator.model.whole && stabilizing)) return { ...found, compensator };
  return {
    ...found,
    compensator,
    value: Math.max(found.value, need),
    bound: stabilizing ? found.bound : undefined,
    withoutLoop: found.withoutLoop ?? found.value,
  };
}

/** The same for the regulator alone. */
export function indicateSolution(evaluation: Evaluation | null, steering: Steering): Indication {
  if (!evaluation) return { value: Infinity, floor: 0, kind: "residual" };
  const { indicator, errorBound, gainErrorBound, gainNorm, relativeResidual, status } = evaluation;
  const residual = { value: relativeResidual, floor: 0, kind: "residual" } as const;
  if (steering.by === "residual") return residual;
  const gain = relative(gainErrorBound ?? Infinity, gainNorm);
  const bound = relativeBound(evaluation);
  const [ofSolution, ofGain] = steering.weights;
  const value = Math.max(ofSolution && ofSolution * bound, ofGain && ofGain * gain);
  if (!indicator && status === "certified") return { value, floor: 0, kind: "certified", gain };
  if (!indicator) return indicateEstimate(evaluation, steering, value) ?? residual;
  const { linear, floor, loop = 0, shortfall } = indicator;
  // Where a proof fails, the value tells how far off it is.
  const distance = Math.max(UNPROVEN * linear, shortfall);
  const narrow =
    shortfall > 0.8 * MAX_SHORTFALL && floor < 0.2 * linear ? (steering.target * shortfall) / MAX_SHORTFALL : 0;
  const found =
    errorBound === null
      ? { value: Math.max(1, distance), floor: floor && floor * Math.max(1, shortfall / linear) }
      : {
          value: Math.max(value, narrow),
          floor: floor && (floor * Math.max(value, narrow)) / (narrow > value ? linear : bound),
          gain,
          bound: value,
        };
  return {
    ...found,
    kind: "certified",
    ...(loop > MAX_LOOP_RESIDUAL && { withoutLoop: Math.min(found.value, distance) }),
  };
}

/** A point that has no estimate yet, but can get one, has a value above 1 that falls with β. */
function indicateEstimate({ estimate, norm }: Evaluation, steering: Steering, value: number): Indication | null {
  const kind = "estimated";
  if (estimate?.bounds) {
    return { value, floor: relative(estimate.gamma * estimate.allowance, norm), kind };
  }
  if (estimate === undefined || steering.by === "lenient") return null;
  if (estimate === null) return { value: Infinity, floor: 0, kind };
  const reachable = validity({ ...estimate, epsilon: estimate.allowance }) <= MAX_ROUNDING_BETA;
  return reachable ? { value: validity(estimate), floor: 0, kind } : null;
}

/** What a build's report says of the compensators that were tried. */
export function describeCompensators(found: readonly Indication[]): Pick<BuildReport, "compensator"> {
  const order = found.reduce((most, { compensator }) => Math.max(most, compensator?.order ?? 0), 0);
  return { compensator: { order, unproven: found.filter(({ compensator }) => !compensator?.isProven).length } };
}
