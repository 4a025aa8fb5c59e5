import type { Dense } from "../../src/base/matrix.ts";
import { gram } from "../../src/dense/algebra.ts";
import { zeroDense } from "../../src/dense/dense.ts";
import { withWorkspace } from "../../src/kernels/shared-workspace.ts";
import type { Snapshot } from "../reduction/descriptor.ts";
import { UNPROVEN } from "../reduction/indicator.ts";
import { countByEnergy, dominantModes, missingPart, type Remainder, type ScaledRemainder } from "../reduction/pod.ts";
import { hasDearRounds } from "./settings.ts";
import type { Surrogate } from "./surrogate.ts";
import type { TrainingPoint } from "./training-set.ts";

/** A round adds the modes whose singular value is at least this share of the largest. */
const MODE_SHARE = 0.15;
/** Where rounds are dear, one that is far from the target goes half the way, in decades, and down to this share at most. */
const LEAST_SHARE = 1e-4;
/** On full solutions, a missing proof is taken to be this much further off, as the last steps to it are many and short. */
const OVERSHOOT = 16;
/** A remainder is found to this share of the least mode that can be added. */
const DETAIL = 0.02;
/** The closed loop is attended to once the solution is within this factor of a proof. By then the basis serves it in part. */
const LOOP_DISTANCE = 1e3;

const cap = (size: number, target: number): number => Math.min(size, Math.max(1, 10 * target));

/** Where the low-rank factors Z(μ) come from. */
export interface SolutionSource<Solution extends Factor> {
  /** `onEach` is called as the solutions come in. */
  get(entries: readonly TrainingPoint[], onEach: (solution: Solution, index: number) => void): Promise<Solution[]>;
  /** A factor of the T of the closed-loop proof. */
  loop(solution: Solution, point: readonly number[]): Promise<Solution | null>;
  /** The Gram matrix of the columns of Z, in the norm in which they act on the residual. */
  importance(solution: Solution, point: readonly number[]): Dense;
  /** BᵀZ */
  input(solution: Solution, point: readonly number[]): Dense;
}

export type Factor = Pick<Snapshot, "Z" | "multipliers">;

/** The low-rank factors Z(μ) of solutions, as candidates for the basis. */
export class Snapshots<Solution extends Factor = Factor> {
  constructor(
    private readonly source: SolutionSource<Solution>,
    private readonly surrogate: Surrogate,
    private readonly podEnergy?: number,
    /** Where rounds are dear: by what factor they aim beyond a missing proof. */
    private readonly overshoot: number = podEnergy === undefined && hasDearRounds(surrogate.reduction.problem)
      ? OVERSHOOT
      : 0,
  ) {}

  /** What the basis misses at each point. A point is left out if that is nothing, or its bound is all rounding. */
  async remainders(worst: readonly TrainingPoint[], target: number): Promise<Map<TrainingPoint, ScaledRemainder[]>> {
    const { source, surrogate } = this;
    const open = worst.filter(({ value, floor }) => !(floor > target && value < 2 * floor));
    const detail = this.podEnergy === undefined ? DETAIL * this.share(open, target) : 0;
    const parts: ScaledRemainder[][] = [];
    // The first snapshot is worked on while the others are still under way.
    const solutions = await source.get(open, (solution, index) => {
      parts[index] = this.missing(open[index], solution, target, detail);
    });
    const loops = await Promise.all(
      open.map(
        ({ withoutLoop, point }, index) =>
          withoutLoop !== undefined &&
          (!this.overshoot || withoutLoop < LOOP_DISTANCE || !parts[index].length) &&
          source.loop(solutions[index], point),
      ),
    );
    for (const [index, loop] of loops.entries()) {
      const part =
        loop && missingPart(surrogate.reduction.basis, loop.Z, source.importance(loop, open[index].point), detail);
      if (part) parts[index].push([part, cap(open[index].value, target)]);
    }
    return new Map(parts.flatMap((list, index) => (list.length > 0 ? [[open[index], list]] : [])));
  }

  dominantModes(remainders: ReadonlyMap<TrainingPoint, ScaledRemainder[]>, target: number): Dense {
    const { podEnergy, surrogate } = this;
    const { basis } = surrogate.reduction;
    const scaled = [...remainders.values()].flat();
    // Measured errors are held to less than the target. On a large basis, a few columns cost less than another sweep.
    const entries = [...remainders.keys()];
    const share = this.share(entries, target);
    const least =
      share < MODE_SHARE ? 0 : (basis.size > 150 || entries.some(({ errors }) => errors) ? 0.15 : 0.5) * target;
    const count = (values: number[]): number =>
      podEnergy === undefined
        ? values.filter((value) => value >= Math.max(share * values[0], least)).length
        : countByEnergy(values, podEnergy);
    return scaled.length > 0 ? dominantModes(basis, scaled, count) : zeroDense(basis.rows, 0);
  }

  /** The share of the largest singular value down to which a round for these points goes. */
  private share(entries: readonly TrainingPoint[], target: number): number {
    const worst = Math.max(...entries.map(({ value }) => value));
    // Where a proof fails, the value is up to UNPROVEN times the bound to first order.
    const distance = worst > 1 ? this.overshoot * worst * Math.min(1, 1 / (UNPROVEN * target)) : worst / target;
    return this.overshoot && distance < Infinity
      ? Math.min(MODE_SHARE, Math.max(LEAST_SHARE, distance ** -0.5))
      : MODE_SHARE;
  }

  /** Each remainder is scaled to the error that it stands for, so a singular value tells what its mode would take off. */
  private missing(entry: TrainingPoint, solution: Solution, target: number, detail: number): ScaledRemainder[] {
    const { basis } = this.surrogate.reduction;
    const { Z, multipliers } = solution;
    const { point, value, withoutLoop, errors } = entry;
    const parts: [Remainder | null, number][] = [
      [
        missingPart(
          basis,
          Z,
          this.podEnergy === undefined ? this.source.importance(solution, point) : undefined,
          detail,
        ),
        withoutLoop ?? value,
      ],
    ];
    if (multipliers) parts.push([missingPart(basis, multipliers), value]);
    if (errors && this.podEnergy === undefined) {
      // The gain draws on X through the columns XB alone.
      const input = this.source.input(solution, point);
      const weight = withWorkspace((workspace) => gram(workspace.load(input)).save());
      parts.push([missingPart(basis, Z, weight), errors.gain]);
    }
    return parts.flatMap(([part, size]) => (part && size > 0 ? [[part, cap(size, target)] as const] : []));
  }
}
