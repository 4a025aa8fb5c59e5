import { type Dense, denseColumns } from "../../src/dense/dense.ts";
import { compileCoefficients, multiplyTransposed } from "../../src/model/affine.ts";
import type { BuildReport, BuildStep, ModelData, ReducedModel } from "../../src/model/model-data.ts";
import { namePoint } from "../../src/model/parameters.ts";
import type { LowRankSolution } from "../../src/riccati/low-rank/low-rank-dare.ts";
import { denseFromSparse, sparseIdentity } from "../../src/sparse/sparse.ts";
import type { BuildSettings } from "../build-options.ts";
import type { Certification } from "../certificate/certify.ts";
import { findRefutation } from "../estimator/refutation.ts";
import { trainEstimator } from "../estimator/train-estimator.ts";
import { fingerprint } from "../fingerprint.ts";
import type { TaskContext, TaskRunner } from "../tasks/tasks.ts";
import { certifyWithPilot } from "./pilot.ts";
import { countByEnergy, dominantModes, gramOfFactor, missingPart, type Remainder } from "./pod.ts";
import { Reduction } from "./reduction.ts";
import { cornerShares, gridShares } from "./sampling.ts";
import { SnapshotStore } from "./snapshot-store.ts";
import { spreadOut, type TrainingPoint, TrainingSet } from "./training-set.ts";
import { findWrongSolutions } from "./witnesses.ts";

/** A round adds the modes whose singular value is at least this share of the largest. */
const MODE_SHARE = 0.15;
/**
 * Projections that miss a few waves are often unstable. Without a certificate, this share of the states grows to all.
 */
const NEARLY_FULL = 0.75;
/** The online solver stops at this share of the tolerance, which is far below the error of the basis. */
const SOLVER_SHARE = 1e-5;
/** A point that has its snapshot already goes first, unless it is better than the worst by this factor. */
const REUSE_FACTOR = 3;
const MAX_STUCK_POINTS = 4;
/**
 * The test β ≤ 1 of an estimate may need a far smaller error than the tolerance does. It is pursued up to this size.
 */
const MAX_SIZE_FOR_ESTIMATES = 200;

/**
 * The low-rank factor greedy algorithm (Wittwar, Schmidt and Haasdonk, Algorithm 1): find the points that the basis
 * serves worst, solve there, and add the dominant modes of what the basis misses.
 */
export class Greedy {
  private readonly context: TaskContext;
  private readonly runner: TaskRunner;
  private readonly settings: BuildSettings;
  private readonly snapshots: SnapshotStore;
  private readonly training: TrainingSet;
  /** Points at which the basis holds the whole solution, or the bound is all rounding, and that fail all the same. */
  private readonly stuck = new Set<string>();

  constructor(context: TaskContext, runner: TaskRunner, settings: BuildSettings) {
    this.context = context;
    this.runner = runner;
    this.settings = settings;
    this.snapshots = new SnapshotStore(runner);
    this.training = new TrainingSet(context.problem.parameters, runner, settings.indicator);
  }

  async run(): Promise<ModelData> {
    const { problem } = this.context;
    const { settings, training, stuck } = this;
    const { tolerance, trainingGrid: grid, maxSize } = settings;
    const dimension = problem.parameters.length;
    training.add(grid ? gridShares(dimension, grid) : [...gridShares(dimension, 1), ...cornerShares(dimension)]);
    if (!grid) training.addFresh(16);
    settings.onProgress({ stage: "certificate" });
    const certification = await certifyWithPilot(this.context, this.runner, tolerance, (points) =>
      this.solve(points, false),
    );
    let space =
      certification.uncertified && problem.equation === "dare" ? await trainEstimator(problem, this.runner) : null;
    const isCertified = !certification.uncertified && settings.indicator === "bound";
    const reduction = new Reduction(problem, Math.max(Number.EPSILON, isCertified ? SOLVER_SHARE * tolerance : 0));
    reduction.poles.push(...certification.poles);
    reduction.extend(settings.initialBasis);

    const history: BuildStep[] = [];
    // Once a point is stuck above the tolerance, there is no use in taking the others far below it.
    let target = tolerance;
    const fails = ({ value, point }: TrainingPoint): boolean => !(value <= target) && !stuck.has(`${point}`);
    let model: ReducedModel = reduction.toModel(certification, space);
    let stop: BuildReport["stop"] | undefined;
    while (!stop) {
      if (model.size !== reduction.basis.size) model = reduction.toModel(certification, space);
      if (model.size >= Math.min(maxSize, MAX_SIZE_FOR_ESTIMATES)) training.relax();
      const batch = grid ? Infinity : sweepBatch(model.size);
      const failing =
        (await training.sweep(model, batch, fails)) || (!grid && (await training.explore(model, batch, fails)));
      const ranked = training.current(model);
      if (history.at(-1)?.size === model.size) history.pop();
      history.push(this.describe(model, ranked[0]));
      settings.onProgress({ stage: "greedy", step: history.length, ...history[history.length - 1] });
      const finished = !failing || stuck.size >= MAX_STUCK_POINTS;
      const refuted =
        space && (finished || model.size >= maxSize) && findRefutation(problem, model, reduction.basis, space);
      if (refuted) {
        // Estimates that are known to be wrong somewhere, and that the basis cannot put right, are given up.
        if (model.size >= maxSize || (await this.extend(reduction, [refuted], target, certification)).length > 0) {
          space = null;
          model = reduction.toModel(certification);
          training.forget();
        }
      } else if (finished && training.relax()) stuck.clear();
      else if (finished && model.size < maxSize && (await this.mendHiddenModes(reduction, model, certification)))
        continue;
      else if (finished) stop = ranked[0].value <= tolerance ? "tolerance" : "stalled";
      else if (model.size >= maxSize) stop = "size-limit";
      else {
        const worst = this.choose(ranked.filter(fails));
        for (const { point, value } of await this.extend(reduction, worst, target, certification)) {
          stuck.add(`${point}`);
          if (value < 1) target = Math.max(target, value);
        }
      }
    }

    await training.sweep(model, Infinity, fails);
    const ranked = training.current(model);
    const { worst } = this.describe(model, ranked[0]);
    const kinds = ranked.map(({ kind }) => kind);
    const indicator = (["residual", "estimated"] as const).find((kind) => kinds.includes(kind)) ?? "certified";
    return {
      ...model,
      fingerprint: fingerprint(problem),
      build: { tolerance, indicator, stop, worst, points: ranked.length, history },
      ...reduction.finalParts(),
    };
  }

