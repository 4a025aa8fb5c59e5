import { denseColumns } from "../../src/dense/dense.ts";
import type { BuildReport, BuildStep, ModelData, ReducedModel } from "../../src/model/model-data.ts";
import { namePoint } from "../../src/model/parameters.ts";
import type { LowRankSolution } from "../../src/riccati/low-rank/low-rank-dare.ts";
import type { BuildSettings } from "../build-options.ts";
import { type Certification, certify } from "../certificate/certify.ts";
import { fingerprint } from "../fingerprint.ts";
import type { TaskContext, TaskRunner } from "../tasks/tasks.ts";
import { countByEnergy, dominantModes, missingPart, type Remainder } from "./pod.ts";
import { Reduction } from "./reduction.ts";
import { cornerShares, gridShares, toPoint } from "./sampling.ts";
import { SnapshotStore } from "./snapshot-store.ts";
import { spreadOut, type TrainingPoint, TrainingSet } from "./training-set.ts";

/** A round adds the modes whose singular value is at least this share of the largest. */
const MODE_SHARE = 0.15;
/** The pilot basis, on which the certificate's choices are made, goes down to this share. */
const PILOT_SHARE = 1e-5;
const MAX_STUCK_POINTS = 4;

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
    this.training = new TrainingSet(context.problem.parameters, runner, {
      residualOnly: settings.indicator === "residual",
    });
  }

  async run(): Promise<ModelData> {
    const { problem } = this.context;
    const { settings, training, stuck } = this;
    const { tolerance, grid, maxSize } = settings;
    const dimension = problem.parameters.length;
    training.add(grid ? gridShares(dimension, grid) : [...gridShares(dimension, 1), ...cornerShares(dimension)]);
    if (!grid) training.addFresh(16);
    settings.onProgress({ stage: "certificate" });
    const certification = await this.certify();
    const reduction = new Reduction(problem);
    reduction.extend(settings.initialBasis);

    const history: BuildStep[] = [];
    // Once a point is stuck above the tolerance, there is no use in taking the others far below it.
    let target = tolerance;
    const fails = ({ value, point }: TrainingPoint): boolean => !(value <= target) && !stuck.has(`${point}`);
    let model: ReducedModel = reduction.toModel(certification);
    let stop: BuildReport["stop"] | undefined;
    while (!stop) {
      if (model.size !== reduction.basis.size) model = reduction.toModel(certification);
      const batch = grid ? Infinity : sweepBatch(model.size);
      const failing =
        (await training.sweep(model, batch, fails)) || (!grid && (await training.explore(model, batch, fails)));
      const ranked = training.current(model);
      if (history.at(-1)?.size === model.size) history.pop();
      history.push(this.describe(model, ranked[0]));
      settings.onProgress({ stage: "greedy", step: history.length, ...history[history.length - 1] });
      if (!failing || stuck.size >= MAX_STUCK_POINTS) stop = ranked[0].value <= tolerance ? "tolerance" : "stalled";
      else if (model.size >= maxSize) stop = "size-limit";
      else {
        const worst = spreadOut(ranked.filter(fails), settings.snapshotsPerRound);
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

  private describe({ size, parameters }: ReducedModel, { value, point }: TrainingPoint): BuildStep {
    return {
      size,
      worst: value < Infinity ? value : null,
      point: namePoint(parameters, point),
      snapshots: this.snapshots.count,
    };
  }

  private solve(points: readonly (readonly number[])[], checkStability: boolean): Promise<LowRankSolution[]> {
    const tolerance = Math.min(1e-10, Math.max(1e-14, 1e-8 * this.settings.tolerance));
    return this.snapshots.get(points, { tolerance, checkStability });
  }

  /** Two opposite corners give a small basis that is fair, and not exact, at the centre. */
  private async certify(): Promise<Certification> {
    const { problem, analysis } = this.context;
    const ends = [0, 1].map((share) =>
      toPoint(
        problem.parameters,
        problem.parameters.map(() => share),
      ),
    );
    const solutions = await this.solve(`${ends[0]}` === `${ends[1]}` ? [ends[0]] : ends, false);
    const pilot = new Reduction(problem);
    for (const solution of solutions) {
      pilot.observe(solution.poles);
      const part = missingPart(pilot.basis, solution, true);
      const count = (values: number[]): number =>
        values.filter((value) => value > PILOT_SHARE * solution.eigenvalues[0]).length;
      if (part)
        pilot.extend(
          dominantModes(pilot.basis, [[part, part.norm]], (values) => Math.min(values.length, count(values) + 3)),
        );
    }
    const norm =
      solutions.reduce((product, { eigenvalues }) => product * (eigenvalues[0] ?? 1), 1) ** (1 / solutions.length);
    return certify({
      problem,
      order: analysis.order,
      runner: this.runner,
      pilot,
      norm,
      tolerance: this.settings.tolerance,
    });
  }

  /** Extends the basis for the given points, and returns those for which it can do nothing. */
  private async extend(
    reduction: Reduction,
    worst: readonly TrainingPoint[],
    target: number,
    { certificate, uncertified }: Certification,
  ): Promise<TrainingPoint[]> {
    const { podEnergy, maxSize } = this.settings;
    const { basis } = reduction;
    const open = worst.filter(({ value, floor }) => !(floor > target && value < 2 * floor));
    // Where the certificate holds, it excludes unstable modes that the cost does not see.
    const solutions = await this.solve(
      open.map(({ point }) => point),
      !certificate || uncertified !== null,
    );
    const parts = new Map<TrainingPoint, Remainder>();
    solutions.forEach((solution, index) => {
      reduction.observe(solution.poles);
      const part = missingPart(basis, solution, podEnergy === undefined);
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
