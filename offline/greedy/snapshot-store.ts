import type { LowRankSolution } from "../../src/riccati/low-rank/low-rank-dare.ts";
import type { TaskRunner } from "../tasks/tasks.ts";

const MEMORY_BUDGET = 5e8;

/** Full solutions by point. The greedy algorithm comes back to points, so the latest are kept as memory allows. */
export class SnapshotStore {
  private readonly runner: TaskRunner;
  private readonly tolerance: number;
  private readonly kept = new Map<string, LowRankSolution>();
  private readonly seen = new Set<string>();

  /** `tolerance` is that of the build. */
  constructor(runner: TaskRunner, tolerance: number) {
    this.tolerance = tolerance;
    this.runner = runner;
  }

  /** The number of distinct points solved. */
  get count(): number {
    return this.seen.size;
  }

  has(point: readonly number[]): boolean {
    return [true, false].some((checked) => this.kept.has(`${point}/${checked}`));
  }

  /** `onEach` is called as the solutions come in, which is in no fixed order. */
  async get(
    points: readonly (readonly number[])[],
    uncertified: boolean,
    onEach?: (solution: LowRankSolution, index: number) => void,
  ): Promise<LowRankSolution[]> {
    // A certificate excludes unstable modes that the cost does not see, and an estimate needs all digits for β ≤ 1.
    const tolerance = Math.min(1e-10, Math.max(1e-14, uncertified ? 0 : 1e-8 * this.tolerance));
    const keys = points.map((point) => `${point}/${uncertified}`);
    const solutions = await Promise.all(
      points.map(async (point, index) => {
        // A checkpoint finds a snapshot by this input, also one that an earlier release wrote.
        const input = { point, tolerance, checkStability: uncertified };
        const solution = await (this.kept.get(keys[index]) ?? this.runner.run("snapshot", input));
        onEach?.(solution, index);
        return solution;
      }),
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
