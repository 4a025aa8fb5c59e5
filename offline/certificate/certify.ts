import { setImmediate } from "node:timers/promises";
import { isLoose, LOOSE, proveSolution } from "../../online/bounds/certified.ts";
import { chargeToCost, type Dissipation, findInequality } from "../../online/bounds/dissipation.ts";
import { Evaluator } from "../../online/evaluator.ts";
import { solveSystem } from "../../online/solve/solution.ts";
import { unless } from "../../src/base/errors.ts";
import type { Dense } from "../../src/base/matrix.ts";
import { type Complex, ORIGIN } from "../../src/dense/complex.ts";
import { Workspace } from "../../src/kernels/block.ts";
import { compileCoefficients } from "../../src/model/affine.ts";
import { type Cell, type Certificate, CORNER } from "../../src/model/certificate.ts";
import { probePoints } from "../../src/model/coefficients.ts";
import type { ReducedModel } from "../../src/model/model-data.ts";
import { centreOf } from "../../src/model/parameters.ts";
import type { Problem } from "../../src/model/problem.ts";
import { centralShift } from "../../src/riccati/reduced/shifts.ts";
import { dropZeros } from "../../src/sparse/sparse.ts";
import type { Form } from "../reduction/form.ts";
import { findTimeScale } from "../reduction/full-solver.ts";
import { evaluateOrFail } from "../reduction/indicator.ts";
import type { Certification, Reduction } from "../reduction/reduction.ts";
import { WeightedGram } from "../reduction/weighted-gram.ts";
import { type CellAttempt, CellBuilder, type CellRecipe, type CertificateTasks } from "./cell-builder.ts";
import type { Box } from "./cell-geometry.ts";
import { hasStorage } from "./storage.ts";
import { type Looseness, subdivide } from "./subdivision.ts";
import {
  candidateWeights,
  type DefiniteWeight,
  describeWeight,
  holdsLoss,
  type Weight,
  WeightFamily,
} from "./weight.ts";

export interface CertifyContext extends Form {
  readonly order: Int32Array;
  readonly runner: CertificateTasks;
  /** Makes a small first basis, on which the choices are compared. It has the sensors, if there are any. */
  readonly makePilot: () => Reduction;
  /** Closed-loop poles of its solutions. */
  readonly poles: readonly Complex[];
  readonly virtualSensors?: Dense;
  readonly norm: number;
  readonly tolerance: number;
  /** Whether it pays to spare weights that can gain little. */
  readonly isLarge: boolean;
}

const OUTPUT_SHARES = [0.5, 0.05, 0.25, 0.75, 0.9];

/** The allowance for rounding grows with the basis, so that of the pilot has to stay this far below the tolerance. */
const FLOOR_SHARE = 0.1;

/** The proof from the closed loop doubles the time of a query, and needs a larger basis. It has to gain this factor. */
const WORTHWHILE_LOOP = 3;

/** Where the inequality holds with this share of the loss, a weight without the loss can hardly do better. */
const AMPLE_DECAY = 0.5;

/** How queries are to use the cells. */
type Usage = Pick<Certificate, "closedLoop" | "prefersCost" | "outputShare">;

/** Which assumption fails; for a gap, a point in it. */
export type Failure = "algebraic" | "asymmetry" | "storage" | "mass" | "inequality" | { readonly gap: number[] };

/** `uncertified` is left for the caller to word. */
export type Verdict = Omit<Certification, "uncertified"> & {
  readonly failure: Failure | null;
  /** How the cells were made. */
  readonly recipe?: CellRecipe;
};

/** A weight, and how it does at the centre of the box. */
interface Choice extends DefiniteWeight {
  /** The pilot basis, with its residual in the norm of this weight. */
  readonly model: ReducedModel;
  readonly decay: number;
  readonly usage: Usage;
  readonly score: number;
}

type WeightAttempt = CellAttempt & Pick<Choice, "model"> & { readonly definite: DefiniteWeight };

const failed = (failure: Failure): Verdict => ({ certificate: null, gram: null, failure });

const withCell = (model: ReducedModel, cell: Cell, usage: Usage): ReducedModel => ({
  ...model,
  certificate: { weight: "", ...usage, cells: [cell] },
});

