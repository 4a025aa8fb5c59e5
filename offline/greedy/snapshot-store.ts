import type { LowRankOptions, LowRankSolution } from "../../src/riccati/low-rank/low-rank-dare.ts";
import type { TaskRunner } from "../tasks/tasks.ts";

const MEMORY_BUDGET = 5e8;

/** Full solutions by point. The greedy algorithm comes back to points, so the latest are kept as memory allows. */
export class SnapshotStore {
  private readonly runner: TaskRunner;
  private readonly kept = new Map<string, LowRankSolution>();
  private readonly seen = new Set<string>();

  constructor(runner: TaskRunner) {
    this.runner = runner;
  }

  /** The number of distinct points solved. */
  get count(): number {
    return this.seen.size;
  }

  has(point: readonly number[]): boolean {
    return [true, false].some((checked) => this.kept.has(`${point}/${checked}`));
  }

  async get(points: readonly (readonly number[])[], options: LowRankOptions): Promise<LowRankSolution[]> {
    const keys = points.map((point) => `${point}/${options.checkStability}`);
    const solutions = await Promise.all(
      points.map((point, index) => this.kept.get(keys[index]) ?? this.runner.run("snapshot", { point, ...options })),
    );
    keys.forEach((key, index) => {
      this.seen.add(`${points[index]}`);
      this.kept.delete(key);
      this.kept.set(key, solutions[index]);
    });
    let bytes = [...this.kept.values()].reduce((sum, { Z }) => sum + Z.data.byteLength, 0);
    for (const [key, { Z }] of this.kept) {
      if (bytes <= MEMORY_BUDGET) break;
      this.kept.delete(key);
      bytes -= Z.data.byteLength;
    }
    return solutions;
  }
}
