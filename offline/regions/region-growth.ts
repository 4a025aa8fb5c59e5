import type { BuildReport, Region } from "../../src/model/model-data.ts";
import type { CellRecipe } from "../certificate/cell-builder.ts";
import type { Box } from "../certificate/cell-geometry.ts";
import { FullSolutions } from "../greedy/full-solutions.ts";
import { type Greedy, runGreedy } from "../greedy/greedy.ts";
import type { GreedySettings } from "../greedy/settings.ts";
import { Snapshots } from "../greedy/snapshots.ts";
import { SpotChecks } from "../greedy/spot-checks.ts";
import { StoppingRules } from "../greedy/stopping.ts";
import { Surrogate } from "../greedy/surrogate.ts";
import { spreadOut, type TrainingPoint, TrainingSet } from "../greedy/training-set.ts";
import type { Certification, Reduction } from "../reduction/reduction.ts";
import type { SnapshotStore } from "../runtime/snapshot-store.ts";
import type { TaskContext, TaskRunner } from "../runtime/tasks.ts";
import { withStarts } from "../starts/fit-starts.ts";
import { ReducedSolutions } from "./reduced-solutions.ts";
import { IMAGE_SHARE, RegionBasis } from "./region-basis.ts";

/** Solutions on the global basis are cheap, so a round takes this many. */
const POINTS_PER_ROUND = 6;
/** So many regions are each small enough for a search of half the width. */
const MANY_REGIONS = 6;
/** From this size on a sweep is so dear that a round also takes points above this share of the target, lest they fail next. */
const [LARGE_SIZE, NEAR_SHARE] = [100, 0.7];
/** Points below this share of the target are left to the last sweep. Where one has risen by then, the region grows on. */
const [TRUSTED_SHARE, MOST_PASSES] = [0.6, 3];
/** The images are cut down by what shows at so many of the worst points, and at about so many others. */
const [WORST_POINTS, OTHER_POINTS] = [4, 8];

export interface RegionContext {
  readonly context: TaskContext;
  readonly runner: TaskRunner;
  readonly store: SnapshotStore;
  readonly reduction: Reduction;
  readonly certification: Certification & { readonly recipe: CellRecipe; readonly norm: number };
  readonly settings: GreedySettings;
}

/** The greedy algorithm on one region, with the global model in the place of the full one. */
export class RegionGrowth {
  private readonly basis: RegionBasis;
  private readonly greedy: Greedy & { checks: SpotChecks; stopping: StoppingRules };

  private stop: BuildReport["stop"] = "tolerance";

  constructor(
    private readonly shared: RegionContext,
    private readonly global: Surrogate,
    box: Box,
    private readonly regions: number,
  ) {
    const { runner, store, reduction } = shared;
    const settings = { ...shared.settings, onProgress: () => {} };
    const full = new Snapshots(new FullSolutions(store, reduction, global.certification), global);
    this.basis = new RegionBasis(reduction, global, box);

    const surrogate = new Surrogate(this.basis, global.certification, null, settings);
    const training = new TrainingSet(box, runner, settings, regions >= MANY_REGIONS ? 0.5 : 1);
    training.target *= 1 - 2 * IMAGE_SHARE;
    training.trusted = TRUSTED_SHARE;
    const checks = new SpotChecks({ surrogate, store, training }, settings, regions);
    this.greedy = {
      surrogate,
      training,
      checks,
      stopping: new StoppingRules({ surrogate, store, training, checks }, settings),
      safeguards: { objections: async () => null },
      prefetcher: { choose: (failing) => this.choose(failing) },
      snapshots: new Snapshots(new ReducedSolutions(global, full, settings), surrogate, undefined, 1),
    };
  }

  /** Grows the basis until the bounds are met, and orders the full solutions that `finish` will check it against. */
  async start(): Promise<void> {
    const { surrogate, training, checks } = this.greedy;
    this.stop = await this.grow({ findFailing: () => training.findFailing(surrogate.model) });
    checks.prefetch();
  }

  async finish(): Promise<[Region, BuildReport]> {
    const { surrogate, checks, stopping } = this.greedy;
    if (this.stop === "tolerance" && (await checks.findErring()).length > 0) this.stop = await this.grow(checks);
    const report = await stopping.report(this.stop);
    return [await withStarts(surrogate.model as Region, report, this.shared.runner, this.regions), report];
  }

  /** It ends with the model as it is stored, tried at all points. */
  private async grow(checks: Greedy["checks"]): Promise<BuildReport["stop"]> {
    const { surrogate, training, stopping } = this.greedy;
    for (let pass = 1; ; pass++) {
      const stop = await runGreedy({ ...this.greedy, checks });
      const draft = surrogate.model;
      const tried = training.current(draft).map(({ point }) => point);
      const stride = Math.ceil(tried.length / OTHER_POINTS);
      surrogate.replace(this.basis.toRegion(tried.filter((_, rank) => rank < WORST_POINTS || rank % stride === 0)));
      training.forget();
      await training.sweep(surrogate.model, Infinity);
      if (stop === "tolerance" && stopping.worst.value <= this.shared.settings.tolerance) return stop;
      if (stop !== "tolerance" || pass === MOST_PASSES) return this.global.isFull ? "size-limit" : "stalled";
      // The stored images may have cost more than their share.
      training.target *= 1 - 2 * IMAGE_SHARE;
      surrogate.replace(draft);
      training.forget();
    }
  }

  private choose(failing: readonly TrainingPoint[]): TrainingPoint[] {
    const { training, surrogate } = this.greedy;
    const { model } = surrogate;
    const near = training
      .current(model)
      .filter((entry) => entry.value > NEAR_SHARE * training.target && !training.isStuck(entry));
    return spreadOut(model.size < LARGE_SIZE ? failing : [...failing, ...near], POINTS_PER_ROUND);
  }
}
