import type { Dense } from "../../src/base/matrix.ts";
import { roundoff } from "../../src/base/rounding.ts";
import { joinColumns, resizeDense, zeroDense } from "../../src/dense/dense.ts";
import { mapTerms, type Problem, type Term } from "../../src/model/problem.ts";
import type { Place } from "../../src/model/terms.ts";
import { placeSparse, symmetricPart } from "../../src/model/terms.ts";
import { SparseSum } from "../../src/sparse/affine-sum.ts";
import { addTransposedProduct } from "../../src/sparse/kernel-product.ts";
import { interleaveOrder } from "../../src/sparse/pencil-solver.ts";
import { multiplySparse } from "../../src/sparse/product.ts";
import {
  mapValues,
  type Pattern,
  type Sparse,
  sparseFromDense,
  transposeSparse,
  withValues,
} from "../../src/sparse/sparse.ts";
import { type Member, SymmetricSum } from "../../src/sparse/symmetric-sum.ts";
import type { Plant } from "../reduction/form.ts";
import type { StorageTerms } from "./storage.ts";

/** The few quantities v = (C̄x, Fᵀx, inputRootᵀu) through which the inequality may draw on the cost. See `Cell`. */
export interface Watch {
  readonly outputMix: Dense;
  readonly inputRoot: Dense;
  /** The virtual sensors F. */
  readonly virtualSensors?: Dense;
}

/** A place in the space of coefficients, and how large they get wherever its proof is used. */
export interface Coefficients {
  readonly theta: readonly number[];
  readonly magnitudes: readonly number[];
}

/** The least Y for some c, and how the states x answer to each entry of v. */
export interface Supply {
  readonly Y: Dense;
  readonly states: Dense;
}

/** [C̄ᵀ, F] */
export function watchedOutputs({ C, states, outputs }: Problem, { outputMix, virtualSensors }: Watch): Dense {
  const result = zeroDense(states, outputMix.columns);
  C.forEach(({ matrix }, term) => {
    const rows = zeroDense(outputs, outputMix.columns);
    for (let j = 0; j < rows.columns; j++) {
      const start = term * outputs + j * outputMix.rows;
      rows.data.set(outputMix.data.subarray(start, start + outputs), j * outputs);
    }
    addTransposedProduct(matrix, rows, 1, result);
  });
  return virtualSensors ? joinColumns(states, [result, virtualSensors]) : result;
}

export const watchedCount = ({ outputMix, virtualSensors }: Watch): number =>
  outputMix.columns + (virtualSensors?.columns ?? 0);

function magnitudesOf(M: Sparse, factor: number): Sparse {
  return mapValues(M, (value) => factor * Math.abs(value));
}

function copyStrided(count: number, x: Float64Array, xStep: number, y: Float64Array, yStep: number): void {
  for (let i = 0; i < count; i++) y[i * yStep] = x[i * xStep];
}

function longestColumn({ columnStart }: Sparse): number {
  return columnStart.reduce((longest, start, j) => Math.max(longest, j && start - columnStart[j - 1]), 0);
}

/**
 * The offline step of the proof in docs/theory/proof.md: the dissipation inequality as a sparse matrix. The quadratic form
 *
 *     x⁺ᵀ(ΛE + EᵀΛ − P)x⁺ − 2x⁺ᵀΛ(Ax + Bu) + xᵀ(P − cS)x + vᵀYv
 *
 * equals xᵀPx − x⁺ᵀPx⁺ − c xᵀSx + vᵀYv on every step of the system. Its last term would be dense, so the matrix gets a
 * border that ends in −Y⁻¹: the form is positive definite exactly if the bordered matrix has no negative eigenvalues
 * but those of the border. The unknowns are the pairs (x⁺ᵢ, xᵢ), then the border, then u.
 *
 * In continuous time x⁺ is x, and the terms in P and E are left out: the form is −(xᵀPx)' − c xᵀSx + vᵀYv.
 */
export class Inequality {
  /** The length of v. */
  readonly border: number;
  private readonly sum: SymmetricSum;
  private readonly coefficients: readonly number[];
  /** How many of the coefficients belong to terms of the matrix itself. */
  private readonly weighted: number;
  private readonly start: number;
  /** The unknowns for each state, of which x is the last. */
  private readonly stride: number;
  private readonly inputRoot: Dense;
  /** The values of the term −S, in the order of those of S. */
  private readonly weightValues: Float64Array;
  /** Where each column of the border's diagonal block begins among the values. */
  private readonly places: readonly number[];