function centreAsBox({ parameters }: Problem): Box {
  const centre = centreOf(parameters);
  return parameters.map((parameter, axis) => ({ ...parameter, min: centre[axis], max: centre[axis] }));
}

/** Chooses S, covers the box with cells, and says why where it cannot. */
export async function certify(context: CertifyContext): Promise<Verdict> {
  const { problem, order, runner, norm, virtualSensors } = context;
  if (!hasStorage(problem)) return failed("asymmetry");
  const builder = new CellBuilder(context, runner, norm, virtualSensors);
  const theta = compileCoefficients(problem)(centreOf(problem.parameters));
  let family: WeightFamily | undefined;
  const gramOf = ({ weight, least }: DefiniteWeight): WeightedGram => {
    family ??= new WeightFamily(problem, theta);
    return new WeightedGram(dropZeros(family.matrix(weight)), least, order);
  };
  const choices = await rankWeights(context, builder, theta, gramOf);
  if (typeof choices === "string") return failed(choices);

  for (const choice of choices) {
    const { weight, model, usage } = choice;
    const recipe = { weight, guess: choice.decay, watchOutputs: true };
    const [{ cells: proven, gap }, gram] = await Promise.all([
      subdivide(problem, builder, recipe, loosenessOf(choice, norm)),
      meanwhile(() => gramOf(choice)),
    ]);
    // The weights were ranked without proofs. One for which rounding rules out even that of the centre gives way.
    if (gap && !(await builder.build(centreAsBox(problem), recipe)).cell) continue;
    const cells = gap ? withoutLooseCells(model, proven, usage, context.tolerance) : proven;
    const failure = gap && { gap };
    if (cells.length === 0) return { certificate: null, gram: null, failure };
    return {
      certificate: { weight: describeWeight(problem, weight), ...usage, cells },
      gram,
      virtualSensors,
      failure,
      recipe: { ...recipe, watchOutputs: cells[0].outputMix.columns > 0 },
    };
  }
  return failed("inequality");
}

/** Does work on this thread once the tasks that were just started are on their way. */
async function meanwhile<Result>(work: () => Result): Promise<Result> {
  await setImmediate();
  return work();
}

function loosenessOf({ model, usage }: Choice, norm: number): Looseness {
  const evaluator = new Evaluator(model);
  return (cell, point) =>
    evaluator.workspace.scope(() => {
      const system = evaluator.assemble(point);
      const inequality = cell && findInequality(system, cell);
      if (!inequality) return Infinity;
      const dissipation = chargeToCost(system, inequality, usage.outputShare);
      // With a Stein equation, G is rarely more than some multiple of P.
      const growth = ((dissipation?.supplyWeight ?? Infinity) * norm) / inequality.inverseStorage;
      const limit = dissipation && usage.prefersCost ? Infinity : LOOSE;
      return Math.log((inequality.inverseStorage * (1 + Math.min(growth, limit))) / (dissipation ?? inequality).decay);
    });
}

/**
 * Towards a gap, c falls to zero and the bound grows without limit, whatever the basis. The cells in which rounding
 * alone would use up the tolerance are left to the estimate, as the gap is.
 */
function withoutLooseCells(model: ReducedModel, cells: readonly Cell[], usage: Usage, tolerance: number): Cell[] {
  const workspace = new Workspace();
  const floors = cells.map((cell) =>
    workspace.scope(() => {
      const evaluator = new Evaluator(withCell(model, cell, usage), workspace);
      const box = model.parameters.map((entry, axis) => ({ ...entry, min: cell.lower[axis], max: cell.upper[axis] }));
      const points = probePoints(box, [...box.keys()]);
      return Math.max(...points.map((point) => evaluateOrFail(evaluator, point)?.indicator?.floor ?? 0));
    }),
  );
  // A tolerance that no cell can meet is no reason to give up the best of them.
  const limit = Math.max(FLOOR_SHARE * tolerance, 10 * Math.min(...floors));
  return cells.filter((_, index) => floors[index] <= limit);
}

