import type { Evaluator } from "../../online/evaluator.ts";
import { solveWeighted } from "../../online/solve/solution.ts";
import { unless } from "../../src/base/errors.ts";
import type { Dense } from "../../src/base/matrix.ts";
import { zeroDense } from "../../src/dense/dense.ts";

/** The lower triangle of the reduced X at each point, as a column. `null` if one has none. */
export function solveAll(evaluator: Evaluator, points: readonly (readonly number[])[]): Dense | null {
  const { model, workspace } = evaluator;
  const { size } = model;
  const values = zeroDense((size * (size + 1)) / 2, points.length);
  let at = 0;
  const solve = (point: readonly number[]): void => {
    const { system, truncation } = evaluator.open(point);
    const X = solveWeighted(model, system.weighted(size), truncation);
    for (let j = 0; j < size; j++) for (let i = j; i < size; i++) values.data[at++] = X.get(i, j);
  };
  return unless(null, () => {
    for (const point of points) workspace.scope(() => solve(point));
    return values;
  });
}
