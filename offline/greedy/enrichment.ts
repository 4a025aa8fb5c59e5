import { type Dense, denseColumns } from "../../src/dense/dense.ts";
import { compileCoefficients } from "../../src/model/affine.ts";
import type { Problem } from "../../src/model/problem.ts";
import type { LowRankSolution } from "../../src/riccati/low-rank/low-rank-dare.ts";
import { SparseSum } from "../../src/sparse/affine-sum.ts";
import { addTransposedProduct } from "../../src/sparse/kernel-product.ts";
import { denseFromSparse, sparseIdentity } from "../../src/sparse/sparse.ts";
import type { BuildSettings } from "../build-options.ts";
import type { Certification } from "../certificate/certify.ts";
import { countByEnergy, dominantModes, gramOfFactor, missingPart, type Remainder } from "./pod.ts";
import type { Reduction } from "./reduction.ts";
import type { SnapshotStore } from "./snapshot-store.ts";
import { spreadOut, type TrainingPoint } from "./training-set.ts";

/** A round adds the modes whose singular value is at least this share of the largest. */
const MODE_SHARE = 0.15;
/**
 * Projections that miss a few waves are often unstable. Without a certificate, this share of the states grows to all.
 */
const NEARLY_FULL = 0.75;
/** A point that has its snapshot already goes first, unless it is better than the worst by this factor. */
const REUSE_FACTOR = 3;

/** Extends a basis by the dominant modes of what it misses at some points. */
export class Enrichment {
  private readonly problem: Problem;
  private readonly settings: BuildSettings;
  private readonly certification: Certification;
  private readonly reduction: Reduction;
  private readonly snapshots: SnapshotStore;
  private readonly E: SparseSum;
  private readonly coefficients: (point: ArrayLike<number>) => number[];
  /** Points whose snapshots are ordered and not yet due, the oldest first. */
  private readonly ordered: TrainingPoint[] = [];
  /** These depend on the weight of the certificate, which is fixed, and not on the basis. */
  private readonly importances = new WeakMap<LowRankSolution, Dense>();

  constructor(
    problem: Problem,
    settings: BuildSettings,
    certification: Certification,
    reduction: Reduction,
    snapshots: SnapshotStore,
  ) {
    this.problem = problem;
    this.settings = settings;
    this.certification = certification;
    this.reduction = reduction;
    this.snapshots = snapshots;
    this.E = new SparseSum(problem.E.map(({ matrix }) => matrix));
    this.coefficients = compileCoefficients(problem);
  }

  /**
   * The points of the next round, from the failing ones with the worst first. New snapshots are ordered ahead, and
   * come due in that order, half at a time. The other half is thus under way while this thread extends the basis.
   */
  choose(failing: readonly TrainingPoint[]): TrainingPoint[] {
    const { ordered, snapshots } = this;
    const { podEnergy, snapshotsPerRound } = this.settings;
    if (podEnergy !== undefined) return spreadOut(failing, snapshotsPerRound);
    const worst = failing.filter(({ value }) => !(REUSE_FACTOR * value < failing[0].value));
    const isAtHand = ({ point }: TrainingPoint): boolean => snapshots.has(point);
    // Each turn brings another point to hand, so the worst has its turn in the end.
    while (!worst.some(isAtHand)) {
      const unsolved = failing.filter((entry) => !isAtHand(entry));
      const fresh = spreadOut([...ordered, ...unsolved], snapshotsPerRound).slice(ordered.length);
      for (const { point } of fresh) snapshots.order(point, this.isUncertified);
      ordered.push(...fresh);
      for (const { point } of ordered.splice(0, Math.ceil(snapshotsPerRound / 2))) snapshots.markDue(point);
    }
    return spreadOut(worst.filter(isAtHand), snapshotsPerRound);
  }

  /** Extends the basis for the given points, and returns those for which it can do nothing. */
  async extend(worst: readonly TrainingPoint[], target: number): Promise<TrainingPoint[]> {
    const { reduction } = this;
    const { certificate } = this.certification;
    const { podEnergy, maxSize } = this.settings;
    const { basis } = reduction;
    if (!certificate && podEnergy === undefined && basis.rows <= maxSize && basis.size >= NEARLY_FULL * basis.rows) {
      return reduction.extend(denseFromSparse(sparseIdentity(basis.rows))) > 0 ? [] : [...worst];
    }
    const open = worst.filter(({ value, floor }) => !(floor > target && value < 2 * floor));
    const parts = new Map<TrainingPoint, Remainder | null>(open.map((entry) => [entry, null]));
    // The first snapshot is worked on while the others are still under way.
    const solutions = await this.snapshots.get(
      open.map(({ point }) => point),
      this.isUncertified,
      (solution, index) => {
        const gram = podEnergy === undefined ? this.importance(solution, open[index].point) : undefined;
        parts.set(open[index], missingPart(basis, solution.Z, gram));
      },
    );
    for (const { poles } of solutions) reduction.poles.push(...poles);

    // Each remainder is scaled to its point's indicator, so a singular value tells what its mode would take off that.
    const scaled = [...parts].flatMap(([{ value }, part]) =>
      part ? [[part, Math.min(value, Math.max(1, 10 * target))] as const] : [],
    );
    if (scaled.length === 0) return [...worst];
    const count = (values: number[]): number =>
      podEnergy === undefined
        ? values.filter((value) => value >= Math.max(MODE_SHARE * values[0], 0.5 * target)).length
        : countByEnergy(values, podEnergy);
    const modes = dominantModes(basis, scaled, count);
    const gained = reduction.extend(denseColumns(modes, 0, Math.min(modes.columns, maxSize - basis.size)));
    return worst.filter((entry) => gained === 0 || !parts.get(entry));
  }

  private get isUncertified(): boolean {
    return !this.certification.certificate || this.certification.uncertified !== null;
  }

  /** The Gram matrix of EᵀZ in the norm of the certificate's residual, or without a certificate that of Z. */
  private importance(solution: LowRankSolution, point: readonly number[]): Dense {
    const { gram } = this.certification;
    if (!gram) return gramOfFactor(solution);
    let importance = this.importances.get(solution);
    if (!importance) {
      const theta = this.coefficients(point);
      const E = this.E.assemble(this.problem.E.map(({ coefficient }) => theta[coefficient]));
      importance = gram.of(addTransposedProduct(E, solution.Z), this.reduction.basis.workspace);
      this.importances.set(solution, importance);
    }
    return importance;
  }
}
