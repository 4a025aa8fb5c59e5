import type { Complex } from "../../src/dense/complex.ts";
import type { LowRankSolution } from "../../src/riccati/low-rank/low-rank-dare.ts";
import { type Certification, certify } from "../certificate/certify.ts";
import type { TaskContext, TaskRunner } from "../tasks/tasks.ts";
import { dominantModes, gramOfFactor, missingPart } from "./pod.ts";
import { Reduction } from "./reduction.ts";
import { toPoint } from "./sampling.ts";

/** The pilot basis goes down to this share of the largest singular value. */
const PILOT_SHARE = 1e-5;

/**
 * The certificate, with its choices made on a pilot basis. Two opposite corners give a small one that is fair, and not
 * exact, at the centre.
 */
export async function certifyWithPilot(
  { problem, analysis }: TaskContext,
  runner: TaskRunner,
  tolerance: number,
  solve: (points: number[][]) => Promise<LowRankSolution[]>,
): Promise<Certification & { poles: Complex[] }> {
  const { parameters } = problem;
  const ends = [0, 1].map((share) => toPoint(parameters, Array(parameters.length).fill(share)));
  const solutions = await solve(`${ends[0]}` === `${ends[1]}` ? [ends[0]] : ends);
  const pilot = new Reduction(problem);
  for (const solution of solutions) {
    pilot.poles.push(...solution.poles);
    const part = missingPart(pilot.basis, solution.Z, gramOfFactor(solution));
    const count = (values: number[]): number =>
      Math.min(values.length, values.filter((value) => value > PILOT_SHARE * solution.eigenvalues[0]).length + 3);
    if (part) pilot.extend(dominantModes(pilot.basis, [[part, part.norm]], count));
  }
  const product = solutions.reduce((total, { eigenvalues }) => total * (eigenvalues[0] ?? 1), 1);
  const norm = product ** (1 / solutions.length);
  return { ...(await certify({ problem, order: analysis.order, runner, pilot, norm, tolerance })), poles: pilot.poles };
}
