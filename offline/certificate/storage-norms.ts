// The norms by which a bound in terms of P becomes one in the user's Euclidean norms. Each is proven at a corner in a
// form that is affine in the coefficients, so it can be interpolated.

import type { Dense } from "../../src/base/matrix.ts";
import { randomColumns } from "../../src/base/random.ts";
import { roundoff, SAFETY, UNDERFLOW } from "../../src/base/rounding.ts";
import { columnNorms, largestMagnitude, mapDense, normalized, resizeDense } from "../../src/dense/dense.ts";
import { mapTerms, type Term, type Terms } from "../../src/model/problem.ts";
import { placeSparse, symmetricPart } from "../../src/model/terms.ts";
import { SparseSum } from "../../src/sparse/affine-sum.ts";
import { analyse } from "../../src/sparse/analysis.ts";
import { addProduct, addTransposedProduct } from "../../src/sparse/kernel-product.ts";
import {
  columnSumNorm,
  diagonalOf,
  forEachEntry,
  frobeniusNorm,
  type Sparse,
  sparseIdentity,
} from "../../src/sparse/sparse.ts";
import type { Member } from "../../src/sparse/symmetric-sum.ts";
import { SymmetricSum } from "../../src/sparse/symmetric-sum.ts";
import { assembleSparse } from "../reduction/assemble.ts";
import type { Form } from "../reduction/form.ts";
import { userStorage } from "../reduction/model-parts.ts";
import type { Coefficients } from "./inequality.ts";
import type { StorageTerms } from "./storage.ts";

const POWER_STEPS = 12;
/** A proof is tried at these multiples of an estimate, which comes from below. */
const MARGINS = [1.15, 1.6, 4, 64];
/** A plain bound within this factor of the estimate from the diagonal is not worth a factorization. */
const CLOSE = 4;

export type CornerNorms = Record<
  "leastStorage" | "greatestStorage" | "inputNorm" | "inverseStorage" | "inputStorage",
  number
>;

/** Proves MᵀP⁻¹M ⪯ κI, which holds if [P, M; Mᵀ, κI] is positive definite. */
class SchurBound {
  private readonly terms: Terms;
  private readonly known = new Map<string, number | null>();
  private bordered?: SymmetricSum;

  constructor(
    private readonly P: Terms,
    private readonly M: Terms,
    private readonly order: Int32Array,
  ) {
    this.terms = [...P, ...M];
  }

  /** `null` if rounding stands in the way. */
  at({ theta, magnitudes }: Coefficients, unproven?: true): number | null {
    const pick = (values: readonly number[]): number[] => this.terms.map(({ coefficient }) => values[coefficient]);
    const key = JSON.stringify([pick(theta), pick(magnitudes), unproven]);
    if (!this.known.has(key)) {
      const estimate = this.estimate(theta);
      const member = (bound: number): Member => ({
        weights: [...pick(theta), bound],
        magnitudes: [...pick(magnitudes), bound],
      });
      const expected = estimate > 0 && !unproven ? this.guessRounding(member(estimate), estimate) : undefined;
      const holds = (bound: number): boolean => unproven || this.sum.prove(member(bound), 0, expected);
      this.known.set(
        key,
        MARGINS.map((margin) => margin * estimate).find((bound) => bound > 0 && holds(bound)) ?? null,
      );
    }
    return this.known.get(key) ?? null;
  }

  /** From the factorization of `estimate`. The rows of a thin M come last and are dense, and the others hardly feel them. */
  private guessRounding(member: Member, estimate: number): Float64Array | undefined {
    if (!this.isThin) return undefined;
    const errors = this.sum.rounding(member);
    return errors.fill(roundoff(1000 * errors.length) * estimate, this.M[0].matrix.rows);
  }

