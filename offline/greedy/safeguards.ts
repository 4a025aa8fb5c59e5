import { Evaluator } from "../../online/evaluator.ts";
import { combineParts } from "../../online/full-order.ts";
import { columnNorms, mapDense } from "../../src/dense/dense.ts";
import type { BuildReport } from "../../src/model/model-data.ts";
import { evaluateOrFail } from "../reduction/indicator.ts";
import type { GreedyState } from "./stopping.ts";
import type { TrainingPoint } from "./training-set.ts";

/** The share of a known gain that may be its own error. */
const GAIN_ACCURACY = 1e-6;

/**
 * Checks on the estimates of a model, before its build ends. The residual also vanishes at a solution that leaves a mode
 * unstable which C does not see, and only full solutions show that.
 */
export class Safeguards {
  /** The size of the basis at which an estimate was last refuted. A second refutation at that size cannot be answered. */
  private refutedAt = -1;

  constructor(private readonly parts: GreedyState) {}

  /** Points to extend the basis for; none if the training set is only to be tried again; `null` if the build may end. */
  async objections(stop: BuildReport["stop"]): Promise<TrainingPoint[] | null> {
    const { surrogate, training } = this.parts;
    const { size } = surrogate.model;
    const refuted = this.refuteEstimate();
    if (refuted) {
      const isAnswerable = !surrogate.isFull && this.refutedAt !== size;
      this.refutedAt = size;
      if (isAnswerable) return [refuted];
      surrogate.space = null;
      training.forget();
      return [];
    }
    if (stop === "size-limit" || !training.relax()) return null;
    training.stuck.clear();
    return [];
  }

  /** A point at which the optimal gain is known, and lies beyond the model's estimate. */
  private refuteEstimate(): TrainingPoint | undefined {
    const { model, space, reduction } = this.parts.surrogate;
    const evaluator = space && new Evaluator(model);
    const sample = space?.samples.find(({ point, gain }) => {
      const evaluation = evaluateOrFail(evaluator as Evaluator, point);
      if (evaluation?.status !== "estimated") return false;
      const { theta, gainErrorBound } = evaluation;
      const { data } = combineParts(reduction.problem, theta, evaluation.gain, (M) => reduction.expand(M));
      const errors = columnNorms(mapDense(gain, (entry, i) => data[i] - entry));
      return Math.max(...errors) > (gainErrorBound ?? 0) + GAIN_ACCURACY * Math.max(...columnNorms(gain));
    });
    return sample && { point: sample.point, unitPoint: [], size: model.size, value: 1, floor: 0, kind: "estimated" };
  }
}
