import { columnNorms, type Dense, zeroDense } from "../../src/dense/dense.ts";
import { seededRandom } from "../../src/random.ts";
import { gamma } from "../../src/rounding.ts";
import { SparseSum } from "../../src/sparse/affine-sum.ts";
import { analyse } from "../../src/sparse/analysis.ts";
import { SparseCholesky } from "../../src/sparse/cholesky.ts";
import { forEachEntry, type Pattern, type Sparse } from "../../src/sparse/sparse.ts";

/** One matrix of the family: Σ weights · terms, with some entries then overwritten. */
export interface Member {
  readonly weights: readonly number[];
  /** Bounds on the magnitudes of the weights, wherever the proof is to be used. Default: their own. */
  readonly magnitudes?: readonly number[];
  readonly overwrite?: (values: Float64Array) => void;
}

/** Roundings in forming a term, in the weights of an interpolation between members, and in the sum, less its length. */
const ROUNDINGS = 64;

/** A family of sparse symmetric matrices, and proofs of their inertia that allow for all rounding. */
export class SymmetricSum {
  private readonly terms: readonly Sparse[];
  private readonly sum: SparseSum;
  private readonly cholesky: SparseCholesky;

  constructor(terms: readonly Sparse[], order: Int32Array) {
    this.terms = terms;
    this.sum = new SparseSum(terms);
    this.cholesky = new SparseCholesky(analyse(this.sum.pattern, order));
  }

  get pattern(): Pattern {
    return this.sum.pattern;
  }

  /** Factors the member, and tells whether it seems to have no more than `negatives` negative eigenvalues. */
  factor(member: Member, negatives: number = 0, shift?: Float64Array): boolean {
    const { values } = this.sum.assemble(member.weights);
    member.overwrite?.(values);
    return this.cholesky.factor(values, { maxNegative: negatives, shift }) !== null;
  }

  /** With the member that was factored last. */
  solve(F: Dense): Dense {
    return this.cholesky.solve(F);
  }

  /**
   * Proves that all but `negatives` eigenvalues of the member M are positive (after Rump, BIT 46, 2006): it factors
   * M − diag(shift) = LΣLᵀ + Δ, and checks that diag(shift) outweighs Δ and the error made in forming M.
   */
  prove(member: Member, negatives: number): boolean {
    return this.factor(member, negatives) && this.proveAbove(member, negatives, 0, this.rounding(member));
  }

  /** A proven lower bound on the least eigenvalue, or `null` unless the member is positive definite. */
  leastEigenvalue(member: Member): number | null {
    if (!this.factor(member)) return null;
    const rounding = this.rounding(member);
    const random = seededRandom(1);
    let vector = zeroDense(this.pattern.rows, 1);
    for (let i = 0; i < vector.rows; i++) vector.data[i] = random();
    let estimate = 1;
    for (let step = 0; step < 7; step++) {
      vector = this.solve(vector);
      estimate = 1 / columnNorms(vector)[0];
      for (let i = 0; i < vector.rows; i++) vector.data[i] *= estimate;
    }
    // Inverse iteration comes from above, and slowly where eigenvalues cluster, so bisection takes over.
    const isBelow = (level: number): boolean => this.factor(member, 0, new Float64Array(vector.rows).fill(level));
    let [low, high] = [0.97 * estimate, estimate];
    for (let step = 0; step < 20 && !isBelow(low); step++) [low, high] = [0.8 ** (step + 1) * low, low];
    for (let step = 0; step < 8 && low < 0.95 * high; step++) {
      const middle = Math.sqrt(low * high);
      [low, high] = isBelow(middle) ? [middle, high] : [low, middle];
    }
    return [0.999 * low, 0.5 * low].find((level) => this.proveAbove(member, 0, level, rounding)) ?? null;
  }

  private proveAbove(member: Member, negatives: number, level: number, expected: Float64Array): boolean {
    const shift = expected.map((error) => level * (1 + gamma(4)) + 4 * error);
    return this.factor(member, negatives, shift) && this.rounding(member).every((error, i) => error <= 3 * expected[i]);
  }

  /** d with −diag(d) ⪯ Δ ⪯ diag(d), where Δ holds the errors of the last factorization and of forming the member. */
  private rounding({ weights, magnitudes = weights }: Member): Float64Array {
    const errors = this.cholesky.roundingError();
    // Gershgorin's theorem holds in any diagonal scaling, and this one follows the size of the rows.
    const scale = errors.map(Math.sqrt);
    this.terms.forEach((term, index) => {
      const factor = gamma(ROUNDINGS + this.terms.length) * Math.abs(magnitudes[index]);
      forEachEntry(term, (i, j, value) => {
        errors[j] += (factor * Math.abs(value) * scale[j]) / scale[i];
      });
    });
    return errors;
  }
}
