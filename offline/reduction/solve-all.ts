import type { Evaluator } from "../../online/evaluator.ts";
import { solveWeighted } from "../../online/solve/solution.ts";
import { unless } from "../../src/base/errors.ts";
import type { Dense } from "../../src/base/matrix.ts";
import { denseColumns, zeroDense } from "../../src/dense/dense.ts";
import type { Block } from "../../src/kernels/block.ts";

/** The lower triangle of the reduced X at each point, as a column. `null` if one has none. */
export function solveAll(evaluator: Evaluator, points: readonly (readonly number[])[]): Dense | null {
  const { model, workspace } = evaluator;
  const { size } = model;
  const values = zeroDense((size * (size + 1)) / 2, points.length);
  const solve = (point: readonly number[], index: number): void => {
    const { system, truncation } = evaluator.open(point);
    saveTriangle(solveWeighted(model, system.weighted(size), truncation), denseColumns(values, index, index + 1).data);
  };
  return unless(null, () => {
    for (const [index, point] of points.entries()) workspace.scope(() => solve(point, index));
    return values;
  });
}

function saveTriangle(X: Block, target: Float64Array): void {
  const { data } = X.workspace;
  for (let j = 0, at = 0; j < X.columns; j++) for (let i = j; i < X.rows; i++) target[at++] = data[X.index(i, j)];
}
