import type { Block, Workspace } from "../../src/kernels/block.ts";
import { type Parameter, shareOf } from "../../src/model/parameters.ts";
import { ChordNewton } from "../../src/riccati/reduced/chord-newton.ts";
import type { WeightedSystem } from "../../src/riccati/reduced/shifted-doubling.ts";
import { extrapolationWeights } from "./extrapolation.ts";

/** So many of the last solutions are combined into a guess. */
const HISTORY = 6;
/** After a longer jump, as a share of a parameter's range, a cold solve is quicker. */
const LONGEST_STEP = 0.03;
/** After a failure, so many queries are solved cold, lest each pay for both. */
const PAUSE = 16;
/** The last solutions typically err by this share of the solver's accuracy. */
const NOISE_SHARE = 0.1;
/** A guess that is expected to come within this factor of the solver's accuracy is tried as it stands. */
const GOOD_GUESS = 3;
/** It is kept if its relative bound exceeds that of the last solved point by this factor at most. */
const BOUND_GROWTH = 1.1;

export interface Guess {
  readonly X: Block;
  /** The relative bound up to which X needs no correction; 0 where it is not worth trying without. */
  readonly limit: number;
}

/** Follows the reduced solution along a path of points that lie close together. */
export class WarmStart {
  private readonly newton: ChordNewton;
  /** The last solutions, each as one column, and their places in the box. Both are rings, filled up to `count`. */
  private readonly solutions: Block;
  private readonly places: Block;
  private readonly place: Block;
  private bound = 0;
  private count = 0;
  private pause = 0;

  constructor(
    workspace: Workspace,
    private readonly size: number,
    private readonly parameters: readonly Parameter[],
  ) {
    this.newton = new ChordNewton(workspace, size);
    this.solutions = workspace.block(size * size, HISTORY);
    this.places = workspace.block(parameters.length, HISTORY);
    this.place = workspace.block(parameters.length, 1);
  }

  /** A guess of the solution at the next point of the path, or `null` if it takes a cold solve. */
  guess(point: ArrayLike<number>, accuracy: number): Guess | null {
    const { newton, place, places, count } = this;
    let step = count ? 0 : Infinity;
    this.parameters.forEach((parameter, k) => {
      const share = shareOf(parameter, point[k]);
      place.set(k, 0, share);
      if (count) step = Math.max(step, Math.abs(share - places.get(k, (count - 1) % HISTORY)));
    });
    if (!(step <= LONGEST_STEP)) {
      this.count = 0;
      newton.stale = true;
      return null;
    }
    const limit = BOUND_GROWTH * this.bound;
    // Parameters that stand still get the same answer again.
    if (step === 0) return { X: this.solution(count - 1).copy(), limit };
    if (this.pause-- > 0) return null;
    const known = Math.min(count, HISTORY);
    const fit = extrapolationWeights(places.columnRange(0, known), place, NOISE_SHARE * accuracy);
    if (!fit) return null;
    const X = this.solutions.columnRange(0, known).times(fit.weights).reshape(this.size, this.size);
    // Where the last guess took several steps, the solution is not as smooth as the fit assumes.
    const isGood = fit.miss <= GOOD_GUESS * accuracy && newton.steps < 2;
    return { X, limit: isGood ? limit : 0 };
  }

  /** Improves a guess in place. False if that fails. */
  refine(system: WeightedSystem, X: Block, accuracy: number): boolean {
    const { newton } = this;
    return (!newton.stale || newton.freeze(system, X)) && newton.refine(system, X, accuracy);
  }

  /** The last warm solution was not good enough. */
  reject(): void {
    this.pause = PAUSE;
    this.newton.stale = true;
  }

  /** Remembers X, with its relative bound, as the solution at the point of the last `guess`. */
  record(X: Block, bound: number): void {
    this.bound = bound;
    this.solution(this.count).assign(X);
    this.places.columnRange(this.count++ % HISTORY, 1).assign(this.place);
  }

  private solution(index: number): Block {
    return this.solutions.columnRange(index % HISTORY, 1).reshape(this.size, this.size);
  }
}