  /** `pattern` is that of every S that will be set. */
  constructor(
    problem: Plant,
    { P, complement, multiplier }: StorageTerms,
    order: Int32Array,
    pattern: Pattern,
    watch: Watch,
  ) {
    const { states, inputs, lag = 0 } = problem;
    const watched = watchedCount(watch);
    const border = watched + inputs;
    const discrete = problem.equation === "dare";
    const start = discrete ? 2 * states : states;
    const size = start + border + inputs;
    const stride = discrete ? 2 : 1;
    const [next, now] = [0, stride - 1].map((first): Place => ({ first, stride }));
    const input = { first: start + border, stride: 1 };
    /** factor · M in the given block, and its mirror image unless `row` and `column` are the same object. */
    const embed = (M: Sparse, factor: number, row: Place, column: Place): Sparse => {
      const block = placeSparse(factor === 1 ? M : mapValues(M, (value) => factor * value), size, row, column);
      return row === column ? block : new SparseSum([block, transposeSparse(block)]).assemble([1, 1]);
    };
    const embedTerms = (terms: readonly Term<Sparse>[], factor: number, row: Place, column: Place): Term<Sparse>[] =>
      mapTerms(terms, (matrix) => embed(matrix, factor, row, column));
    const products = (terms: readonly Term<Sparse>[], multiply: (M: Sparse, N: Sparse) => Sparse): Term<Sparse>[] =>
      mapTerms(terms, (matrix) => (multiplier ? multiply(multiplier, matrix) : matrix));
    const couplings = (multiply: (M: Sparse, N: Sparse) => Sparse): Term<Sparse>[] => [
      ...embedTerms(products(problem.A, multiply), -1, next, now),
      ...embedTerms(products(problem.B, multiply), -1, next, input),
    ];
    // These terms get no weight, but a magnitude: the rounding error of a product is at most γ(length) · |Λ||M|.
    const productErrors = multiplier
      ? couplings((M, N) => multiplySparse(magnitudesOf(M, longestColumn(M)), magnitudesOf(N, 1)))
      : [];
    // The multiplier gains lag · (x − x⁺), so the form gains 2 lag · (x − x⁺)ᵀ(Ex⁺ − Ax − Bu).
    const lagged = (): Term<Sparse>[] => {
      const [E, A] = [problem.E, problem.A].map((terms) => mapTerms(terms, (matrix) => symmetricPart(matrix, 2)));
      return [
        ...embedTerms(E, -lag, next, next),
        ...embedTerms(A, -lag, now, now),
        ...embedTerms(problem.E, lag, now, next),
        ...embedTerms(problem.A, lag, next, now),
        ...embedTerms(problem.B, lag, next, input),
        ...embedTerms(problem.B, -lag, now, input),
      ];
    };
    const inBorder = { first: start, stride: 1 };
    const terms = [
      ...(discrete ? [...embedTerms(complement, 1, next, next), ...embedTerms(P, 1, now, now)] : []),
      ...(lag ? lagged() : []),
      ...couplings(multiplySparse),
      { coefficient: 0, matrix: embed(sparseFromDense(watchedOutputs(problem, watch)), 1, now, inBorder) },
      {
        coefficient: 0,
        matrix: embed(sparseFromDense(watch.inputRoot), 1, input, { first: start + watched, stride: 1 }),
      },
    ];
    const full = sparseFromDense({ rows: border, columns: border, data: new Float64Array(border ** 2).fill(1) });
    const extended = new Int32Array(size).map((_, k) => k);
    extended.set(discrete ? interleaveOrder(order) : order);
    const weight = embed(withValues(pattern, new Float64Array(pattern.rowIndex.length)), 1, now, now);
    const matrices = [
      ...[...terms, ...productErrors].map(({ matrix }) => matrix),
      weight,
      embed(full, 0, inBorder, inBorder),
    ];
    this.sum = new SymmetricSum(matrices, extended);
    this.coefficients = [...terms, ...productErrors].map(({ coefficient }) => coefficient);
    this.weighted = terms.length;
    this.border = border;
    this.start = start;
    this.stride = stride;
    this.inputRoot = watch.inputRoot;
    this.weightValues = weight.values;
    const { columnStart, rowIndex } = this.sum.pattern;
    this.places = Array.from({ length: border }, (_, j) => rowIndex.indexOf(start, columnStart[start + j]));
  }

