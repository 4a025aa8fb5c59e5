import { RbdareError } from "../base/errors.ts";
import type { Dense } from "../base/matrix.ts";
import { zeroDense } from "../dense/dense.ts";
import { spreadOf } from "../dense/vectors.ts";
import type { Backend } from "../kernels/memory.ts";
import { leaveWorkspace } from "../kernels/spare-workspaces.ts";
import type { Analysis } from "./analysis.ts";
import { equilibrate } from "./equilibrate.ts";
import { BATCH, Multifrontal } from "./multifrontal.ts";
import type { Pattern } from "./sparse.ts";
import { withValues } from "./sparse.ts";

const REFINEMENT_STEPS = 8;
/** Backward errors: refinement aims at the first, and a solve fails above the second. */
const WANTED_ERROR = 1e-14;
const TOLERATED_ERROR = 1e-11;
/** A residual this small beside the largest equation is accepted in any other, if the matrix needed no scaling. */
const HIDDEN_ERROR = 1e-19;
/** Below this, the residual is made of underflows. */
const TINY = 2 ** -1022 / Number.EPSILON;
/** With a smaller pivot beside its diagonal entry, a matrix may owe its definiteness to rounding. */
const LEAST_DEFINITE_PIVOT = 1e-11;

export type LuKind = "general" | "definite" | "complex";
const FRONTS = { general: "real", definite: "symmetric", complex: "complex" } as const;

/**
 * Multifrontal LU of the equilibrated matrix RAC, with threshold pivoting and delayed pivots. Of the kind "definite" it
 * takes symmetric matrices that are definite, of either sign. Then U = ±Lᵀ, which halves the work and the memory. Of
 * the kind "complex", each value and each row of a right side or solution is a pair: the real and the imaginary part.
 */
export class SparseLu {
  /** The largest ‖|A||x|‖∞ / ‖b‖∞ of the last solve, in the scaled system. Rounding A moves x by about this many ε. */
  cancellation = 0;
  private readonly fronts: Multifrontal;
  private readonly pattern: Pattern;
  private readonly definite: boolean;
  private hiddenError = 0;
  /** Offsets in the workspace. */
  private readonly at: Record<"R" | "C" | "B" | "X" | "residual" | "starts" | "indices" | "norms", number>;

  /** @throws RbdareError "too-large" if the factors cannot fit. */
  constructor(analysis: Analysis, backend?: Backend, kind: LuKind = "general") {
    const { size, pattern } = analysis;
    this.pattern = pattern;
    this.definite = kind === "definite";
    const rows = kind === "complex" ? 2 * size : size;
    const B = rows + 2 * size;
    const starts = B + 2 * BATCH * rows;
    const indices = starts + Math.ceil((size + 1) / 2);
    const norms = indices + Math.ceil(pattern.rowIndex.length / 2);
    this.fronts = new Multifrontal(analysis, FRONTS[kind], norms + 4 * BATCH, backend);
    const base = this.fronts.vectors;
    this.at = {
      residual: base,
      R: base + rows,
      C: base + rows + size,
      B: base + B,
      X: base + B + BATCH * rows,
      starts: base + starts,
      indices: base + indices,
      norms: base + norms,
    };
    this.fronts.words(this.at.starts, size + 1).set(pattern.columnStart);
    this.fronts.words(this.at.indices, pattern.rowIndex.length).set(pattern.rowIndex);
  }

  /** Factors the matrix with these values on the analysed pattern. False if it is singular, not finite, or not of the kind. */
  factor(values: Float64Array): boolean {
    const { fronts, at } = this;
    const { kernels, data } = fronts.workspace;
    fronts.load(values);
    const A = withValues(this.pattern, values);
    const [R, C] = [at.R, at.C].map((offset) => data.subarray(offset, offset + fronts.size));
    const scales = [at.R << 3, at.C << 3] as const;
    const [size, starts, indices, entries] = this.matrix;
    const first = this.definite ? kernels.scaleByDiagonal(size, starts, indices, entries, ...scales) : 1;
    const sweep = (): number => kernels.balance(...this.matrix, ...scales);
    const spread = first && (this.definite ? spreadOf(R) ** 2 : equilibrate(A, R, C, sweep));
    if (!spread) return false;
    this.hiddenError = HIDDEN_ERROR / spread;
    kernels.applyScales(...this.matrix, ...scales);
    if (!this.definite) return fronts.factor() !== null;
    // Cholesky finds its shift there.
    data.fill(0, fronts.vectors, fronts.vectors + size);
    const negatives = first < 0 ? size : 0;
    return fronts.factor(negatives, LEAST_DEFINITE_PIVOT) === negatives;
  }

