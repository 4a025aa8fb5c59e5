import { type Dense, zeroDense } from "../../src/dense/dense.ts";
import { symmetricEigen } from "../../src/dense/symmetric-eigen.ts";
import type { Block } from "../../src/kernels/block.ts";
import { Workspace } from "../../src/kernels/workspace.ts";
import { CORNER } from "../../src/model/certificate.ts";
import type { Problem, Term } from "../../src/model/problem.ts";
import { forEachEntry, frobeniusNorm, type Sparse } from "../../src/sparse/sparse.ts";
import { assembleSparse } from "../full-solver.ts";
import { type Coefficients, Inequality, type Watch, watchedOutputs } from "./inequality.ts";
import { columnSumNorm, diagonalOf, type Storage, storageTerms } from "./storage.ts";
import { type Member, SymmetricSum } from "./symmetric-sum.ts";
import { type Weight, weightMatrix } from "./weight.ts";

export interface CornerTask extends Coefficients {
  readonly weight: Weight;
  readonly watch: Watch;
  /** A typical ‖X‖₂, which sets the balance between c and Y. */
  readonly norm: number;
  /** A good c nearby, if one is known. */
  readonly guess: number | null;
}

/** A column of `Cell.corners`, or which assumption fails. */
export type CornerResult = number[] | "storage" | "inequality";

/** The eigenvalues of Y are raised to this share of the largest, so that its inverse is accurate. */
const LEAST_SHARE = 1e-3;
/** How far the huge Y of the search lies above the scale of the problem. */
const HUGE = 1e10;

interface Trial {
  readonly decay: number;
  readonly Y: Dense;
  /** Proportional to the error bound that it would give. */
  readonly bound: number;
}

/** Finds and proves the constants of the dissipation inequality at one corner after another. */
export class CornerSolver {
  private readonly problem: Problem;
  private readonly order: Int32Array;
  private readonly workspace = new Workspace();
  private readonly storage: Storage;
  private readonly complement: SymmetricSum;
  private readonly ownStorage: SymmetricSum | null;
  private last?: { key: string; inequality: Inequality; outputs: Dense };

  constructor(problem: Problem, order: Int32Array) {
    const sum = (terms: readonly Term<Sparse>[]): SymmetricSum =>
      new SymmetricSum(
        terms.map(({ matrix }) => matrix),
        order,
      );
    this.problem = problem;
    this.order = order;
    this.storage = storageTerms(problem);
    this.complement = sum(this.storage.complement);
    this.ownStorage = problem.P ? sum(problem.P) : null;
  }

  solve(task: CornerTask): CornerResult {
    const { storage, problem } = this;
    const member = (terms: readonly Term<Sparse>[]): Member => ({
      weights: terms.map(({ coefficient }) => task.theta[coefficient]),
      magnitudes: terms.map(({ coefficient }) => task.magnitudes[coefficient]),
    });
    const least = this.complement.leastEigenvalue(member(storage.complement));
    if (!least || this.ownStorage?.prove(member(storage.P), 0) === false) return "storage";
    // ‖E⁻ᵀPE⁻¹‖₂ is at most 1 / λmin(E + Eᵀ − P), and for E = I it is ‖P‖₂.
    const leastStorage = storage.multiplier ? 1 / columnSumNorm(storage.multiplier) : least;
    const proven = this.workspace.scope(() => this.search(task, leastStorage));
    if (!proven) return "inequality";
    const bound = (terms: readonly Term<Sparse>[], norm: (M: Sparse) => number): number =>
      terms.reduce((sum, { coefficient, matrix }) => sum + Math.abs(task.theta[coefficient]) * norm(matrix), 0);
    const column: number[] = [];
    column[CORNER.decay] = proven.decay;
    column[CORNER.leastStorage] = leastStorage;
    column[CORNER.greatestStorage] = bound(storage.P, columnSumNorm);
    column[CORNER.inputNorm] = bound(problem.B, frobeniusNorm);
    return [...column, ...proven.Y.data];
  }

  private prepare({ weight, watch }: CornerTask): NonNullable<CornerSolver["last"]> {
    const key = JSON.stringify([weight, watch]);
    if (this.last?.key === key) return this.last;
    this.last = undefined;
    const S = weightMatrix(this.problem, weight);
    const inequality = new Inequality(this.problem, this.order, S, watch);
    this.last = { key, inequality, outputs: watchedOutputs(this.problem, watch) };
    return this.last;
  }

