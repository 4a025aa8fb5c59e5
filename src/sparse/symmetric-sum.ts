import type { Dense } from "../base/matrix.ts";
import { randomDense } from "../base/random.ts";
import { roundoff } from "../base/rounding.ts";
import { columnNorms } from "../dense/dense.ts";
import { scale } from "../dense/vectors.ts";
import { SparseSum } from "./affine-sum.ts";
import { analyse } from "./analysis.ts";
import { SparseCholesky } from "./cholesky.ts";
import type { Pattern, Sparse } from "./sparse.ts";

/** One matrix of the family: Σ weights · terms, with some entries then overwritten. */
export interface Member {
  readonly weights: readonly number[];
  /** Bounds on the magnitudes of the weights, wherever the proof is to be used. Default: their own. */
  readonly magnitudes?: readonly number[];
  readonly overwrite?: (values: Float64Array) => void;
}

/** Roundings in forming a term, in the weights of an interpolation between members, and in the sum, less its length. */
const ROUNDINGS = 64;
/** A lower bound on the least eigenvalue is good enough at this share of an upper one. */
const CLOSE = 0.97;

/** A family of sparse symmetric matrices, and proofs of their inertia that allow for all rounding. */
export class SymmetricSum {
  private readonly sum: SparseSum;
  private factorization?: SparseCholesky;

  /** The values of the terms are read whenever a member is formed. */
  constructor(
    private readonly terms: readonly Sparse[],
    private readonly order: Int32Array,
  ) {
    this.sum = new SparseSum(terms);
  }

  get pattern(): Pattern {
    return this.sum.pattern;
  }

  assemble(member: Member, room?: Float64Array): Sparse {
    const matrix = this.sum.assemble(member.weights, room);
    member.overwrite?.(matrix.values);
    return matrix;
  }

  /** Factors the member, and tells whether it seems to have no more than `negatives` negative eigenvalues. */
  factor(member: Member, negatives: number = 0, shift?: Float64Array): boolean {
    const { cholesky } = this;
    const { values } = this.assemble(member, cholesky.fronts.room);
    return cholesky.factor(values, { maxNegative: negatives, shift }) !== null;
  }

  /** With the member that was factored last. See `SparseCholesky.solve`. */
  solve(F: Dense, result?: Dense): Dense {
    return this.cholesky.solve(F, result);
  }

  /**
   * Proves that all but `negatives` eigenvalues of the member M are positive (after Rump, BIT 46, 2006): it factors
   * M − diag(shift) = LΣLᵀ + Δ, and checks that diag(shift) outweighs Δ and the error made in forming M.
   *
   * The shift is chosen from the rounding that is `expected`. That may be any guess, since the true rounding is checked
   * against it. Without one that serves, it is measured by a factorization of its own.
   */
  prove(member: Member, negatives: number, expected?: Float64Array): boolean {
    if (expected && this.proveAbove(member, negatives, 0, expected)) return true;
    return this.factor(member, negatives) && this.proveAbove(member, negatives, 0, this.rounding(member));
  }

  /** A proven lower bound on the least eigenvalue, or `null` unless the member is positive definite. */
  leastEigenvalue(member: Omit<Member, "overwrite">): number | null {
    const { lower, upper } = this.encloseLeast(member);
    if (lower > 0 && lower >= CLOSE * upper) return lower;
    if (!this.factor(member)) return null;
    const rounding = this.rounding(member);
    let vector = randomDense(this.pattern.rows, 1, 1);
    let estimate = 1;
    for (let step = 0; step < 7; step++) {
      vector = this.solve(vector);
      estimate = 1 / columnNorms(vector)[0];
      scale(vector.data, estimate);
    }
    let high = CLOSE * Math.min(estimate, upper);
    if (this.proveAbove(member, 0, high, rounding)) return high;
    // Inverse iteration comes from above, and slowly where eigenvalues cluster, so bisection takes over.
    const isBelow = (level: number): boolean => this.factor(member, 0, new Float64Array(vector.rows).fill(level));
    let low = 0.8 * high;
    for (let step = 0; step < 20 && !isBelow(low); step++) [low, high] = [0.8 ** (step + 2) * low, low];
    for (let step = 0; step < 8 && low < 0.95 * high; step++) {
      const middle = Math.sqrt(low * high);
      [low, high] = isBelow(middle) ? [middle, high] : [low, middle];
    }
    return [0.999 * low, 0.5 * low].find((level) => this.proveAbove(member, 0, level, rounding)) ?? null;
  }

  /** d with −diag(d) ⪯ Δ ⪯ diag(d), where Δ holds the errors of the last factorization and of forming the member. */
  rounding(member: Member): Float64Array {
    const errors = this.cholesky.roundingError();
    // Gershgorin's theorem holds in any diagonal scaling, and this one follows the size of the rows.
    return this.addMagnitudes(member, roundoff(ROUNDINGS + this.terms.length), errors.map(Math.sqrt), errors);
  }

  private get cholesky(): SparseCholesky {
    this.factorization ??= new SparseCholesky(analyse(this.sum.pattern, this.order));
    return this.factorization;
  }

  private proveAbove(member: Member, negatives: number, level: number, expected: Float64Array): boolean {
    const shift = expected.map((error) => level * (1 + roundoff(4)) + 4 * error);
    return this.factor(member, negatives, shift) && this.rounding(member).every((error, i) => error <= 3 * expected[i]);
  }

  /** Below the least eigenvalue by Gershgorin's theorem, with all rounding; above it, the least diagonal entry. */
  private encloseLeast(member: Member): { lower: number; upper: number } {
    const { columns, columnStart, rowIndex, values } = this.assemble(member);
    const sizes = this.addMagnitudes(member, 1, new Float64Array(columns).fill(1), new Float64Array(columns));
    let [lower, upper] = [Infinity, Infinity];
    for (let j = 0; j < columns; j++) {
      let [diagonal, radius] = [0, 0];
      for (let k = columnStart[j]; k < columnStart[j + 1]; k++) {
        if (rowIndex[k] === j) diagonal = values[k];
        else radius += Math.abs(values[k]);
      }
      const roundings = ROUNDINGS + this.terms.length + columnStart[j + 1] - columnStart[j];
      lower = Math.min(lower, diagonal - radius - 2 * roundoff(roundings) * sizes[j]);
      upper = Math.min(upper, diagonal);
    }
    return { lower, upper };
  }

  /** Adds share · Σ magnitude · |termᵢⱼ| · scalingⱼ / scalingᵢ, over the terms and the rows i, to entry j of `sums`. */
  private addMagnitudes(
    { weights, magnitudes = weights }: Member,
    share: number,
    scaling: Float64Array,
    sums: Float64Array,
  ): Float64Array {
    for (const [index, term] of this.terms.entries())
      addColumnSums(term, share * Math.abs(magnitudes[index]), scaling, sums);
    return sums;
  }
}

function addColumnSums(M: Sparse, factor: number, scaling: Float64Array, sums: Float64Array): void {
  const { columns, columnStart, rowIndex, values } = M;
  for (let j = 0; j < columns; j++) {
    for (let k = columnStart[j]; k < columnStart[j + 1]; k++)
      sums[j] += (factor * Math.abs(values[k]) * scaling[j]) / scaling[rowIndex[k]];
  }
}
