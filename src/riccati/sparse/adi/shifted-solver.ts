// A shift μ with Re μ > 0 stands for a solve with (A − μE)ᵀ, and a complex one for its conjugate as well.

import { RbdareError, unless } from "../../../base/errors.ts";
import type { Dense } from "../../../base/matrix.ts";
import { type Complex, ORIGIN } from "../../../dense/complex.ts";
import { columnNorms, denseColumns } from "../../../dense/dense.ts";
import { factorLu } from "../../../dense/lu.ts";
import { formatEigenvalue } from "../../../dense/matrix-input.ts";
import { addMultiple } from "../../../dense/vectors.ts";
import type { Block } from "../../../kernels/block.ts";
import { withWorkspace } from "../../../kernels/shared-workspace.ts";
import type { Analysis } from "../../../sparse/analysis.ts";
import { transposedProduct } from "../../../sparse/kernel-product.ts";
import { PencilSolver, type SparsePencil } from "../../../sparse/pencil-solver.ts";
import { accurateTransposedProduct } from "../../../sparse/product.ts";
import { dropZeros, type Sparse } from "../../../sparse/sparse.ts";

/** W = (A − μE)⁻ᵀF. For a complex μ, W holds the real parts of all columns and then the imaginary parts. */
export interface ShiftedSolution {
  readonly shift: Complex;
  readonly W: Dense;
}

export interface RightSide {
  readonly F: Dense;
  /** Whether a small backward error will do, however many digits that leaves. */
  readonly isRough?: boolean;
}

/** A shift counts as lying on an eigenvalue of (A, E) when the solve amplifies by more than this. */
const MAX_GROWTH = 100;
/** A solve that rounding may have moved by more than this is refined, until it has not. */
const DOUBTFUL_ERROR = 1e-8;
const MAX_REFINEMENTS = 8;
const NUDGES = [1, 1.0625, 1.25];

/** ‖EᵀW‖ / ‖F‖, on an irregular sum of the normalized columns of F that stands for them all. */
function amplification(E: Sparse, F: Dense, W: Dense): number {
  return withWorkspace((workspace) => {
    const [given, solved] = [1, W.columns / F.columns].map((columns) => workspace.zeros(F.rows, columns));
    const column = workspace.block(F.rows, 1);
    for (let j = 0; j < F.columns; j++) {
      const weight = 1 / (Math.sqrt(j + 2) * (column.load(denseColumns(F, j, j + 1)).norm() || 1));
      given.add(column, weight);
      for (let k = j, part = 0; k < W.columns; k += F.columns, part++)
        solved.columnRange(part, 1).add(column.load(denseColumns(W, k, k + 1)), weight);
    }
    return transposedProduct(E, solved).norm() / given.norm();
  });
}

/** Solves with one pencil at any shift. A result depends on the arguments alone, not on which factors were kept. */
export class ShiftedSolver implements SparsePencil {
  readonly E: Sparse;
  readonly A: Sparse;
  readonly analysis: Analysis;
  private compact?: SparsePencil;

  /** Takes `pencil` over, with its memory. */
  constructor(
    { E, A }: SparsePencil,
    private readonly pencil: PencilSolver = new PencilSolver(A),
  ) {
    this.E = E;
    this.A = A;
    this.analysis = pencil.analysis;
    this.pencil.reset(A.values, E.values);
  }

  /** E and A without the zeros of their common pattern, for products. */
  get operands(): SparsePencil {
    this.compact ??= { E: dropZeros(this.E), A: dropZeros(this.A) };
    return this.compact;
  }

  /** See `PencilSolver`. */
  get factorizationCost(): number {
    return this.pencil.factorizationCost;
  }

  /** See `PencilSolver`. */
  get symmetric(): boolean {
    return this.pencil.symmetric;
  }

  /** See `PencilSolver`. */
  release(): void {
    this.pencil.release();
  }

  /** The time of a factorization over that of a step that solves for `columns`, and adds `added` to Z. */
  relativeCost(columns: number, added: number): number {
    const { factorEntries, size } = this.analysis;
    return this.factorizationCost / (columns * (15 * factorEntries + 200 * size) + added * 1000 * size + 2e6);
  }

  /** (A − μE)⁻ᵀF, or `null` if that matrix is singular. */
  solveAt(shift: Complex, F: Dense, target?: Dense): Dense | null {
    const pole = this.pencil.factored.find((kept) => kept.real === shift.real && kept.imaginary === shift.imaginary);
    return unless("singular", () => this.pencil.solve(pole ?? shift, F, target));
  }

