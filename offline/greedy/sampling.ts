// Points are given by their shares: the place of each parameter in its range, from 0 to 1 on the parameter's scale.
import { type Parameter, valueAt } from "../../src/model/parameters.ts";
import { seededRandom } from "../../src/random.ts";

const MAX_CORNERS = 64;

export function toPoint(parameters: readonly Parameter[], shares: readonly number[]): number[] {
  return parameters.map((parameter, axis) => valueAt(parameter, shares[axis]));
}

/** The tensor grid with `count` points along each axis. */
export function gridShares(dimension: number, count: number): number[][] {
  return Array.from({ length: count ** dimension }, (_, index) =>
    Array.from({ length: dimension }, (_, axis) =>
      count > 1 ? (Math.floor(index / count ** axis) % count) / (count - 1) : 0.5,
    ),
  );
}

/** All corners, or a fixed sample of them where they are too many. */
export function cornerShares(dimension: number): number[][] {
  if (2 ** dimension <= MAX_CORNERS) return gridShares(dimension, 2);
  const random = seededRandom(dimension);
  return Array.from({ length: MAX_CORNERS }, (_, index) =>
    Array.from({ length: dimension }, () => (index < 2 ? index : Math.round(random()))),
  );
}

/** Random points. Every second one is drawn towards the faces, edges and corners, where errors tend to be largest. */
export function randomShares(dimension: number, count: number, random: () => number): number[][] {
  return Array.from({ length: count }, (_, index) =>
    Array.from({ length: dimension }, () => (index % 2 && random() < 0.6 ? Math.round(random()) : random())),
  );
}

/** The points at a distance `step` along each axis. */
export function neighbourShares(shares: readonly number[], step: number): number[][] {
  return shares.flatMap((share, axis) =>
    [-step, step].map((move) => shares.with(axis, Math.min(1, Math.max(0, share + move)))),
  );
}
