import { seededRandom } from "../../src/base/random.ts";
import type { ReducedModel } from "../../src/model/model-data.ts";
import type { Parameter } from "../../src/model/parameters.ts";
import type { Indication, Steering } from "../reduction/indicator.ts";
import { randomUnitPoints, toPoint, unitCorners, unitGrid, unitNeighbours } from "../reduction/sampling.ts";
import { runInSlices, type TaskRunner } from "../runtime/tasks.ts";
import { boundWeights, type GreedySettings } from "./settings.ts";

export interface TrainingPoint extends Indication {
  readonly unitPoint: readonly number[];
  readonly point: readonly number[];
  /** The size of the basis for which the indication holds. */
  readonly size: number;
  /** Where true errors were measured: those of X and of K, relative to their norms. */
  readonly errors?: { readonly solution: number; readonly gain: number };
}

const MAX_STUCK_POINTS = 4;
const FRESH_POINTS_PER_AXIS = 50;
const FRESH_GAP = 0.015;
const SEARCH_STARTS = 4;
const SEARCH_STEPS = [0.16, 0.08, 0.08, 0.04, 0.02, 0.01];

/**
 * The test β ≤ 1 of an estimate may need a far smaller error than the tolerance does. It is pursued up to this size.
 */
const MAX_SIZE_FOR_ESTIMATES = 200;

/** A query costs N³, so the larger the basis, the fewer points are tried before it is extended again. */
function sweepBatch(size: number): number {
  return size <= 50 ? 64 : size <= 100 ? 32 : 16;
}

const isWithin = (gap: number, first: readonly number[], second: readonly number[]): boolean =>
  first.every((coordinate, axis) => Math.abs(coordinate - second[axis]) < gap);

const keyOf = ({ point, kind }: TrainingPoint): string => `${point}/${kind === "measured"}`;

/** Values that agree to seven digits keep their order, as all residuals of an empty basis do. */
function worstFirst(first: TrainingPoint, second: TrainingPoint): number {
  return Math.fround(first.value) === Math.fround(second.value) ? 0 : second.value - first.value;
}

/** The points at which the basis is tried, each with its latest indication. */
export class TrainingSet {
  /** What the indicator is to fall to. Once a point is stuck above that, there is no use in taking the others far below. */
  target: number;
  /** A point that has once come below this share of the target is not tried again until it is forgotten. */
  trusted = 0;
  /** Points at which the basis holds the whole solution, or the bound is all rounding, and that fail all the same. */
  readonly stuck = new Set<string>();
  private steering: Steering["by"];
  /** The size of the basis at which a wide search last found nothing. */
  private exploredAt = -1;
  private readonly points = new Map<string, TrainingPoint>();
  private readonly random = seededRandom(1);

  constructor(
    private readonly parameters: readonly Parameter[],
    private readonly runner: TaskRunner,
    private readonly settings: GreedySettings,
    /** Scales the number of points in a search. */
    private readonly width: number = 1,
  ) {
    const [dimension, grid] = [parameters.length, settings.trainingGrid];
    this.target = settings.tolerance;
    this.steering = settings.indicator;
    this.add(grid ? unitGrid(dimension, grid) : [...unitGrid(dimension, 1), ...unitCorners(dimension)]);
    if (!grid) this.addFresh(16);
  }

  /** Some points at which the indicator is above the target, worst first. None only if a wide search finds none. */
  async findFailing(model: ReducedModel): Promise<TrainingPoint[]> {
    const { maxSize, trainingGrid } = this.settings;
    if (model.size >= Math.min(maxSize, MAX_SIZE_FOR_ESTIMATES)) this.relax();
    const batch = trainingGrid ? Infinity : sweepBatch(model.size);
    const isJudged = model.certificate || model.estimator || this.steering === "residual";
    if (!(await this.sweep(model, batch)) && !trainingGrid && isJudged) await this.explore(model, batch);
    return this.stuck.size < MAX_STUCK_POINTS ? this.current(model).filter(this.fails) : [];
  }

