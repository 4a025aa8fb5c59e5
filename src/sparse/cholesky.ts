import { RbdareError } from "../base/errors.ts";
import type { Dense } from "../base/matrix.ts";
import { zeroDense } from "../dense/dense.ts";
import type { Backend } from "../kernels/memory.ts";
import type { Analysis } from "./analysis.ts";
import { BATCH, Multifrontal } from "./multifrontal.ts";
import { boundRoundingError } from "./rounding-error.ts";

export interface CholeskyOptions {
  /** The most negative pivots to accept. Default 0. */
  readonly maxNegative?: number;
  /** Subtracted from the diagonal. */
  readonly shift?: Float64Array;
}

/**
 * M − diag(shift) ≈ LΣLᵀ with Σ = diag(±1), multifrontal and without pivoting. M is symmetric with both triangles
 * stored; of each pair of entries, the one below the diagonal in the order of elimination is used.
 */
export class SparseCholesky {
  /** Holds L and Σ. */
  readonly fronts: Multifrontal;

  /** @throws RbdareError "too-large" if the factor cannot fit. */
  constructor(analysis: Analysis, backend?: Backend) {
    this.fronts = new Multifrontal(analysis, "symmetric", BATCH * analysis.size, backend);
  }

  /** The number of negative pivots, or `null` if there are too many, or at a pivot that is zero or not finite. */
  factor(values: Float64Array, { maxNegative = 0, shift }: CholeskyOptions = {}): number | null {
    const { fronts } = this;
    const { size, vectors, workspace } = fronts;
    fronts.load(values);
    if (shift && shift.length !== size) {
      const message = `the shift has ${shift.length} entries, but the matrix is ${size} x ${size}`;
      throw new RbdareError("invalid-matrix", message);
    }
    if (shift) workspace.data.set(shift, vectors);
    else workspace.data.fill(0, vectors, vectors + size);
    return fronts.factor(Math.max(0, Math.min(size, Math.floor(maxNegative))) | 0);
  }

  /** (LΣLᵀ)⁻¹B, neither checked nor refined. It is written to `result`, which may be B. */
  solve(B: Dense, result: Dense = zeroDense(B.rows, B.columns)): Dense {
    const { fronts } = this;
    const { size, vectors, workspace } = fronts;
    fronts.checkRightSide(B);
    for (let first = 0; first < B.columns; first += BATCH) {
      const count = Math.min(BATCH, B.columns - first);
      workspace.data.set(B.data.subarray(first * size, (first + count) * size), vectors);
      fronts.substitute(vectors, vectors, count, false);
      result.data.set(workspace.data.subarray(vectors, vectors + count * size), first * size);
    }
    return result;
  }

  /** A proven d ≥ 0 with −diag(d) ⪯ (M − diag(shift)) − LΣLᵀ ⪯ diag(d), for the computed L. Infinite on overflow. */
  roundingError(): Float64Array {
    this.fronts.checkFactored();
    return boundRoundingError(this.fronts);
  }
}
