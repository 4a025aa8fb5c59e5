import type { Dense } from "../../src/base/matrix.ts";
import { roundoff } from "../../src/base/rounding.ts";
import { denseColumns, zeroDense } from "../../src/dense/dense.ts";
import { type SymmetricEigen, symmetricEigen } from "../../src/dense/symmetric-eigen.ts";
import { addMultiple } from "../../src/dense/vectors.ts";
import { Workspace } from "../../src/kernels/block.ts";
import { CORNER } from "../../src/model/certificate.ts";
import type { Problem, Term } from "../../src/model/problem.ts";
import type { Sparse } from "../../src/sparse/sparse.ts";
import { columnSumNorm } from "../../src/sparse/sparse.ts";
import { type Member, SymmetricSum } from "../../src/sparse/symmetric-sum.ts";
import { fingerprint } from "../files/fingerprint.ts";
import type { Form } from "../reduction/form.ts";
import { searchDecay, type Trial } from "./decay-search.ts";
import { type Coefficients, Inequality, type Supply, type Watch, watchedCount, watchedOutputs } from "./inequality.ts";
import { SingleStates } from "./single-states.ts";
import { type StorageTerms, storageTerms } from "./storage.ts";
import { StorageNormProver } from "./storage-norms.ts";
import { supplyCurves } from "./supply-curve.ts";
import type { Weight, WeightFamily } from "./weight.ts";
import { holdsLoss } from "./weight.ts";

export interface CornerTask extends Coefficients {
  readonly weight: Weight;
  readonly watch: Watch;
  /** A typical ‖X‖₂, which sets the balance between c and Y. */
  readonly norm: number;
  /** A good c at the coefficients of the weight, if one is known. */
  readonly guess: number | null;
  /** Leaves out the proof. The result then serves to compare weights, and must not enter a certificate. */
  readonly unproven?: true;
}

/** A column of `Cell.corners`, or which assumption fails. */
export type CornerResult = number[] | "storage" | "inequality";

/**
 * The eigenvalues of Y are raised to the first share of the largest, which leaves the proof some room. Where that would
 * enlarge G, the second has to do; it keeps the inverse accurate.
 */
const [ROOMY_SHARE, LEAST_SHARE] = [1e-3, 1e-8];
/** How far the huge Y of the search lies above the scale of the problem. */
const HUGE = 1e10;

/** A proof is tried with a c that is smaller, and a Y that is larger, than those found by these factors. */
const MARGINS = [1.02, 1.3, 4];

/** Finds and proves the constants of the dissipation inequality at one corner after another. */
export class CornerSolver {
  private readonly workspace = new Workspace();
  private readonly storage: StorageTerms;
  private readonly complement: SymmetricSum;
  private readonly ownStorage: SymmetricSum | null;
  private readonly singleStates: SingleStates;
  private readonly norms: StorageNormProver;
  private readonly problem: Problem;
  private readonly storageBounds = new Map<string, number | null>();
  private last?: { key: string; inequality: Inequality; outputs: Dense };

  constructor(
    form: Form,
    private readonly order: Int32Array,
  ) {
    const { problem } = form;
    this.problem = problem;
    const sum = (terms: readonly Term<Sparse>[]): SymmetricSum =>
      new SymmetricSum(
        terms.map(({ matrix }) => matrix),
        order,
      );
    this.storage = storageTerms(problem);
    this.complement = sum(this.storage.complement);
    this.ownStorage = problem.P ? sum(problem.P) : null;
    this.singleStates = new SingleStates(problem, this.storage);
    this.norms = new StorageNormProver(form, this.storage, order);
  }

  /** `family` is that of the task's weight. */
  solve(task: CornerTask, family: WeightFamily): CornerResult {
    const leastStorage = this.boundStorage(task);
    if (leastStorage === null) return "storage";
    const proven = this.workspace.scope(() => this.search(task, family, leastStorage));
    if (!proven) return "inequality";
    const norms = this.norms.at(task, leastStorage);
    if (!norms) return "storage";
    const column: number[] = [];
    column[CORNER.decay] = proven.decay;
    for (const row of ["leastStorage", "greatestStorage", "inputNorm"] as const) column[CORNER[row]] = norms[row];
    return [...column, ...proven.Y.data, norms.inverseStorage, norms.inputStorage];
  }

  /** A proven p₋, or `null` if the storage is not definite. Corners that differ only in A or B share it. */
  private boundStorage({ theta, magnitudes }: Coefficients): number | null {
    const { storage, storageBounds } = this;
    const [complement, P] = [storage.complement, storage.P].map(
      (terms): Member => ({
        weights: terms.map(({ coefficient }) => theta[coefficient]),
        magnitudes: terms.map(({ coefficient }) => magnitudes[coefficient]),
      }),
    );
    const key = JSON.stringify([complement, P]);
    if (!storageBounds.has(key)) {
      const least = this.complement.leastEigenvalue(complement);
      const isDefinite = least && this.ownStorage?.prove(P, 0) !== false;
      // ‖E⁻ᵀPE⁻¹‖₂ is at most 1 / λmin(E + Eᵀ − P), and for E = I it is ‖P‖₂.
      storageBounds.set(key, isDefinite ? (storage.multiplier ? 1 / columnSumNorm(storage.multiplier) : least) : null);
    }
    return storageBounds.get(key) ?? null;
  }

