import type { BuildReport, BuildStep, ModelData, ReducedModel } from "../../src/model/model-data.ts";
import { namePoint } from "../../src/model/parameters.ts";
import type { Problem } from "../../src/model/problem.ts";
import type { BuildSettings } from "../build-options.ts";
import type { Certification } from "../certificate/certify.ts";
import type { GammaSpace } from "../estimator/gamma-space.ts";
import { findRefutation } from "../estimator/refutation.ts";
import { Enrichment } from "./enrichment.ts";
import type { Reduction } from "./reduction.ts";
import type { SnapshotStore } from "./snapshot-store.ts";
import type { TrainingPoint, TrainingSet } from "./training-set.ts";
import { findWrongSolutions } from "./witnesses.ts";

const MAX_STUCK_POINTS = 4;
/**
 * The test β ≤ 1 of an estimate may need a far smaller error than the tolerance does. It is pursued up to this size.
 */
const MAX_SIZE_FOR_ESTIMATES = 200;

export interface RoundsContext {
  readonly problem: Problem;
  readonly settings: BuildSettings;
  readonly certification: Certification;
  readonly reduction: Reduction;
  readonly snapshots: SnapshotStore;
  readonly training: TrainingSet;
}

/** A query costs N³, so the larger the basis, the fewer points are tried before it is extended again. */
function sweepBatch(size: number): number {
  return size <= 50 ? 64 : size <= 100 ? 32 : 16;
}

/** The rounds of the greedy algorithm, and the rules by which they end. */
export class Rounds {
  private readonly context: RoundsContext;
  private readonly enrichment: Enrichment;
  private readonly history: BuildStep[] = [];
  /** Points at which the basis holds the whole solution, or the bound is all rounding, and that fail all the same. */
  private readonly stuck = new Set<string>();
  /** Once a point is stuck above the tolerance, there is no use in taking the others far below it. */
  private target: number;
  private space: GammaSpace | null;
  private model: ReducedModel;

  constructor(context: RoundsContext, space: GammaSpace | null) {
    const { problem, settings, certification, reduction, snapshots } = context;
    this.context = context;
    this.enrichment = new Enrichment(problem, settings, certification, reduction, snapshots);
    this.target = settings.tolerance;
    this.space = space;
    this.model = reduction.toModel(certification, space);
  }

  async run(): Promise<{ model: ReducedModel; build: ModelData["build"] }> {
    let stop: BuildReport["stop"] | null = null;
    while (!stop) stop = await this.round();

    const { model, history } = this;
    const { training, settings } = this.context;
    await training.sweep(model, Infinity, this.fails);
    const ranked = training.current(model);
    const { worst } = this.describe(ranked[0]);
    const kinds = ranked.map(({ kind }) => kind);
    const indicator = (["residual", "estimated"] as const).find((kind) => kinds.includes(kind)) ?? "certified";
    return { model, build: { tolerance: settings.tolerance, indicator, stop, worst, points: ranked.length, history } };
  }

  private readonly fails = ({ value, point }: TrainingPoint): boolean =>
    !(value <= this.target) && !this.stuck.has(`${point}`);

  private get isFull(): boolean {
    return this.model.size >= this.context.settings.maxSize;
  }

  /** Why the build ends, or `null` if it goes on. */
  private async round(): Promise<BuildReport["stop"] | null> {
    const { training, settings } = this.context;
    const isFinished = !(await this.findFailing()) || this.stuck.size >= MAX_STUCK_POINTS;
    const ranked = training.current(this.model);
    this.record(ranked[0]);
    if (!isFinished && !this.isFull) {
      await this.improve(ranked);
      return null;
    }
    if (await this.answerRefutation()) return null;
    if (!isFinished) return "size-limit";
    if (this.relaxDemands() || (await this.mendHiddenModes())) return null;
    return ranked[0].value <= settings.tolerance ? "tolerance" : "stalled";
  }

  /** Brings the model up to the basis, and tells whether it fails at some point. */
  private async findFailing(): Promise<boolean> {
    const { reduction, certification, training, settings } = this.context;
    if (this.model.size !== reduction.basis.size) this.model = reduction.toModel(certification, this.space);
    const { model, fails } = this;
    if (this.isFull || model.size >= MAX_SIZE_FOR_ESTIMATES) training.relax();
    if (settings.trainingGrid) return training.sweep(model, Infinity, fails);
    const batch = sweepBatch(model.size);
    return (await training.sweep(model, batch, fails)) || training.explore(model, batch, fails);
  }

  private record(worst: TrainingPoint): void {
    const { history } = this;
    const step = this.describe(worst);
    if (history.at(-1)?.size === step.size) history.pop();
    history.push(step);
    this.context.settings.onProgress({ stage: "greedy", step: history.length, ...step });
  }

  private describe({ value, point, kind }: TrainingPoint): BuildStep {
    return {
      size: this.model.size,
      worst: value < Infinity ? value : null,
      point: namePoint(this.model.parameters, point),
      indicator: kind,
      snapshots: this.context.snapshots.count,
    };
  }

  private async improve(ranked: readonly TrainingPoint[]): Promise<void> {
    const worst = this.enrichment.choose(ranked.filter(this.fails));
    for (const { point, value } of await this.enrichment.extend(worst, this.target)) {
      this.stuck.add(`${point}`);
      if (value < 1) this.target = Math.max(this.target, value);
    }
  }

  /** Whether an estimate is known to be wrong somewhere. If the basis cannot put that right, all are given up. */
  private async answerRefutation(): Promise<boolean> {
    const { problem, reduction, certification, training } = this.context;
    const refuted = this.space && findRefutation(problem, this.model, reduction.basis, this.space);
    if (!refuted) return false;
    if (this.isFull || (await this.enrichment.extend([refuted], this.target)).length > 0) {
      this.space = null;
      this.model = reduction.toModel(certification);
      training.forget();
    }
    return true;
  }

  /** Whether some points are to be tried again, with no estimate demanded of them. */
  private relaxDemands(): boolean {
    if (!this.context.training.relax()) return false;
    this.stuck.clear();
    return true;
  }

  /** Whether the basis grew by modes that the residual does not show. */
  private async mendHiddenModes(): Promise<boolean> {
    const { model } = this;
    const { settings, certification, training, snapshots, reduction } = this.context;
    const { indicator, tolerance } = settings;
    if (this.isFull || !certification.uncertified || indicator !== "bound") return false;
    const wrong = await findWrongSolutions(model, training.current(model), tolerance, (points) =>
      snapshots.get(points, true),
    );
    if (wrong.length > 0) await this.enrichment.extend(wrong, tolerance);
    return reduction.basis.size > model.size;
  }
}
