import { type Evaluation, type Evaluator, relative } from "../../online/evaluator.ts";
import { RbdareError } from "../../src/errors.ts";
import type { BuildReport } from "../../src/model/model-data.ts";

/** How well a basis serves a point. */
export interface Indication {
  /** Infinite where the reduced equation has no solution. */
  readonly value: number;
  /** The part of `value` that no larger basis removes. */
  readonly floor: number;
  readonly kind: BuildReport["indicator"];
}

/** `null` where the reduced equation has no stabilizing solution. */
export function evaluateOrFail(evaluator: Evaluator, point: ArrayLike<number>): Evaluation | null {
  try {
    return evaluator.at(point, (here) => here.evaluate());
  } catch (error) {
    if (error instanceof RbdareError && error.code !== "too-large") return null;
    throw error;
  }
}

/** The best indicator that the model has at the point, or with `residualOnly` the relative residual. */
export function indicate(evaluator: Evaluator, point: ArrayLike<number>, residualOnly: boolean): Indication {
  const evaluation = evaluateOrFail(evaluator, point);
  if (!evaluation) return { value: Infinity, floor: 0, kind: "residual" };
  const { indicator, errorBound, norm, relativeResidual } = evaluation;
  if (residualOnly || !indicator) return { value: relativeResidual, floor: 0, kind: "residual" };
  // A proof fails only where the linear bound is near 1 or above, and a bound that does hold is at most 1000 times that.
  const value = errorBound === null ? 1000 * indicator.linear : relative(errorBound, norm);
  return { value, floor: indicator.floor, kind: "certified" };
}
