import type { Dense } from "../../src/base/matrix.ts";
import { joinColumns } from "../../src/dense/dense.ts";
import type { ReducedModel } from "../../src/model/model-data.ts";
import { toPoint } from "../reduction/sampling.ts";
import { runInSlices, type TaskRunner } from "../runtime/tasks.ts";

/** The errors of the solver are not smooth, so they are held this far below the least that is aimed at. */
const NOISE_SHARE = 0.1;

/** Solutions of a reduced equation on grids, within a budget. */
export class Sampler {
  private readonly model: ReducedModel;

  constructor(
    model: ReducedModel,
    private readonly runner: TaskRunner,
    error: number,
    private solvesLeft: number,
  ) {
    const accuracy = Math.max(Number.EPSILON, Math.min(model.accuracy, NOISE_SHARE * error));
    this.model = { ...model, accuracy, boundAccuracy: Math.min(accuracy, model.boundAccuracy ?? 1) };
  }

  /**
   * A column for each point of the grid with these shares along the axes, the first axis fastest. `null` if the budget
   * is spent, or a point has no solution.
   */
  async onGrid(axes: readonly (readonly number[])[]): Promise<Dense | null> {
    const { model, runner } = this;
    this.solvesLeft -= axes.reduce((count, shares) => count * shares.length, 1);
    if (this.solvesLeft < 0) return null;
    const points = axes
      .reduce<number[][]>((heads, shares) => shares.flatMap((share) => heads.map((head) => [...head, share])), [[]])
      .map((unitPoint) => toPoint(model.parameters, unitPoint));
    const parts = await runInSlices(runner, points, async (slice) => [
      await runner.run("solutions", { model, points: slice }),
    ]);
    return parts.every((part) => part !== null) ? joinColumns(parts[0].rows, parts) : null;
  }
}
