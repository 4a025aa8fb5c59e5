import type { Snapshot } from "../reduction/descriptor.ts";
import type { LoopData } from "../reduction/full-solver.ts";
import type { TaskRunner } from "./tasks.ts";

const MEMORY_BUDGET = 5e8;
const KEPT_LOOPS = 8;
/** Solutions that were ordered and not asked for are held for this many rounds of orders. */
const EARLY_ROUNDS = 2;

/**
 * Full solutions by point. The greedy algorithm comes back to points, so the latest are kept as memory allows. What
 * `count` and `has` say depends on the calls alone, and never on whether a snapshot has arrived.
 */
export class SnapshotStore {
  /** Without a proof, a snapshot needs all digits and a test of stability. */
  uncertified = false;
  private readonly kept = new Map<string, Snapshot>();
  private readonly loops = new Map<string, Snapshot>();
  private readonly seen = new Set<string>();
  /** Orders that were started, and that nobody has asked for yet. */
  private readonly early = new Map<string, Promise<Snapshot>>();
  private readonly due = new Set<string>();

  /** `form` names the prepared problem, unless that is the user's own. */
  constructor(
    private readonly runner: TaskRunner,
    private readonly settings: { readonly tolerance: number; readonly snapshotsPerRound: number },
    private readonly form?: string,
  ) {}

  /** The number of distinct points whose solution was used. */
  get count(): number {
    return this.seen.size;
  }

  /** Whether the solution is kept, or is due. */
  has(point: readonly number[]): boolean {
    return this.due.has(`${point}`) || [true, false].some((checked) => this.kept.has(`${point}/${checked}`));
  }

  /**
   * Starts on a solution that is likely to be needed. A single worker waits until it is: the sweeps would have to queue
   * behind it, and it may be in vain.
   */
  order(point: readonly number[]): void {
    const { early, uncertified } = this;
    if (this.runner.concurrency < 2 || this.kept.has(`${point}/${uncertified}`)) return;
    const solution = this.solve(point);
    // A failure counts only if the solution is asked for.
    solution.catch(() => {});
    early.set(`${point}/${uncertified}`, solution);
    if (early.size > EARLY_ROUNDS * this.settings.snapshotsPerRound) early.delete([...early.keys()][0]);
  }

  /** From now on, an ordered solution counts as being at hand. */
  markDue(point: readonly number[]): void {
    this.due.add(`${point}`);
  }

  /** `onEach` is called as the solutions come in, which is in no fixed order. */
  async get(
    points: readonly (readonly number[])[],
    onEach?: (solution: Snapshot, index: number) => void,
  ): Promise<Snapshot[]> {
    const keys = points.map((point) => `${point}/${this.uncertified}`);
    const solutions = await Promise.all(
      keys.map(async (key, index) => {
        const solution = await (this.kept.get(key) ?? this.early.get(key) ?? this.solve(points[index]));
        onEach?.(solution, index);
        return solution;
      }),
    );
    keys.forEach((key, index) => {
      this.seen.add(`${points[index]}`);
      this.due.delete(`${points[index]}`);
      this.early.delete(key);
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

  /** A factor of the closed-loop proof's T. The last few are kept. */
  async getLoop(point: readonly number[], data: () => LoopData): Promise<Snapshot> {
    const { loops } = this;
    const solution = loops.get(`${point}`) ?? (await this.runner.run("loop", { point, ...data() }));
    loops.set(`${point}`, solution);
    if (loops.size > KEPT_LOOPS) loops.delete([...loops.keys()][0]);
    return solution;
  }

  private solve(point: readonly number[]): Promise<Snapshot> {
    const { uncertified } = this;
    // A certificate excludes unstable modes that the cost does not see, and an estimate needs all digits for β ≤ 1.
    const tolerance = Math.min(1e-10, Math.max(1e-14, uncertified ? 0 : 1e-8 * this.settings.tolerance));
    // A checkpoint finds a snapshot by this input, also one that an earlier release wrote.
    return this.runner.run("snapshot", {
      point,
      tolerance,
      checkStability: uncertified,
      ...(this.form && { form: this.form }),
    });
  }
}
