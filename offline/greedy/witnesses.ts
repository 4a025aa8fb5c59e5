import { Evaluator } from "../../online/evaluator.ts";
import type { ReducedModel } from "../../src/model/model-data.ts";
import type { LowRankSolution } from "../../src/riccati/low-rank/low-rank-dare.ts";
import { evaluateOrFail } from "../tasks/sweep.ts";
import { spreadOut, type TrainingPoint } from "./training-set.ts";

const MAX_WITNESSES = 8;

/**
 * The residual also vanishes at solutions that leave an unseen mode unstable. So where it is the only indicator, the
 * trace of X is set against the true one at a few outlying points. Returns those at which it is far off.
 */
export async function findWrongSolutions(
  model: ReducedModel,
  tried: readonly TrainingPoint[],
  tolerance: number,
  solve: (points: (readonly number[])[]) => Promise<LowRankSolution[]>,
): Promise<TrainingPoint[]> {
  const distance = ({ shares }: TrainingPoint): number => shares.reduce((sum, share) => sum + Math.abs(share - 0.5), 0);
  const blind = tried.filter(({ kind }) => kind === "residual").sort((a, b) => distance(b) - distance(a));
  const witnesses = spreadOut(blind, MAX_WITNESSES);
  const solutions = await solve(witnesses.map(({ point }) => point));
  const evaluator = new Evaluator(model);
  return witnesses.flatMap((witness, index) => {
    const trace = solutions[index].eigenvalues.reduce((sum, value) => sum + value, 0);
    const found = evaluateOrFail(evaluator, witness.point)?.Z.data.reduce((sum, entry) => sum + entry * entry, 0) ?? 0;
    return Math.abs(trace - found) > Math.sqrt(tolerance) * trace ? { ...witness, value: 1 } : [];
  });
}
