import { Evaluator } from "../../online/evaluator.ts";
import { columnNorms } from "../../src/dense/dense.ts";
import type { OrthonormalBasis } from "../../src/dense/orthonormal-basis.ts";
import { multiplyTransposed } from "../../src/model/affine.ts";
import type { ReducedModel } from "../../src/model/model-data.ts";
import type { Problem } from "../../src/model/problem.ts";
import type { TrainingPoint } from "../greedy/training-set.ts";
import { evaluateOrFail } from "../tasks/sweep.ts";
import type { GammaSpace } from "./gamma-space.ts";

/** The share of a known gain that may be its own error. */
const GAIN_ACCURACY = 1e-6;

/**
 * A point at which the optimal gain is known, and lies beyond the model's estimate. That happens where a mode that
 * neither C nor the space for γ sees is unstable: the residual then vanishes at a solution that does not stabilize.
 */
export function findRefutation(
  problem: Problem,
  model: ReducedModel,
  W: OrthonormalBasis,
  { witnesses }: GammaSpace,
): TrainingPoint | null {
  const evaluator = new Evaluator(model);
  const witness = witnesses.find(({ point, gain }) => {
    const evaluation = evaluateOrFail(evaluator, point);
    if (evaluation?.status !== "estimated") return false;
    const { theta, gainFactor, gainErrorBound } = evaluation;
    const { data } = multiplyTransposed(problem.A, theta, W.expand(gainFactor));
    const errors = columnNorms({ ...gain, data: data.map((entry, i) => entry - gain.data[i]) });
    return Math.max(...errors) > (gainErrorBound ?? 0) + GAIN_ACCURACY * Math.max(...columnNorms(gain));
  });
  return witness ? { point: witness.point, shares: [], size: model.size, value: 1, floor: 0, kind: "estimated" } : null;
}