  /**
   * A⁻¹B, with a checked backward error.
   * @throws RbdareError "singular" if A is singular to working precision.
   */
  solve(B: Dense): Dense {
    return this.solveColumns(B, false);
  }

  /** A⁻ᵀB, checked like `solve`. It is written to `target` if that is given, which may be B. */
  solveTransposed(B: Dense, target?: Dense): Dense {
    return this.solveColumns(B, true, target);
  }

  /** A⁻¹B, neither checked nor refined. */
  estimate(B: Dense): Dense {
    return this.solveColumns(B, false, undefined, false);
  }

  /** Gives up its memory, and is of no more use. */
  release(): void {
    leaveWorkspace(this.fronts.workspace);
  }

  /** The scaled matrix, as the kernels take it. */
  private get matrix(): [number, number, number, number, number] {
    const { size, values, parts } = this.fronts;
    return [size, this.at.starts << 3, this.at.indices << 3, values << 3, 8 * parts];
  }

  private solveColumns(
    B: Dense,
    transposed: boolean,
    result: Dense = zeroDense(B.rows, B.columns),
    isChecked: boolean = true,
  ): Dense {
    const { fronts, at } = this;
    const { size, parts } = fronts;
    const { rows } = B;
    const { kernels, data } = fronts.workspace;
    fronts.checkRightSide(B);
    this.cancellation = 0;
    for (let first = 0; first < B.columns; first += BATCH) {
      const count = Math.min(BATCH, B.columns - first);
      const scale = (offset: number, factors: number): void => {
        for (let part = 0; part < parts; part++)
          kernels.scaleRows(size, count, (offset + part) << 3, 8 * parts, 8 * rows, factors << 3);
      };
      data.set(B.data.subarray(first * rows, (first + count) * rows), at.B);
      scale(at.B, transposed ? at.C : at.R);
      fronts.substitute(at.B, at.X, count, transposed);
      if (isChecked) {
        const addresses = [at.X << 3, at.B << 3, at.residual << 3, fronts.scratch << 3, at.norms << 3] as const;
        kernels.measureColumns(...this.matrix, transposed, count, ...addresses);
        for (let j = 0; j < count; j++) this.refine(at.X + j * rows, at.B + j * rows, transposed, at.norms + 4 * j);
      }
      scale(at.X, transposed ? at.R : at.C);
      result.data.set(data.subarray(at.X, at.X + count * rows), first * rows);
    }
    return result;
  }

  /**
   * Refines one column while its backward error ‖b − Ax‖∞ / ‖|A||x| + |b|‖∞ is too large and still halves. The norm
   * hides equations whose terms are all small, so the error in those is followed in the same way. `norms` comes
   * with the first measurement.
   */
  private refine(x: number, b: number, transposed: boolean, norms: number): void {
    const { fronts } = this;
    const { residual } = this.at;
    const { kernels, data } = fronts.workspace;
    const measure = (): void =>
      kernels.residual(...this.matrix, transposed, x << 3, b << 3, residual << 3, fronts.scratch << 3, norms << 3);
    let error = Infinity;
    for (let step = 0, hidden = Infinity; ; step++) {
      if (step > 0) measure();
      const [formerError, formerHidden] = [error, hidden];
      error = data[norms] / (data[norms + 2] + TINY);
      hidden = data[norms + 3] / (data[norms + 2] + TINY);
      const improving =
        (error > WANTED_ERROR && error < formerError / 2) || (hidden > this.hiddenError && hidden < formerHidden / 2);
      if (!improving || step === REFINEMENT_STEPS) break;
      if (step === 0) measure();
      fronts.substitute(residual, residual, 1, transposed);
      kernels.blendMatrix(fronts.parts * fronts.size, 1, 1, residual << 3, 8, 0, 1, x << 3, 8, 0);
    }
    this.cancellation = Math.max(this.cancellation, data[norms + 2] / (data[norms + 1] + TINY));
    // A solution so large that b drowns in the rounding of Ax has a small backward error, but means nothing.
    const drowned = Number.EPSILON * data[norms + 2] > data[norms + 1];
    if (error <= TOLERATED_ERROR && !drowned) return;
    let found = `the backward error stays at ${error.toExponential(1)}`;
    if (drowned) found = "the matrix is singular to working precision";
    if (data[norms] === Infinity) found = "the solution is not finite";
    throw new RbdareError("singular", `a sparse system of order ${fronts.size} cannot be solved: ${found}`);
  }
}