/** A rate of decay in the middle of the closed loop's: per step, or per unit of time. */
function typicalRate({ problem, poles }: CertifyContext): number {
  const shift = centralShift([ORIGIN, ...poles]);
  const timeScale = findTimeScale(problem);
  return timeScale ? (1 - shift) / (1 + shift) / timeScale : 1 - Math.abs(shift);
}

/** Whether a query at the centre would turn to the closed loop in vain, as where an integrator makes T as large as sX̂. */
function isLoopInVain(model: ReducedModel, cell: Cell, workspace: Workspace): boolean {
  return workspace.scope(() => {
    const evaluator = new Evaluator(withCell(model, cell, { outputShare: OUTPUT_SHARES[0] }), workspace);
    const { system, inequality, dissipation } = evaluator.open(centreOf(model.parameters));
    const solution = dissipation && unless(null, () => solveSystem(system, model.size));
    if (!inequality || !solution || !isLoose(inequality, dissipation, solution)) return false;
    const bound = (given: Dissipation | null): number => {
      const { residual, magnification } = proveSolution(system, inequality, given, solution);
      return residual.epsilon * magnification;
    };
    const fromCost = OUTPUT_SHARES.map((share) => bound(chargeToCost(system, inequality, share)));
    return Math.min(...fromCost) < WORTHWHILE_LOOP * bound(null);
  });
}

/** Tries each S at the centre of the box. The one under which the pilot basis gets the least bound comes first. */
async function rankWeights(
  context: CertifyContext,
  builder: CellBuilder,
  theta: readonly number[],
  gramOf: (weight: DefiniteWeight) => WeightedGram,
): Promise<Choice[] | Extract<Failure, string>> {
  const { problem, runner, tolerance } = context;
  // It is made while the workers start on the weights, and its memory is free again before the cells need theirs.
  let basis: Reduction | undefined;
  const pilot = (): Reduction => {
    basis ??= context.makePilot();
    return basis;
  };
  const tryWeight = async (candidate: Weight): Promise<WeightAttempt[]> => {
    const [definite] = await Promise.all([runner.weight(candidate), meanwhile(pilot)]);
    if (!definite) return [];
    const recipe = { weight: definite.weight, guess: null, watchOutputs: true, unproven: true } as const;
    const [attempt, model] = await Promise.all([
      builder.build(centreAsBox(problem), recipe),
      meanwhile(() => pilot().toModel({ certificate: null, gram: gramOf(definite), uncertified: null })),
    ]);
    return [{ definite, model, ...attempt }];
  };
  const tryAll = async (weights: readonly Weight[]): Promise<WeightAttempt[]> =>
    (await Promise.all(weights.map(tryWeight))).flat();
  const candidates = candidateWeights(problem, theta, typicalRate(context));
  const postponed = context.isLarge ? candidates.filter((weight) => !holdsLoss(weight)) : [];
  const attempts = await tryAll(candidates.filter((weight) => !postponed.includes(weight)));
  if (!attempts.some(({ cell }) => cell && cell.corners.data[CORNER.decay] >= AMPLE_DECAY))
    attempts.push(...(await tryAll(postponed)));

  const workspace = new Workspace();
  const choices = attempts.flatMap(({ definite, model, cell }): Choice | [] => {
    if (!cell) return [];
    const prefersCost = isLoopInVain(model, cell, workspace);
    const scores = OUTPUT_SHARES.map((outputShare) => {
      const usage = { closedLoop: true, prefersCost, outputShare };
      const indicator = workspace.scope(
        () =>
          evaluateOrFail(new Evaluator(withCell(model, cell, usage), workspace), centreOf(problem.parameters))
            ?.indicator,
      );
      // The allowance for rounding varies much over the box, and has to stay well below the tolerance everywhere.
      return {
        usage,
        score: indicator ? indicator.linear * (1 + (300 * indicator.floor) / tolerance) : Infinity,
      };
    });
    return { ...definite, model, decay: cell.corners.data[CORNER.decay], ...scores.sort(byScore)[0] };
  });
  if (choices.length > 0) return choices.sort(byScore);
  return attempts.some(({ corners }) => corners[0] === "inequality")
    ? "inequality"
    : problem.P && !problem.lag
      ? "storage"
      : "mass";
}

function byScore(first: { score: number }, second: { score: number }): number {
  return first.score - second.score || 0;
}