  /** S, on the pattern that was announced. It stays until the next call. */
  setWeight({ values }: Sparse): void {
    for (let k = 0; k < values.length; k++) this.weightValues[k] = -values[k];
  }

  /**
   * Nearly the least Y for which the inequality holds with this c, or `null` if it fails even for the huge diagonal Y
   * whose inverse is given. That least Y is the border's block of the inverse matrix.
   */
  leastSupply(at: Coefficients, decay: number, hugeInverse: Dense): Supply | null {
    const { border, start, sum } = this;
    if (!sum.factor(this.member(at, decay, hugeInverse), border)) return null;
    const units = zeroDense(sum.pattern.rows, border);
    for (let j = 0; j < border; j++) units.data[start + j + j * units.rows] = 1;
    const solved = sum.solve(units);
    const Y = resizeDense({ ...solved, data: solved.data.subarray(start) }, border, border);
    return Y.data.every(Number.isFinite) ? { Y, states: this.statesOf(solved) } : null;
  }

  /** Applies the block of x in the inverse of the matrix that `leastSupply` has just factored. */
  solveStates(F: Dense): Dense {
    const { stride, sum } = this;
    const whole = zeroDense(sum.pattern.rows, F.columns);
    for (let j = 0; j < F.columns; j++)
      copyStrided(F.rows, F.data.subarray(j * F.rows), 1, whole.data.subarray(stride - 1 + j * whole.rows), stride);
    return this.statesOf(sum.solve(whole));
  }

  /**
   * A guess at the rounding in a proof for this Y, from the matrix that `leastSupply` has just factored. The rows of
   * the states hardly depend on Y. The others get a generous share of their pivots, since they are dense.
   */
  guessRounding(at: Coefficients, decay: number, Y: Dense, inverseOfY: Dense): Float64Array {
    const { border, start, sum, inputRoot } = this;
    const errors = sum.rounding(this.member(at, decay, inverseOfY));
    const share = roundoff(1000 * errors.length);
    const [inputs, watched] = [inputRoot.rows, border - inputRoot.rows];
    for (let j = 0; j < border; j++) errors[start + j] += share * inverseOfY.data[j * (border + 1)];
    for (let i = 0; i < inputs; i++) {
      let root = 0;
      for (let j = 0; j < inputs; j++)
        root += Math.abs(inputRoot.data[i + j * inputs]) * Math.sqrt(Y.data[(watched + j) * (border + 1)]);
      errors[start + border + i] = share * root ** 2;
    }
    return errors;
  }

  /** A proof for the Y whose inverse is given. That must be positive definite and exactly symmetric. */
  prove(at: Coefficients, decay: number, inverseOfY: Dense, expectedRounding?: Float64Array): boolean {
    return this.sum.prove(this.member(at, decay, inverseOfY), this.border, expectedRounding);
  }

  private statesOf({ rows, columns, data }: Dense): Dense {
    const { start, stride } = this;
    const states = zeroDense(start / stride, columns);
    for (let j = 0; j < columns; j++)
      copyStrided(states.rows, data.subarray(stride - 1 + j * rows), stride, states.data.subarray(j * states.rows), 1);
    return states;
  }

  private member({ theta, magnitudes }: Coefficients, decay: number, inverseOfY: Dense): Member {
    const pick = (values: readonly number[]): number[] => [
      ...this.coefficients.map((index) => values[index]),
      decay,
      0,
    ];
    const { border, places } = this;
    return {
      weights: pick(theta).fill(0, this.weighted, this.coefficients.length),
      magnitudes: pick(magnitudes),
      overwrite: (values) => {
        for (let j = 0; j < border; j++) {
          for (let i = 0; i < border; i++) values[places[j] + i] = -inverseOfY.data[i + j * border];
        }
      },
    };
  }
}