  /**
   * The same at a shift that is moved a little if it meets an eigenvalue. That is no accident for an unstable A: cheap
   * feedback mirrors an unstable eigenvalue, and the best shift mirrors it back. The result may be put in `room`,
   * which holds twice the entries of F.
   */
  solveNear(wanted: Complex, { F, isRough }: RightSide, room?: Float64Array): ShiftedSolution {
    let best: ShiftedSolution | undefined;
    let least = Infinity;
    for (const nudge of NUDGES) {
      const shift = { real: nudge * wanted.real, imaginary: wanted.imaginary };
      const columns = (shift.imaginary ? 2 : 1) * F.columns;
      const target = room && !best ? { rows: F.rows, columns, data: room.subarray(0, F.rows * columns) } : undefined;
      const W = this.solveAt(shift, F, target);
      if (!W) continue;
      if (!isRough && Number.EPSILON * this.pencil.cancellation > DOUBTFUL_ERROR) this.refine(shift, F, W);
      const growth = shift.real * amplification(this.operands.E, F, W);
      // Growth that stays when the shift moves comes from a pencil far from normal.
      if (best && growth > least / 2) break;
      [best, least] = [{ shift, W }, growth];
      if (!(growth > MAX_GROWTH)) break;
    }
    if (best) return best;
    const found = `A − λE is singular at and near λ = ${formatEigenvalue(wanted.real, wanted.imaginary)}`;
    throw new RbdareError("singular", `${found}, so (A, E) is not stable; only "radi" and "rad" need no stable start`);
  }

  /** E⁻ᵀF, or `null` if E is singular. */
  solveMass(F: Dense): Dense | null {
    return this.withPencil(this, (pencil) => unless("singular", () => pencil.solve(ORIGIN, F)));
  }

  /** E⁻¹F, or `null` if E is singular. */
  divideByMass(F: Dense): Dense | null {
    return this.withPencil(this, (pencil) => unless("singular", () => pencil.divideByMass(F)));
  }

  /** Lends the solver, with its memory, to another pencil on the same pattern. */
  withPencil<Result>({ E, A }: SparsePencil, work: (pencil: PencilSolver) => Result): Result {
    this.pencil.reset(E.values, A.values);
    try {
      return work(this.pencil);
    } finally {
      this.pencil.reset(this.A.values, this.E.values);
    }
  }

  /**
   * Corrects W by residuals in twice the precision. On a fine mesh the entries of A cancel on a smooth vector, so that
   * rounding A − μE and its factors costs many digits, while A and E themselves may hold them.
   */
  private refine(shift: Complex, F: Dense, W: Dense): void {
    const count = F.data.length;
    for (let step = 0, former = 1; step < MAX_REFINEMENTS; step++) {
      const [residual, mass] = [this.operands.A, this.operands.E].map((M) => accurateTransposedProduct(M, W));
      addMultiple(residual.data, -shift.real, mass.data);
      addMultiple(residual.data.subarray(0, count), -1, F.data);
      if (shift.imaginary) {
        addMultiple(residual.data.subarray(0, count), shift.imaginary, mass.data.subarray(count));
        addMultiple(residual.data.subarray(count), -shift.imaginary, mass.data);
      }
      const solved = this.solveAt(shift, residual);
      if (!solved) return;
      const error = denseColumns(solved, 0, W.columns);
      if (shift.imaginary) {
        // The columns are Re and then Im of the solutions for Re and Im of the residual.
        addMultiple(error.data.subarray(0, count), -1, solved.data.subarray(3 * count));
        addMultiple(error.data.subarray(count), 1, solved.data.subarray(2 * count));
      }
      const lengths = columnNorms(W);
      const size = Math.max(...columnNorms(error).map((length, j) => length && length / lengths[j]));
      if (!(size < former / 2)) return;
      addMultiple(W.data, -1, error.data);
      // Each step gains as much as the last.
      if (size * (size / former) <= DOUBTFUL_ERROR / 10) return;
      former = size;
    }
  }
}

/**
 * From L = M⁻¹F and N = M⁻¹K, L ← (M − KBᵀ)⁻¹F = L + N(I − BᵀN)⁻¹BᵀL. Each comes as its real part and, if complex, its
 * imaginary part. False if M − KBᵀ is singular.
 */
export function closeLoop(B: Block, L: readonly Block[], N: readonly Block[]): boolean {
  const { workspace, columns: m } = B;
  if (N[0].columns === 0) return true;
  return workspace.scope(() => {
    const S = workspace.identity(N.length * m);
    const T = workspace.zeros(N.length * m, L[0].columns);
    // As a real matrix, x + iy is [x, −y; y, x].
    const eachBlock = (visit: (i: number, j: number, part: number, sign: number) => void): void => {
      for (let i = 0; i < N.length; i++) for (let j = 0; j < N.length; j++) visit(i, j, i ^ j, j > i ? -1 : 1);
    };
    const reach = N.map((part) => B.T.times(part));
    eachBlock((i, j, part, sign) => S.part(i * m, j * m, m, m).add(reach[part], -sign));
    for (let i = 0; i < L.length; i++) T.rowRange(i * m, m).addProduct(B.T, L[i]);
    if (!factorLu(S)?.solve(T)) return false;
    eachBlock((i, j, part, sign) => L[i].addProduct(N[part], T.rowRange(j * m, m), sign));
    return true;
  });
}