  /** Stops asking for points for which the basis can do nothing. */
  giveUp(entries: readonly TrainingPoint[]): void {
    for (const entry of entries) {
      if (entry.kind === "certified" && entry.value <= this.target) continue;
      this.stuck.add(keyOf(entry));
      if (entry.value < 1) this.target = Math.max(this.target, entry.value);
    }
  }

  isStuck(entry: TrainingPoint): boolean {
    return this.stuck.has(keyOf(entry));
  }

  /** Whether the value tells how good the model is. A residual does not, unless it was asked for or is infinite. */
  readonly counts = ({ kind, value }: TrainingPoint): boolean =>
    kind !== "residual" || this.steering === "residual" || value === Infinity;

  private readonly fails = (entry: TrainingPoint): boolean =>
    this.counts(entry) && !(entry.value <= this.target) && !this.isStuck(entry);

  /** A point is left out if a known one lies within `gap` of it. With one parameter, that spares most of a search. */
  private add(unitPoints: readonly (readonly number[])[], gap: number = 0): void {
    for (const unitPoint of unitPoints) {
      if (gap && [...this.points.values()].some((known) => isWithin(gap, known.unitPoint, unitPoint))) continue;
      const point = toPoint(this.parameters, unitPoint);
      if (!this.points.has(`${point}`))
        this.points.set(`${point}`, { unitPoint, point, size: -1, value: Infinity, floor: 0, kind: "residual" });
    }
  }

  addFresh(perAxis: number, gap?: number): void {
    const dimension = this.parameters.length;
    this.add(randomUnitPoints(dimension, perAxis * Math.min(dimension, 6), this.random), gap);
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
   * Tries the points in batches, those that were worst last time first, until one fails or none is left. Returns
   * whether one does.
   */
  async sweep(model: ReducedModel, batch: number): Promise<boolean> {
    const { runner, fails } = this;
    const steering = { by: this.steering, weights: boundWeights(this.settings), target: this.settings.tolerance };
    const isTrusted = ({ size, value }: TrainingPoint): boolean => size >= 0 && value < this.trusted * this.target;
    const waiting = [...this.points.values()]
      .filter((entry) => entry.size !== model.size && !isTrusted(entry))
      .sort(worstFirst);
    for (let start = 0; start < waiting.length && !(start > 0 && this.current(model).some(fails)); start += batch) {
      const entries = waiting.slice(start, start + batch);
      const found = await runInSlices(runner, entries, (slice) =>
        runner.run("sweep", { model, steering, points: slice.map(({ point }) => point) }),
      );
      for (const [index, entry] of entries.entries())
        this.points.set(`${entry.point}`, {
          unitPoint: entry.unitPoint,
          point: entry.point,
          ...found[index],
          size: model.size,
        });
    }
    return this.current(model).some(fails);
  }

  /** Looks for a failing point that the set missed: at fresh random points, then uphill from the worst ones. */
  private async explore(model: ReducedModel, batch: number): Promise<boolean> {
    if (this.exploredAt === model.size) return false;
    this.addFresh(
      FRESH_POINTS_PER_AXIS * Math.min(this.width, model.size > 150 || model.ports ? 0.5 : 1),
      FRESH_GAP / this.width,
    );
    if (await this.sweep(model, batch)) return true;
    for (const step of SEARCH_STEPS) {
      const starts = spreadOut(this.current(model), this.width * SEARCH_STARTS);
      this.add(
        starts.flatMap(({ unitPoint }) => unitNeighbours(unitPoint, step)),
        step / 2,
      );
      if (await this.sweep(model, batch)) return true;
    }
    this.exploredAt = model.size;
    return false;
  }
}

/** The first `count` of the points that keep some distance from each other. */
export function spreadOut(entries: readonly TrainingPoint[], count: number): TrainingPoint[] {
  const chosen: TrainingPoint[] = [];
  for (const entry of entries) {
    const isNear = ({ unitPoint }: TrainingPoint): boolean => isWithin(0.2, unitPoint, entry.unitPoint);
    if (chosen.length < count && !chosen.some(isNear)) chosen.push(entry);
  }
  return chosen;
}
