import { storageNorm } from "../../online/certified-bound.ts";
import { findDissipation } from "../../online/dissipation.ts";
import { Evaluator } from "../../online/evaluator.ts";
import { Workspace } from "../../src/kernels/workspace.ts";
import { compileCoefficients } from "../../src/model/affine.ts";
import { type Cell, type Certificate, CORNER } from "../../src/model/certificate.ts";
import { probePoints } from "../../src/model/coefficients.ts";
import type { ReducedModel } from "../../src/model/model-data.ts";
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

/** The allowance for rounding grows with the basis, so that of the pilot has to stay this far below the tolerance. */
const FRINGE_SHARE = 0.1;

const FAILURES = {
  asymmetry:
    'no certificate exists, as in continuous time it needs a symmetric E and no P, or E = I and a constant P. Use "dare" with "discretize", or check the model with `rbdare verify`',
  storage:
    "no certificate exists, as the storage matrix P or E + Eᵀ − P is not positive definite. Give another P, or none",
  mass: "no certificate exists, as E + Eᵀ is not positive definite, which no P can make up for. Order, sign and scale the equations so that xᵀEx is an energy, or check the model with `rbdare verify`",
  inequality:
    "no certificate exists, as xᵀPx can grow in a direction that the cost does not see. Weigh that direction in C, give a storage matrix P (in continuous time only with E = I), or check the model with `rbdare verify`",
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
  const model = pilot.toModel({ certificate: null, gram, uncertified: null });
  const evaluator = new Evaluator(model);
  const looseness: Looseness = (cell, point) =>
    evaluator.workspace.scope(() => {
      const dissipation = cell && findDissipation(evaluator.assemble(point), cell, outputShare);
      return dissipation ? Math.log(storageNorm(dissipation, norm) / dissipation.decay) : Infinity;
    });
  const { cells: proven, gap } = await subdivide(
    problem,
    builder,
    { weight, guess: choice.decay, watchOutputs: true },
    looseness,
  );
  const cells = gap ? withoutFringe(model, proven, outputShare, context.tolerance) : proven;
  const uncertified =
    gap &&
    `the certificate leaves out a part of the box, near ${describePoint(problem, gap)}. Narrow the ranges, or give a storage matrix P in the problem file`;
  if (cells.length === 0) return { certificate: null, gram: null, uncertified };
  return { certificate: { weight: describeWeight(problem, weight), outputShare, cells }, gram, uncertified };
}

/**
 * Towards a gap, c falls to zero and the bound grows without limit, whatever the basis. The cells in which rounding
 * alone would use up the tolerance are left to the estimate, as the gap is.
 */
function withoutFringe(model: ReducedModel, cells: readonly Cell[], outputShare: number, tolerance: number): Cell[] {
  const workspace = new Workspace();
  const floors = cells.map((cell) =>
    workspace.scope(() => {
      const certificate = { weight: "", outputShare, cells: [cell] };
      const evaluator = new Evaluator({ ...model, certificate }, workspace);
      const box = model.parameters.map((entry, axis) => ({ ...entry, min: cell.lower[axis], max: cell.upper[axis] }));
      const points = probePoints(box, [...box.keys()]);
      return Math.max(...points.map((point) => evaluateOrFail(evaluator, point)?.indicator?.floor ?? 0));
    }),
  );
  // A tolerance that no cell can meet is no reason to give up the best of them.
  const limit = Math.max(FRINGE_SHARE * tolerance, 10 * Math.min(...floors));
  return cells.filter((_, index) => floors[index] <= limit);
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
  let failure: keyof typeof FAILURES = problem.P ? "storage" : "mass";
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