  /** Without M and with κ = 1, the bordered matrix solves with P. */
  private estimate(theta: readonly number[]): number {
    const { sum } = this;
    const weights = [...this.P.map(({ coefficient }) => theta[coefficient]), ...this.M.map(() => 0), 1];
    if (!sum.factor({ weights })) return NaN;
    const M = assembleSparse(this.M, theta);
    const solve = (F: Dense): Dense => resizeDense(sum.solve(resizeDense(F, M.rows + M.columns, 1)), M.rows, 1);
    let x = normalized(randomColumns(M.columns, 1, 1));
    let estimate = 0;
    for (let step = 0; step < Math.min(POWER_STEPS, 3 * M.columns - 2); step++) {
      const image = addTransposedProduct(M, solve(addProduct(M, x)));
      const scale = largestMagnitude(image.data) || 1;
      const shrunk = mapDense(image, (entry) => entry / scale);
      estimate = scale * columnNorms(shrunk)[0];
      x = normalized(shrunk);
    }
    return estimate;
  }

  private get isThin(): boolean {
    const { rows, columns } = this.M[0].matrix;
    return 10 * columns < rows;
  }

  private get sum(): SymmetricSum {
    if (this.bordered) return this.bordered;
    const { rows, columns } = this.M[0].matrix;
    const place = (M: Sparse, row: number, column: number): Sparse => placeSparse(M, rows + columns, row, column);
    const matrices = [
      ...this.P.map(({ matrix }) => place(matrix, 0, 0)),
      ...this.M.map(({ matrix }) => symmetricPart(place(matrix, 0, rows), 2)),
      place(sparseIdentity(columns), rows, rows),
    ];
    const order = this.isThin
      ? new Int32Array(rows + columns).map((_, k) => this.order[k] ?? k)
      : analyse(new SparseSum(matrices).pattern).order;
    this.bordered = new SymmetricSum(matrices, order);
    return this.bordered;
  }
}

export class StorageNormProver {
  /** Bounds on the spectral norms of the terms. P has none where it is not sparse in the user's states. */
  private readonly termNorms: { readonly P?: Term<number>[]; readonly B: Term<number>[] };
  private readonly bounds: Record<"input" | "solution" | "state", SchurBound | null>;

  constructor(
    private readonly form: Form,
    private readonly storage: StorageTerms,
    order: Int32Array,
  ) {
    const { problem, view } = form;
    const P = userStorage(form);
    // The cost of output feedback also needs the energy that the noise brings in.
    const { B } = problem.ports ?? problem;
    const schur = (M: Terms): SchurBound => new SchurBound(storage.complement, M, order);
    this.termNorms = { P: P ? mapTerms(P, columnSumNorm) : undefined, B: mapTerms(B, frobeniusNorm) };
    // E⁻ᵀPE⁻¹ lies below the inverse of the complement.
    this.bounds = {
      input: storage.multiplier ? null : schur(B),
      solution: view?.changesSolution ? schur(view.left) : null,
      state: !P && view ? schur(view.E) : null,
    };
  }

  /** `least` is the proven p₋ of the corner. `null` if rounding stands in the way. */
  at(corner: Coefficients & { readonly unproven?: true }, least: number): CornerNorms | null {
    const { theta, unproven } = corner;
    const { termNorms, bounds } = this;
    const sum = (norms: readonly Term<number>[]): number =>
      norms.reduce((total, { coefficient, matrix: norm }) => total + Math.abs(theta[coefficient]) * norm, 0);
    const inputNorm = sum(termNorms.B);
    const plain = (SAFETY * inputNorm ** 2) / least;
    const sharp = plain > CLOSE * this.guessInputStorage(theta) ? bounds.input?.at(corner, unproven) : null;
    const inverseStorage = bounds.solution ? bounds.solution.at(corner, unproven) : SAFETY / least;
    // In the user's states, the entries of P may have underflowed.
    const greatestStorage = termNorms.P ? sum(termNorms.P) + UNDERFLOW ** 2 : bounds.state?.at(corner, unproven);
    if (!inverseStorage || !greatestStorage) return null;
    const inputStorage = Math.min(plain, sharp ?? plain);
    return { leastStorage: bounds.solution ? 0 : least, greatestStorage, inputNorm, inverseStorage, inputStorage };
  }

  private guessInputStorage(theta: readonly number[]): number {
    const diagonal = diagonalOf(assembleSparse(this.storage.complement, theta));
    let sum = 0;
    forEachEntry(assembleSparse((this.form.problem.ports ?? this.form.problem).B, theta), (i, _, value) => {
      sum += value ** 2 / diagonal[i];
    });
    return sum;
  }
}