  /** One analysis and one memory serve all weights. Nothing of the last S is left: every task sets its own. */
  private prepare({ weight, watch }: CornerTask, S: Sparse): NonNullable<CornerSolver["last"]> {
    const key = fingerprint([weight.theta, watch]);
    if (this.last?.key !== key) {
      this.last = undefined;
      const inequality = new Inequality(this.problem, this.storage, this.order, S, watch);
      this.last = { key, inequality, outputs: watchedOutputs(this.problem, watch) };
    }
    this.last.inequality.setWeight(S);
    return this.last;
  }

  private search(task: CornerTask, family: WeightFamily, leastStorage: number): { decay: number; Y: Dense } | null {
    const { workspace } = this;
    const S = family.matrix(task.weight);
    const { inequality, outputs } = this.prepare(task, S);
    const scales = this.singleStates.supplyScales(task.theta, task.weight.rate, outputs, task.watch.inputRoot);
    const hugeInverse = zeroDense(scales.length, scales.length);
    for (const [k, scale] of scales.entries()) hugeInverse.data[k * (scales.length + 1)] = 1 / (HUGE * scale);
    const offset = task.norm > 0 ? 1 / (leastStorage * task.norm) : 0;

    let isFactored = false;
    const best = searchDecay(this.firstDecay(task, S), (decay): (Trial & SymmetricEigen) | null => {
      const supply = inequality.leastSupply(task, decay, hugeInverse);
      isFactored = supply !== null;
      if (!supply) return null;
      const spectrum = this.spectrum(supply.Y, scales, 0.1 * offset);
      const x = leadingResponse(supply, spectrum);
      const curves: Trial["curves"] = () => supplyCurves(S, x, (F) => inequality.solveStates(F), workspace);
      return { ...spectrum, decay, supplyWeight: offset + spectrum.values[0], curves };
    });
    if (!best) return null;

    for (const margin of MARGINS) {
      const raised = (change: (value: number) => number): Dense => compose(best, (value) => change(margin * value));
      const decay = best.decay / margin;
      const inverse = raised((value) => 1 / value);
      // The last factor outweighs the rounding at this condition, so Y lies above the exact inverse of the matrix proven.
      const Y = raised(
        (value) =>
          value * (1 + 1e-7 + (roundoff(32 * scales.length) * best.values[0]) / best.values[scales.length - 1]),
      );
      if (task.unproven) return { decay, Y };
      const expected = isFactored ? inequality.guessRounding(task, decay, Y, inverse) : undefined;
      if (inequality.prove(task, decay, inverse, expected)) return { decay, Y };
      isFactored = false;
    }
    return null;
  }

  /** Where the search for c begins: at the guess, moved with the limit of the single states, or near that limit. */
  private firstDecay({ guess, weight, theta, watch }: CornerTask, S: Sparse): number {
    const limitAt = (place: readonly number[]): number => this.singleStates.limit(place, S, watchedCount(watch));
    const limit = limitAt(theta);
    if (guess === null) {
      // A loss can be drawn on about twice, and a store at about the rate at which it decays.
      const ceiling = holdsLoss(weight) ? 2 : 8 * weight.rate;
      return limit > 0 ? Math.min(ceiling, 0.96 * limit) : ceiling;
    }
    const change = limit / limitAt(weight.theta);
    return MARGINS[0] * guess * (limit > 0 && change > 0 && change < Infinity ? change : 1);
  }

  private spectrum(Y: Dense, scales: readonly number[], harmless: number): SymmetricEigen {
    const { values, vectors } = symmetricEigen(this.workspace.load(Y).symmetrize());
    const largest = Math.max(values[0], Math.min(...scales) / HUGE);
    const least = Math.min(ROOMY_SHARE * largest, Math.max(LEAST_SHARE * largest, harmless || Infinity));
    return { values: values.map((value) => Math.max(value, least)), vectors };
  }
}

/** The states that answer to the leading eigenvector of Y. */
function leadingResponse({ states }: Supply, { vectors }: SymmetricEigen): Dense {
  const x = zeroDense(states.rows, 1);
  for (let j = 0; j < states.columns; j++) addMultiple(x.data, vectors.get(j, 0), denseColumns(states, j, j + 1).data);
  return x;
}

/** V diag(f(values)) Vᵀ, exactly symmetric. */
function compose({ values, vectors: V }: SymmetricEigen, f: (value: number) => number): Dense {
  const roots = V.workspace.load({
    rows: values.length,
    columns: 1,
    data: Float64Array.from(values.map(f), Math.sqrt),
  });
  return V.T.copy().scaleRows(roots).T.timesTranspose().save();
}
