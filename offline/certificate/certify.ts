import { storageNorm } from "../../online/certified-bound.ts";
import { findDissipation } from "../../online/dissipation.ts";
import { Evaluator } from "../../online/evaluator.ts";
import { compileCoefficients } from "../../src/model/affine.ts";
import { type Certificate, CORNER } from "../../src/model/certificate.ts";
import type { Problem } from "../../src/model/problem.ts";
import { centralShift, ORIGIN } from "../../src/riccati/low-rank/poles.ts";
import { describePoint, findTimeScale } from "../full-solver.ts";
import type { Reduction } from "../greedy/reduction.ts";
import { evaluateOrFail } from "../tasks/sweep.ts";
import type { TaskRunner } from "../tasks/tasks.ts";
import { CellBuilder } from "./cell-builder.ts";
import { centreOf } from "./cell-geometry.ts";
import { hasStorage } from "./storage.ts";
import { type Looseness, subdivide } from "./subdivision.ts";
import { candidateWeights, describeWeight, type Weight, weightMatrix } from "./weight.ts";
import { WeightedGram } from "./weighted-gram.ts";

export interface Certification {
  readonly certificate: Certificate | null;
  readonly gram: WeightedGram | null;
  readonly uncertified: string | null;
}

export interface CertifyContext {
  readonly problem: Problem;
  readonly order: Int32Array;
  readonly runner: TaskRunner;
  /** A small first basis, on which the choices are compared. */
  readonly pilot: Reduction;
  readonly norm: number;
  readonly tolerance: number;
}

const OUTPUT_SHARES = [0.5, 0.05, 0.25, 0.75, 0.9];

const ADVICE = "Give a storage matrix P in the problem file, or check the model with `rbdare verify`";
const FAILURES = {
  asymmetry:
    'no certificate exists, as in continuous time it needs a symmetric E and no P, or E = I and a constant P. Use "dare" with "discretize", or check the model with `rbdare verify`',
  storage: `no certificate exists, as the storage matrix P or E + Eᵀ − P is not positive definite. ${ADVICE}`,
  inequality: `no certificate exists, as xᵀPx can grow in a direction that the cost does not see. ${ADVICE}`,
};

interface Choice {
  readonly weight: Weight;
  readonly gram: WeightedGram;
  readonly decay: number;
  readonly outputShare: number;
  readonly score: number;
}

/** Chooses S, covers the box with cells, and says why where it cannot. */
export async function certify(context: CertifyContext): Promise<Certification> {
  const { problem, runner, pilot, norm } = context;
  if (!hasStorage(problem)) return { certificate: null, gram: null, uncertified: FAILURES.asymmetry };
  const builder = new CellBuilder(problem, runner, norm);
  const choice = await chooseWeight(context, builder);
  if (typeof choice === "string") return { certificate: null, gram: null, uncertified: FAILURES[choice] };

  const { weight, gram, outputShare } = choice;
  const evaluator = new Evaluator(pilot.toModel({ certificate: null, gram, uncertified: null }));
  const looseness: Looseness = (cell, point) =>
    evaluator.workspace.scope(() => {
      const dissipation = cell && findDissipation(evaluator.assemble(point), cell, outputShare);
      return dissipation ? Math.log(storageNorm(dissipation, norm) / dissipation.decay) : Infinity;
    });
  const { cells, gap } = await subdivide(
    problem,
    builder,
    { weight, guess: choice.decay, watchOutputs: true },
    looseness,
  );
  const uncertified =
    gap &&
    `the certificate leaves out a part of the box, near ${describePoint(problem, gap)}. Narrow the ranges, or give a storage matrix P in the problem file`;
  if (cells.length === 0) return { certificate: null, gram: null, uncertified };
  return { certificate: { weight: describeWeight(problem, weight), outputShare, cells }, gram, uncertified };
}

/** A rate of decay in the middle of the closed loop's: per step, or per unit of time. */
function typicalRate({ problem, pilot }: CertifyContext): number {
  const shift = centralShift([ORIGIN, ...pilot.poles]);
  const timeScale = findTimeScale(problem);
  return timeScale ? (1 - shift) / (1 + shift) / timeScale : 1 - Math.abs(shift);
}

/** Tries each S at the centre of the box, and keeps the one under which the pilot basis gets the least bound. */
async function chooseWeight(context: CertifyContext, builder: CellBuilder): Promise<Choice | keyof typeof FAILURES> {
  const { problem, order, runner, pilot, tolerance } = context;
  const centre = centreOf(problem.parameters);
  const box = problem.parameters.map((parameter, axis) => ({ ...parameter, min: centre[axis], max: centre[axis] }));
  const attempts = candidateWeights(problem, compileCoefficients(problem)(centre), typicalRate(context)).map(
    async (candidate) => {
      const definite = await runner.run("weight", candidate);
      return (
        definite && {
          ...definite,
          ...(await builder.build(box, { weight: definite.weight, guess: null, watchOutputs: true })),
        }
      );
    },
  );
  let best: Choice | undefined;
  let failure: keyof typeof FAILURES = "storage";
  for (const attempt of await Promise.all(attempts)) {
    if (attempt?.corners[0] === "inequality") failure = "inequality";
    if (!attempt?.cell) continue;
    const { weight, least, cell } = attempt;
    const gram = new WeightedGram(weightMatrix(problem, weight), least, order);
    const model = pilot.toModel({ certificate: null, gram, uncertified: null });
    for (const outputShare of OUTPUT_SHARES) {
      const evaluator = new Evaluator({ ...model, certificate: { weight: "", outputShare, cells: [cell] } });
      const indicator = evaluateOrFail(evaluator, centre)?.indicator;
      // The allowance for rounding varies much over the box, and has to stay well below the tolerance everywhere.
      const score = indicator ? indicator.linear * (1 + (300 * indicator.floor) / tolerance) : Infinity;
      if (!best || score < best.score)
        best = { weight, gram, outputShare, score, decay: cell.corners.data[CORNER.decay] };
    }
  }
  return best ?? failure;
}
