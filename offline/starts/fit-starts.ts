// Solutions of the reduced equation over the whole box, stored so that a query need not solve it. No proof rests on them.

import { relativeBound } from "../../online/evaluation.ts";
import type { Evaluator } from "../../online/evaluator.ts";
import { solveSystem, solveWeighted } from "../../online/solve/solution.ts";
import { loadStarts } from "../../online/solve/stored-starts.ts";
import { unless } from "../../src/base/errors.ts";
import type { Dense } from "../../src/base/matrix.ts";
import { seededRandom } from "../../src/base/random.ts";
import { columnNorms, mapDense } from "../../src/dense/dense.ts";
import type { Block } from "../../src/kernels/block.ts";
import type { BuildReport, ReducedModel, Starts } from "../../src/model/model-data.ts";
import { gainImage } from "../../src/riccati/reduced/equation.ts";
import { withEvaluator } from "../reduction/indicator.ts";
import { randomUnitPoints, toPoint } from "../reduction/sampling.ts";
import type { TaskRunner } from "../runtime/tasks.ts";
import { type AxisSeries, findSeries, warpedNodes } from "./axis-series.ts";
import { toCoefficients, toTrain } from "./chebyshev-train.ts";
import { Sampler } from "./sampler.ts";

/** A smaller equation is solved about as quickly as its bound is found. */
const LEAST_SIZE = 16;
/** With more parameters, a grid is out of reach. */
const MOST_AXES = 3;
/** The limits on the solves of a fit, and on their number times N³. The second stands for a few seconds. */
const [MOST_SOLVES, MOST_WORK] = [6000, 2e9];
/** With more entries than this times N³, the series takes half as long as the solver. */
const MOST_ENTRIES = 6;
/** A series aims at the solver's accuracy, or at this share of the tolerance if that is more. */
const TOLERANCE_SHARE = 1e-5;
/**
 * The shares of that aim that are tried in turn: for the series, and beside those for the train. What the train leaves out
 * is no change between solutions, so the bound magnifies it far more.
 */
const [SERIES_SHARES, TRAIN_SHARES] = [
  [0.1, 0.002],
  [3, 0.3, 0.04, 0.012, 0.003],
];
/** At most test points, the bound may grow by this factor. At the others it may grow by this share of the worst bound. */
const [BOUND_GROWTH, WORST_SHARE] = [1.01, 0.03];
/** At each, the gain may move by this share of the tolerance. */
const GAIN_SHARE = 3e-3;
const TESTS_PER_AXIS = 8;

/** What the starts are held to at one test point. */
interface Reference {
  readonly point: readonly number[];
  readonly bound: number;
  /** Kᵀ in the coordinates of the images, and its norm. */
  readonly gain: Dense;
  readonly gainNorm: number;
}

/** The answer for a given X, or for that of the solver. `null` if there is none. */
function answerAt(evaluator: Evaluator, point: readonly number[], start?: () => Block): Reference | null {
  const { model, workspace } = evaluator;
  const answer = (): Reference => {
    const here = evaluator.open(point);
    const { system, truncation } = here;
    const X = start?.() ?? solveWeighted(model, system.weighted(model.size), truncation);
    const found = here.evaluate(model.size, false, X);
    const gain = gainImage(system.userImages, solveSystem(system, model.size, truncation, X), model.equation).save();
    return { point, bound: relativeBound(found), gain, gainNorm: found.gainNorm };
  };
  return workspace.scope(() => unless(null, answer));
}

function findReferences(model: ReducedModel): (Reference | null)[] {
  const { parameters } = model;
  const unitPoints = randomUnitPoints(parameters.length, TESTS_PER_AXIS * parameters.length, seededRandom(5));
  return withEvaluator(model, (evaluator) =>
    unitPoints.map((unitPoint) => answerAt(evaluator, toPoint(parameters, unitPoint))),
  );
}

/** Whether the answers from the starts are as good as those of the solver. */
function passes(
  model: ReducedModel,
  starts: Starts,
  references: readonly (Reference | null)[],
  tolerance: number,
): boolean {
  return withEvaluator(model, (evaluator) => {
    const startAt = loadStarts(model, starts, evaluator.workspace);
    let grown = 0;
    const passesAt = (solved: Reference | null): boolean => {
      const stored = solved && answerAt(evaluator, solved.point, () => startAt(solved.point));
      if (!solved || !stored) return false;
      const moved = Math.hypot(...columnNorms(mapDense(stored.gain, (entry, k) => entry - solved.gain.data[k])));
      const excess = stored.bound - BOUND_GROWTH * solved.bound;
      if (excess > 0) grown++;
      return excess <= WORST_SHARE * starts.limit && moved <= GAIN_SHARE * tolerance * solved.gainNorm;
    };
    return references.every(passesAt) && 4 * grown <= references.length;
  });
}

/** There are none where they would cost too much, or fail their test. */
async function fitStarts(
  model: ReducedModel,
  { indicator, worst, tolerance, gainTolerance }: BuildReport,
  runner: TaskRunner,
  regions: number,
): Promise<Starts | undefined> {
  const { size, parameters } = model;
  const axes = parameters.filter(({ min, max }) => min < max).length;
  // A bound on the gain has no room to spare, and a query does not look at it.
  const isSuited = indicator === "certified" && !gainTolerance && !model.algebraic && !model.whole;
  if (!isSuited || !worst || size < LEAST_SIZE || axes < 1 || axes > MOST_AXES) return undefined;
  const errors = SERIES_SHARES.map((share) => share * Math.max(model.accuracy, TOLERANCE_SHARE * tolerance));
  const sampler = new Sampler(
    model,
    runner,
    errors[0] * Math.min(...TRAIN_SHARES),
    Math.min(MOST_SOLVES, MOST_WORK / size ** 3) / regions,
  );
  const series: AxisSeries[] = [];
  for (const axis of parameters.keys()) {
    const found = await findSeries(sampler, parameters.length, axis, errors[0]);
    if (!found) return undefined;
    series.push(found);
  }
  const warps = series.map(({ warp }) => warp);
  const norm = Math.min(...series.map(({ norm }) => norm));
  let references: (Reference | null)[] | undefined;
  for (const error of errors) {
    const counts = series.map(({ terms }) => Math.ceil(terms(error)));
    const values =
      counts.every((count) => count >= 1 && count <= MOST_SOLVES) &&
      (await sampler.onGrid(warps.map((warp, axis) => warpedNodes(warp, counts[axis]))));
    if (!values) break;
    const coefficients = toCoefficients(values, counts);
    for (const share of TRAIN_SHARES) {
      const starts = { cores: toTrain(coefficients, counts, share * error * norm), warps, limit: worst };
      if (starts.cores.reduce((sum, { data }) => sum + data.length, 0) > MOST_ENTRIES * size ** 3) return undefined;
      references ??= findReferences(model);
      if (passes(model, starts, references, tolerance)) return starts;
    }
  }
  return undefined;
}

/** The model with starts, if it can have them. It may be one of so many `regions`, which then share the budget. */
export async function withStarts<Model extends ReducedModel>(
  model: Model,
  build: BuildReport,
  runner: TaskRunner,
  regions: number = 1,
): Promise<Model> {
  const starts = await fitStarts(model, build, runner, regions);
  return starts ? { ...model, starts } : model;
}
