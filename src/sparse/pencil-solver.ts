import type { Dense } from "../base/matrix.ts";
import { type Complex, ORIGIN } from "../dense/complex.ts";
import { zeroDense } from "../dense/dense.ts";
import { type Analysis, analyse } from "./analysis.ts";
import { type LuKind, SparseLu } from "./lu.ts";
import { isSymmetric, type Pattern, type Sparse, withValues } from "./sparse.ts";

/** Factorizations are kept for reuse up to this many bytes, and this number. One is always kept. */
const MEMORY_BUDGET = 2.1e9;
const MAX_KEPT = 10;

/** Entries that a factorization stores, for each entry of L in the analysis. */
const SIZES = { definite: 1, general: 2, complex: 4 } as const;
/** Its tables, fronts and right-hand sides take about this many more for each state. */
const OVERHEAD = 55;

interface Slot {
  readonly lu: SparseLu;
  readonly kind: LuKind;
  pole: Complex | null;
}

/** Solves with (E − γA)ᵀ for any pole γ, for all E and A on one pattern. Orders and analyses once. */
export class PencilSolver {
  /** The one used last comes last. */
  private slots: Slot[] = [];
  private E: Float64Array = new Float64Array(0);
  private A: Float64Array = new Float64Array(0);
  private isSymmetric?: boolean;
  /** Room for the values of E − γA, or for complex right sides. */
  private scratch = new Float64Array(0);

  constructor(
    private readonly pattern: Pattern,
    readonly analysis: Analysis = analyse(pattern),
  ) {}

  /** Sets the values of E and A, and forgets the poles. */
  reset(E: Float64Array, A: Float64Array): void {
    this.E = E;
    this.A = A;
    this.isSymmetric = undefined;
    for (const slot of this.slots) slot.pole = null;
  }

  /** Gives up the factorizations with their memory. */
  release(): void {
    for (const { lu } of this.slots.splice(0)) lu.release();
  }

  /** Whether E and A are symmetric, so that Cholesky is tried first at a real pole. */
  get symmetric(): boolean {
    this.isSymmetric ??= isSymmetric(this.pattern, this.E, this.A);
    return this.isSymmetric;
  }

  /** The time of a real factorization, as the flops that a dense product does in it. */
  get factorizationCost(): number {
    const { flops, factorEntries } = this.analysis;
    return (this.symmetric ? 1 : 2) * (flops + 100 * factorEntries);
  }

  /** That of `SparseLu`, for the last solve. */
  get cancellation(): number {
    return this.slots.at(-1)?.lu.cancellation ?? 0;
  }

  get factored(): Complex[] {
    return this.slots.flatMap(({ pole }) => (pole ? [pole] : []));
  }

  /**
   * (E − γA)⁻ᵀF, or `null` if that matrix is singular. For a complex γ, the real parts of all columns and then their
   * imaginary parts. It is written to `target` if that has the right size, and may be F.
   */
  solve(pole: Complex, F: Dense, target?: Dense): Dense | null {
    const slot = this.use(pole);
    if (!slot) return null;
    if (slot.kind !== "complex") return slot.lu.solveTransposed(F, target);
    const pairs = { rows: 2 * F.rows, columns: F.columns, data: this.room(2 * F.data.length) };
    makeComplex(F.data, pairs.data);
    slot.lu.solveTransposed(pairs, pairs);
    const parts = target?.columns === 2 * F.columns ? target : zeroDense(F.rows, 2 * F.columns);
    separateParts(pairs.data, parts.data);
    return parts;
  }

  /** E⁻¹F, or `null` if E is singular. */
  divideByMass(F: Dense): Dense | null {
    return this.use(ORIGIN)?.lu.solve(F) ?? null;
  }

  private use(pole: Complex): Slot | null {
    const slot = this.slots.find((kept) => kept.pole === pole) ?? this.factor(pole);
    if (!slot.pole) return null;
    this.slots = [...this.slots.filter((kept) => kept !== slot), slot];
    return slot;
  }

  private room(length: number): Float64Array {
    if (this.scratch.length < length) this.scratch = new Float64Array(length);
    return this.scratch.subarray(0, length);
  }

  private factor(pole: Complex): Slot {
    const { E, A } = this;
    const values = this.room(pole.imaginary ? 2 * E.length : E.length);
    if (pole.imaginary) shiftComplex(E, A, pole, values);
    else shiftReal(E, A, pole.real, values);
    const attempt = (kind: LuKind): Slot => {
      const slot = this.takeSlot(kind);
      slot.pole = slot.lu.factor(values) ? pole : null;
      return slot;
    };
    if (pole.imaginary) return attempt("complex");
    const definite = this.symmetric ? attempt("definite") : null;
    return definite?.pole ? definite : attempt("general");
  }

  /** Which poles stay depends on this solve alone, so a result does not depend on what the solver did before. */
  private takeSlot(kind: LuKind): Slot {
    const { factorEntries, size } = this.analysis;
    const bytes = (each: LuKind): number =>
      8 * (factorEntries * SIZES[each] + OVERHEAD * size * (each === "complex" ? 2 : 1));
    const fits = (slots: Slot[]): boolean =>
      slots.length === 0 ||
      (slots.length < MAX_KEPT && slots.reduce((sum, slot) => sum + bytes(slot.kind), bytes(kind)) <= MEMORY_BUDGET);
    const used = this.slots.filter((slot) => slot.pole);
    while (!fits(used)) (used.shift() as Slot).pole = null;
    const free = this.slots.find((slot) => !slot.pole && slot.kind === kind);
    if (free) return free;
    const slot = { lu: new SparseLu(this.analysis, undefined, kind), kind, pole: null };
    this.slots = [...(fits(this.slots) ? this.slots : used), slot];
    return slot;
  }
}

/** The order of a system in which unknown i has become the pair 2i, 2i + 1. */
export function interleaveOrder(order: Int32Array): Int32Array {
  return new Int32Array(2 * order.length).map((_, k) => 2 * order[k >> 1] + (k & 1));
}

function shiftReal(E: Float64Array, A: Float64Array, pole: number, values: Float64Array): void {
  for (let k = 0; k < E.length; k++) values[k] = E[k] - pole * A[k];
}

function shiftComplex(E: Float64Array, A: Float64Array, { real, imaginary }: Complex, values: Float64Array): void {
  for (let k = 0; k < E.length; k++) {
    values[2 * k] = E[k] - real * A[k];
    values[2 * k + 1] = -imaginary * A[k];
  }
}

function makeComplex(real: Float64Array, pairs: Float64Array): void {
  for (let k = 0; k < real.length; k++) {
    pairs[2 * k] = real[k];
    pairs[2 * k + 1] = 0;
  }
}

function separateParts(pairs: Float64Array, parts: Float64Array): void {
  for (let k = 0, count = pairs.length / 2; k < count; k++) {
    parts[k] = pairs[2 * k];
    parts[count + k] = pairs[2 * k + 1];
  }
}

/** E and A share one pattern. */
export interface SparsePencil {
  readonly E: Sparse;
  readonly A: Sparse;
}

/** xE + yA */
export function combine({ E, A }: SparsePencil, x: number, y: number): Sparse {
  const values = new Float64Array(A.values.length);
  for (let k = 0; k < values.length; k++) values[k] = x * E.values[k] + y * A.values[k];
  return withValues(A, values);
}