  /** A larger c needs a larger Y. This walks along log c to the pair that gives the least bound. */
  private search(task: CornerTask, leastStorage: number): { decay: number; Y: Dense } | null {
    const { inequality, outputs } = this.prepare(task);
    const stepRate = this.problem.equation === "care" ? task.weight.rate : 1;
    const diagonal = diagonalOf(assembleSparse(this.storage.P, task.theta)).map((entry) => stepRate * entry);
    const scales = supplyScales(assembleSparse(this.problem.B, task.theta), outputs, task.watch.inputRoot, diagonal);
    const hugeInverse = zeroDense(scales.length, scales.length);
    for (const [k, scale] of scales.entries()) hugeInverse.data[k * (scales.length + 1)] = 1 / (HUGE * scale);
    const offset = task.norm > 0 ? 1 / (leastStorage * task.norm) : 0;
    const tried = new Map<string, Trial | null>();
    const attempt = (decay: number): Trial | null => {
      const key = decay.toPrecision(6);
      if (!tried.has(key)) {
        const Y = inequality.leastSupply(task, decay, hugeInverse);
        const largest = Y && this.spectrum(Y, scales).values[0];
        tried.set(key, Y && { decay, Y, bound: (offset + (largest as number)) / decay });
      }
      return tried.get(key) ?? null;
    };

    let best: Trial | null = null;
    // A loss can be drawn on about twice, and a store at about the rate at which it decays.
    const ceiling = task.weight.kind === "dissipation" || task.weight.kind === "mixed" ? 2 : 8 * task.weight.rate;
    for (let step = 0, decay = task.guess ?? ceiling; !best && step < 12; decay /= step++ < 2 ? 4 : 16)
      best = attempt(decay);
    if (!best) return null;
    for (const ratio of [2, 2 ** 0.5, 2 ** 0.25]) {
      for (const factor of [ratio, 1 / ratio]) {
        const from: Trial = best;
        for (let step = 0; step < 40; step++) {
          const next = attempt(best.decay * factor);
          if (!next || next.bound > 0.99 * best.bound) break;
          best = next;
        }
        if (best !== from) break;
      }
    }

    const { values, vectors } = this.spectrum(best.Y, scales);
    for (const margin of [1.02, 1.3, 4]) {
      const inverse = compose(
        vectors,
        values.map((value) => 1 / (margin * value)),
      );
      const decay = best.decay / margin;
      // Y is well conditioned, so the last factor puts it above the exact inverse of the matrix that was proven.
      if (inequality.prove(task, decay, inverse))
        return {
          decay,
          Y: compose(
            vectors,
            values.map((value) => margin * value * (1 + 1e-7)),
          ),
        };
    }
    return null;
  }

  private spectrum(Y: Dense, scales: readonly number[]): { values: number[]; vectors: Block } {
    const { values, vectors } = symmetricEigen(this.workspace.load(Y).symmetrize());
    const least = LEAST_SHARE * Math.max(values[0], Math.min(...scales) / HUGE);
    return { values: values.map((value) => Math.max(value, least)), vectors };
  }
}

/** V diag(values) Vᵀ, exactly symmetric. */
function compose(V: Block, values: readonly number[]): Dense {
  const roots = V.workspace.load({ rows: values.length, columns: 1, data: Float64Array.from(values, Math.sqrt) });
  return V.T.copy().scaleRows(roots).T.timesTranspose().save();
}

/** The sizes of the diagonal of Y that a single step suggests, from the diagonal of P. */
function supplyScales(B: Sparse, outputs: Dense, inputRoot: Dense, diagonal: Float64Array): number[] {
  const forOutputs = Array.from({ length: outputs.columns }, (_, j) => {
    const squares = diagonal.reduce((sum, entry, i) => sum + outputs.data[i + j * outputs.rows] ** 2 / entry, 0);
    return squares ? 1 / squares : 0;
  });
  let forInputs = 0;
  forEachEntry(B, (i, j, value) => {
    forInputs += (value / inputRoot.data[j + j * inputRoot.rows]) ** 2 / diagonal[i];
  });
  const fallback = forInputs || Math.max(0, ...forOutputs) || 1;
  return [...forOutputs, ...Array(B.columns).fill(forInputs)].map((scale) => scale || fallback);
}
