import type { BuildReport, BuildStep } from "../../src/model/model-data.ts";
import { namePoint } from "../../src/model/parameters.ts";
import { describeCompensators } from "../reduction/indicator.ts";
import type { SnapshotStore } from "../runtime/snapshot-store.ts";
import { describeTargets, type GreedySettings } from "./settings.ts";
import type { SpotChecks } from "./spot-checks.ts";
import type { Surrogate } from "./surrogate.ts";
import type { TrainingPoint, TrainingSet } from "./training-set.ts";

export type GreedyState = { surrogate: Surrogate; training: TrainingSet; checks: SpotChecks; store: SnapshotStore };

const finite = (value: number): number | null => (value < Infinity ? value : null);

/** The rules by which the greedy algorithm ends, and the record of its rounds. */
export class StoppingRules {
  readonly history: BuildStep[] = [];

  constructor(
    private readonly parts: GreedyState,
    private readonly settings: GreedySettings,
  ) {}

  /** Records a round. Returns why it is the last, or `null` if the build goes on. */
  check(failing: readonly TrainingPoint[]): BuildReport["stop"] | null {
    const { history, settings } = this;
    const { surrogate, checks } = this.parts;
    const step = this.describe(failing[0] ?? this.worst);
    if (history.at(-1)?.size === step.size) history.pop();
    history.push(step);
    settings.onProgress({ stage: "greedy", step: history.length, ...step });
    if (failing.length > 0) return surrogate.isFull ? "size-limit" : null;
    const isChecked = checks.current.every(({ value }) => value <= checks.limit);
    return isChecked && this.worst.value <= Math.max(settings.tolerance, this.worst.errors ? checks.limit : 0)
      ? "tolerance"
      : "stalled";
  }

  /** Tries the final basis at all points. */
  async report(stop: BuildReport["stop"]): Promise<BuildReport> {
    const { surrogate, training, checks } = this.parts;
    const { model } = surrogate;
    await training.sweep(model, Infinity);
    await checks.finish();
    const tried = training.current(model);
    const has = (kind: BuildReport["indicator"]): boolean => tried.some((entry) => entry.kind === kind);
    const isBlind = this.settings.indicator === "residual";
    const indicator = has("residual")
      ? isBlind
        ? "residual"
        : "measured"
      : has("estimated")
        ? "estimated"
        : "certified";
    const errors = checks.current.map(({ errors }) => errors?.gain ?? 0);
    const gain = {
      worstBound: finite(tried.reduce((most, entry) => Math.max(most, entry.gain ?? Infinity), 0)),
      worstError: errors.length > 0 ? finite(Math.max(...errors)) : null,
      checks: errors.length,
    };
    const points = indicator === "measured" ? errors.length : tried.length;
    return {
      ...describeTargets(this.settings),
      indicator,
      stop,
      worst: finite(this.worst.value),
      points,
      gain,
      ...(model.ports && describeCompensators(tried)),
      history: this.history,
    };
  }

  /** By the indicator, and by the true errors where some points have no indicator. */
  get worst(): TrainingPoint {
    const { surrogate, training, checks } = this.parts;
    const tried = training.current(surrogate.model);
    const judged = tried.filter(training.counts).map((entry) => ({ ...entry, value: entry.bound ?? entry.value }));
    const all = judged.length < tried.length || tried.length === 0 ? [...judged, ...checks.current] : judged;
    return all.reduce((worst, entry) => (entry.value > worst.value ? entry : worst), all[0] ?? tried[0]);
  }

  private describe({ value, bound = value, point, kind }: TrainingPoint): BuildStep {
    const { size, parameters } = this.parts.surrogate.model;
    return {
      size,
      worst: finite(bound),
      point: namePoint(parameters, point),
      indicator: kind,
      snapshots: this.parts.store.count,
    };
  }
}
