import type { ReducedModel } from "../../src/model/model-data.ts";
import type { Parameter } from "../../src/model/parameters.ts";
import { seededRandom } from "../../src/random.ts";
import type { Indication, Steering } from "../tasks/sweep.ts";
import { runInSlices, type TaskRunner } from "../tasks/tasks.ts";
import { neighbourShares, randomShares, toPoint } from "./sampling.ts";

export interface TrainingPoint extends Indication {
  readonly shares: readonly number[];
  readonly point: readonly number[];
  /** The size of the basis for which the indication holds. */
  readonly size: number;
}

const FRESH_POINTS_PER_AXIS = 50;
const SEARCH_STARTS = 4;
const SEARCH_STEPS = [0.16, 0.08, 0.08, 0.04, 0.02, 0.01];

/** Values that agree to seven digits keep their order, as all residuals of an empty basis do. */
function worstFirst(first: TrainingPoint, second: TrainingPoint): number {
  return Math.fround(first.value) === Math.fround(second.value) ? 0 : second.value - first.value;
}

/** The points at which the basis is tried, each with its latest indication. */
export class TrainingSet {
  private readonly parameters: readonly Parameter[];
  private readonly runner: TaskRunner;
  private steering: Steering;
  private readonly points = new Map<string, TrainingPoint>();
  private readonly random = seededRandom(1);

  constructor(parameters: readonly Parameter[], runner: TaskRunner, steering: Steering) {
    this.parameters = parameters;
    this.runner = runner;
    this.steering = steering;
  }

  add(shareList: readonly (readonly number[])[]): void {
    for (const shares of shareList) {
      const point = toPoint(this.parameters, shares);
      if (!this.points.has(`${point}`))
        this.points.set(`${point}`, { shares, point, size: -1, value: Infinity, floor: 0, kind: "residual" });
    }
  }

  addFresh(perAxis: number): void {
    const dimension = this.parameters.length;
    this.add(randomShares(dimension, perAxis * Math.min(dimension, 6), this.random));
  }

  /** Stops demanding an estimate where there is none. Returns whether a point has to be tried again for it. */
  relax(): boolean {
    if (this.steering !== "bound") return false;
    this.steering = "lenient";
    return this.forget(({ kind, value }) => kind === "estimated" && value > 1);
  }

  /** Has the next sweep try the matching points again. Returns whether there are any. */
  forget(matches: (entry: TrainingPoint) => boolean = () => true): boolean {
    const entries = [...this.points.values()].filter(matches);
    for (const entry of entries) this.points.set(`${entry.point}`, { ...entry, size: -1 });
    return entries.length > 0;
  }

  /** The points that were tried with this model, worst first. */
  current({ size }: ReducedModel): TrainingPoint[] {
    return [...this.points.values()].filter((entry) => entry.size === size).sort(worstFirst);
  }

  /**
   * Tries the points in batches, those that were worst last time first, until one `fails` or none is left. Returns
   * whether one does.
   */
  async sweep(model: ReducedModel, batch: number, fails: (entry: TrainingPoint) => boolean): Promise<boolean> {
    const { runner, steering } = this;
    const waiting = [...this.points.values()].filter(({ size }) => size !== model.size).sort(worstFirst);
    for (let start = 0; start < waiting.length && !(start > 0 && this.current(model).some(fails)); start += batch) {
      const entries = waiting.slice(start, start + batch);
      const found = await runInSlices(runner, entries, (slice) =>
        runner.run("sweep", { model, steering, points: slice.map(({ point }) => point) }),
      );
      for (const [index, entry] of entries.entries())
        this.points.set(`${entry.point}`, { ...entry, ...found[index], size: model.size });
    }
    return this.current(model).some(fails);
  }

  /** Looks for a failing point that the set missed: at fresh random points, then uphill from the worst ones. */
  async explore(model: ReducedModel, batch: number, fails: (entry: TrainingPoint) => boolean): Promise<boolean> {
    this.addFresh(FRESH_POINTS_PER_AXIS);
    if (await this.sweep(model, batch, fails)) return true;
    for (const step of SEARCH_STEPS) {
      const starts = spreadOut(this.current(model), SEARCH_STARTS);
      this.add(starts.flatMap(({ shares }) => neighbourShares(shares, step)));
      if (await this.sweep(model, batch, fails)) return true;
    }
    return false;
  }
}

/** The first `count` of the points that keep some distance from each other. */
export function spreadOut(entries: readonly TrainingPoint[], count: number): TrainingPoint[] {
  const chosen: TrainingPoint[] = [];
  for (const entry of entries) {
    const isNear = ({ shares }: TrainingPoint): boolean =>
      shares.every((share, axis) => Math.abs(share - entry.shares[axis]) < 0.2);
    if (chosen.length < count && !chosen.some(isNear)) chosen.push(entry);
  }
  return chosen;
}
