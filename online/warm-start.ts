import type { Block } from "../src/kernels/block.ts";
import type { Workspace } from "../src/kernels/workspace.ts";
import type { Parameter } from "../src/model/parameters.ts";
import { ChordNewton } from "../src/riccati/chord-newton.ts";
import type { WeightedSystem } from "../src/riccati/shifted-doubling.ts";

/** Constant, linear and quadratic extrapolation from equal steps, latest first. */
const EXTRAPOLATIONS = [[1], [2, -1], [3, -3, 1]];
/** After a longer jump, as a share of a parameter's range, a cold solve is quicker. */
const LONGEST_STEP = 0.03;
/** After a failure, so many queries are solved cold, lest each pay for both. */
const PAUSE = 16;

/** Follows the reduced solution along a path of points that lie close together. */
export class WarmStart {
  private readonly parameters: readonly Parameter[];
  private readonly newton: ChordNewton;
  /** The last solutions and their places in the box, latest first. Only as many count as there are places. */
  private readonly solutions: Block[];
  private places: number[][] = [];
  private place: number[] = [];
  private pause = 0;

  constructor(workspace: Workspace, size: number, parameters: readonly Parameter[]) {
    this.parameters = parameters;
    this.newton = new ChordNewton(workspace, size);
    this.solutions = EXTRAPOLATIONS.map(() => workspace.block(size, size));
  }

  /** The solution at the next point of the path, or `null` if it takes a cold solve. Call `record` with either. */
  solve(system: WeightedSystem, point: ArrayLike<number>, accuracy: number): Block | null {
    const { newton, places, solutions } = this;
    this.place = this.parameters.map(
      ({ min, max, scale }, k) =>
        (scale === "log" ? Math.log(point[k] / min) / Math.log(max / min) : (point[k] - min) / (max - min)) || 0,
    );
    const miss = (weights: readonly number[]): number =>
      this.place.reduce(
        (worst, share, k) =>
          Math.max(worst, Math.abs(weights.reduce((rest, weight, age) => rest - weight * places[age][k], share))),
        0,
      );
    const step = places.length ? miss(EXTRAPOLATIONS[0]) : Infinity;
    if (!(step <= LONGEST_STEP)) {
      this.places = [];
      newton.stale = true;
      return null;
    }
    if (this.pause-- > 0) return null;
    // A rule's error is what it misses of the path, and the first power of the step that it leaves out.
    const errors = places.map((_, order) => miss(EXTRAPOLATIONS[order]) + step ** (order + 1));
    const X = solutions[0].workspace.zeros(system.A.rows, system.A.rows);
    for (const [age, weight] of EXTRAPOLATIONS[errors.indexOf(Math.min(...errors))].entries())
      X.add(solutions[age], weight);
    if ((!newton.stale || newton.freeze(system, X)) && newton.refine(system, X, accuracy)) return X;
    this.reject();
    return null;
  }

  /** The last warm solution was not good enough. */
  reject(): void {
    this.pause = PAUSE;
    this.newton.stale = true;
  }

  /** Remembers X as the solution at the point of the last `solve`. */
  record(X: Block): void {
    if (this.places[0] !== this.place) {
      this.solutions.unshift(this.solutions.pop() as Block);
      this.places = [this.place, ...this.places.slice(0, EXTRAPOLATIONS.length - 1)];
    }
    this.solutions[0].assign(X);
  }
}
