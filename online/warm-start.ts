import { choleskyInPlace, solveCholesky } from "../src/dense/cholesky.ts";
import type { Block } from "../src/kernels/block.ts";
import type { Workspace } from "../src/kernels/workspace.ts";
import type { Parameter } from "../src/model/parameters.ts";
import { ChordNewton } from "../src/riccati/chord-newton.ts";
import type { WeightedSystem } from "../src/riccati/shifted-doubling.ts";

/** So many of the last solutions are combined into a guess. */
const HISTORY = 6;
/** After a longer jump, as a share of a parameter's range, a cold solve is quicker. */
const LONGEST_STEP = 0.03;
/** After a failure, so many queries are solved cold, lest each pay for both. */
const PAUSE = 16;

/**
 * The weights w, of sum 1, that best predict a smooth function at `place` from its values at `places`, which err by
 * `noise`. With d the offsets, they minimize Σ wᵢwⱼ (x + x²/2 + x³/6) + noise² ‖w‖² for x = dᵢ · dⱼ, which sums the
 * squared misses of all monomials up to the third degree.
 * So steps may be uneven, and a path that jitters is fitted by a plane.
 */
function extrapolationWeights(places: Block, place: Block, noise: number): Block | null {
  const { workspace, rows, columns: count } = places;
  const gram = workspace.block(count, count);
  const weights = workspace.block(count, 1);
  for (let j = 0; j < count; j++) {
    weights.set(j, 0, 1);
    for (let i = j; i < count; i++) {
      let x = 0;
      for (let k = 0; k < rows; k++) x += (places.get(k, i) - place.get(k, 0)) * (places.get(k, j) - place.get(k, 0));
      gram.set(i, j, x * (1 + (x / 2) * (1 + x / 3)));
    }
    gram.set(j, j, gram.get(j, j) * (1 + 16 * Number.EPSILON) + noise * noise);
  }
  const L = choleskyInPlace(gram);
  if (!L) return null;
  solveCholesky(L, weights);
  let sum = 0;
  for (let j = 0; j < count; j++) sum += weights.get(j, 0);
  return weights.scale(1 / sum);
}

/** Follows the reduced solution along a path of points that lie close together. */
export class WarmStart {
  private readonly parameters: readonly Parameter[];
  private readonly newton: ChordNewton;
  /** The last solutions, each as one column, and their places in the box. Both are rings, filled up to `count`. */
  private readonly solutions: Block;
  private readonly places: Block;
  private readonly place: Block;
  private count = 0;
  private pause = 0;

  constructor(workspace: Workspace, size: number, parameters: readonly Parameter[]) {
    this.parameters = parameters;
    this.newton = new ChordNewton(workspace, size);
    this.solutions = workspace.block(size * size, HISTORY);
    this.places = workspace.block(parameters.length, HISTORY);
    this.place = workspace.block(parameters.length, 1);
  }

  /** The solution at the next point of the path, or `null` if it takes a cold solve. Call `record` with either. */
  solve(system: WeightedSystem, point: ArrayLike<number>, accuracy: number): Block | null {
    const { newton, place, places, count } = this;
    let step = count ? 0 : Infinity;
    this.parameters.forEach(({ min, max, scale }, k) => {
      const share =
        (scale === "log" ? Math.log(point[k] / min) / Math.log(max / min) : (point[k] - min) / (max - min)) || 0;
      place.set(k, 0, share);
      if (count) step = Math.max(step, Math.abs(share - places.get(k, (count - 1) % HISTORY)));
    });
    if (!(step <= LONGEST_STEP)) {
      this.count = 0;
      newton.stale = true;
      return null;
    }
    if (this.pause-- > 0) return null;
    const known = Math.min(count, HISTORY);
    const weights = extrapolationWeights(places.columnRange(0, known), place, accuracy);
    const X = weights && this.solutions.columnRange(0, known).times(weights).reshape(system.A.rows, system.A.rows);
    if (X && (!newton.stale || newton.freeze(system, X)) && newton.refine(system, X, accuracy)) return X;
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
    const slot = this.count++ % HISTORY;
    this.solutions.columnRange(slot, 1).reshape(X.rows, X.rows).assign(X);
    this.places.columnRange(slot, 1).assign(this.place);
  }
}