  /** Returns whether the basis grew. */
  private async mendHiddenModes(
    reduction: Reduction,
    model: ReducedModel,
    certification: Certification,
  ): Promise<boolean> {
    const { indicator, tolerance } = this.settings;
    if (!certification.uncertified || indicator !== "bound") return false;
    const wrong = await findWrongSolutions(model, this.training.current(model), tolerance, (points) =>
      this.solve(points, true),
    );
    if (wrong.length > 0) await this.extend(reduction, wrong, tolerance, certification);
    return reduction.basis.size > model.size;
  }

  private choose(failing: readonly TrainingPoint[]): TrainingPoint[] {
    const { podEnergy, snapshotsPerRound } = this.settings;
    const known = failing.filter(
      ({ point, value }) => REUSE_FACTOR * value >= failing[0].value && this.snapshots.has(point),
    );
    return spreadOut(podEnergy === undefined && known.length > 0 ? known : failing, snapshotsPerRound);
  }

  /** The Gram matrix of EᵀZ in the norm of the certificate's residual, or without a certificate that of Z. */
  private importance(
    solution: LowRankSolution,
    point: readonly number[],
    { gram }: Certification,
    { basis }: Reduction,
  ): Dense {
    const { problem } = this.context;
    if (!gram) return gramOfFactor(solution);
    return gram.of(multiplyTransposed(problem.E, compileCoefficients(problem)(point), solution.Z), basis.workspace);
  }

  private describe({ size, parameters }: ReducedModel, { value, point, kind }: TrainingPoint): BuildStep {
    return {
      size,
      worst: value < Infinity ? value : null,
      point: namePoint(parameters, point),
      indicator: kind,
      snapshots: this.snapshots.count,
    };
  }

  private solve(points: readonly (readonly number[])[], uncertified: boolean): Promise<LowRankSolution[]> {
    // A certificate excludes unstable modes that the cost does not see, and an estimate needs all digits for β ≤ 1.
    const tolerance = Math.min(1e-10, Math.max(1e-14, uncertified ? 0 : 1e-8 * this.settings.tolerance));
    return this.snapshots.get(points, { tolerance, checkStability: uncertified });
  }

  /** Extends the basis for the given points, and returns those for which it can do nothing. */
  private async extend(
    reduction: Reduction,
    worst: readonly TrainingPoint[],
    target: number,
    certification: Certification,
  ): Promise<TrainingPoint[]> {
    const { certificate, uncertified } = certification;
    const { podEnergy, maxSize } = this.settings;
    const { basis } = reduction;
    if (!certificate && podEnergy === undefined && basis.rows <= maxSize && basis.size >= NEARLY_FULL * basis.rows) {
      return reduction.extend(denseFromSparse(sparseIdentity(basis.rows))) > 0 ? [] : [...worst];
    }
    const open = worst.filter(({ value, floor }) => !(floor > target && value < 2 * floor));
    const solutions = await this.solve(
      open.map(({ point }) => point),
      !certificate || uncertified !== null,
    );
    const parts = new Map<TrainingPoint, Remainder>();
    solutions.forEach((solution, index) => {
      reduction.poles.push(...solution.poles);
      const gram =
        podEnergy === undefined ? this.importance(solution, open[index].point, certification, reduction) : undefined;
      const part = missingPart(basis, solution.Z, gram);
      if (part) parts.set(open[index], part);
    });
    if (parts.size === 0) return [...worst];

    // Each remainder is scaled to its point's indicator, so a singular value tells what its mode would take off that.
    const scaled = [...parts].map(([{ value }, part]) => [part, Math.min(value, Math.max(1, 10 * target))] as const);
    const count = (values: number[]): number =>
      podEnergy === undefined
        ? values.filter((value) => value >= Math.max(MODE_SHARE * values[0], 0.5 * target)).length
        : countByEnergy(values, podEnergy);
    const modes = dominantModes(basis, scaled, count);
    const gained = reduction.extend(denseColumns(modes, 0, Math.min(modes.columns, maxSize - basis.size)));
    return worst.filter((entry) => gained === 0 || !parts.has(entry));
  }
}

/** A query costs N³, so the larger the basis, the fewer points are tried before it is extended again. */
function sweepBatch(size: number): number {
  return size <= 50 ? 64 : size <= 100 ? 32 : 16;
}
