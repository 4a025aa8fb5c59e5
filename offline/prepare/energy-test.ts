import { mapTerms, type Problem, type Terms, transposeTerms } from "../../src/model/problem.ts";
import { placeSparse, symmetricPart } from "../../src/model/terms.ts";
import { SparseSum } from "../../src/sparse/affine-sum.ts";
import { analyse } from "../../src/sparse/analysis.ts";
import { SparseCholesky } from "../../src/sparse/cholesky.ts";
import { graphOf } from "../../src/sparse/graph.ts";
import { bestTree } from "../../src/sparse/ordering.ts";
import { diagonalOf, forEachEntry, type Sparse, SparseBuilder, transposeSparse } from "../../src/sparse/sparse.ts";
import { assembler } from "../reduction/assemble.ts";
import { combineTerms, diagonalMatrix } from "./affine-algebra.ts";
import { isNearlySymmetric } from "./equation-weights.ts";

/** The most directions of growth that are worth counting. */
const MOST_VIOLATIONS = 200;
/** Beyond this many states, a plant that came in discrete time is tested at low frequencies only. */
const LARGE = 2e4;
/** What all the factorizations of one test may cost. */
const FLOP_BUDGET = 2e10;
/** The lag comes no nearer to ½ than 2 to the power of minus this. */
const FINEST_LAG = 17;
/** The weight of the outputs over that of the loss. */
const HUGE = 1e9;
/** The loss has to exceed this share of its diagonal, lest rounding let a singular one pass. */
const MARGIN = 1e-13;

/** −sym(A), or in discrete time sym(E − A): what slow motions lose. */
function slowLoss({ equation, E, A }: Problem): Terms {
  return mapTerms(combineTerms([Number(equation === "dare"), E], [-1, A]), (matrix) => symmetricPart(matrix));
}

/** What any step loses, as a form in (x, x⁺). See `Plant.lag`. */
function stepLoss({ states, E, A }: Problem, lag: number): Terms {
  const place = (terms: Terms, row: number, column: number): Terms =>
    mapTerms(terms, (M) => placeSparse(M, 2 * states, row, column));
  const own = combineTerms([1 - lag, E], [-lag, A]);
  const cross = combineTerms([2 * lag, transposeTerms(E)], [-2 * (1 - lag), A]);
  const form = combineTerms([1, place(own, 0, 0)], [1, place(own, states, states)], [1, place(cross, states, 0)]);
  return mapTerms(form, (matrix) => symmetricPart(matrix));
}

/** [S, Cᵀ; C, −D] with a tiny D, and with the margin taken off S. `scales` are the sizes of its pivots. */
function withBorder(S: Sparse, C: Sparse, scales: Float64Array): Sparse {
  const size = S.rows + C.rows;
  const border = new SparseBuilder(size, size, C.values.length);
  const diagonal = new Float64Array(size);
  forEachEntry(C, (k, j, value) => {
    border.add(S.rows + k, j, value);
    diagonal[S.rows + k] += value ** 2 / scales[j];
  });
  const shifts = diagonal.map((squares, i) => (i < S.rows ? MARGIN * scales[i] : (squares || 1) / HUGE));
  const lower = border.build();
  const parts = [placeSparse(S, size, 0, 0), lower, transposeSparse(lower), diagonalMatrix(shifts)];
  // Unlike `addSparse`, this keeps stored zeros, so the pattern is the same at all coefficients.
  return new SparseSum(parts).assemble([1, 1, 1, -1]);
}

/**
 * In how many directions that C does not see xᵀEx fails to fall, at the worst of some coefficients. Infinite if xᵀEx is
 * no energy at all. This forecasts the certificate, and is no part of its proof.
 */
export function countViolations(problem: Problem, thetas: readonly number[][], lag?: number): number {
  if (problem.equation === "care" && !problem.E.every(({ matrix }) => isNearlySymmetric(matrix))) return Infinity;
  // A plant that came in discrete time may take large steps.
  const isSlow = lag === undefined && (problem.equation === "care" || problem.method || problem.states > LARGE);
  const loss = assembler(isSlow ? slowLoss(problem) : stepLoss(problem, lag ?? 0));
  const outputs = assembler(problem.C);
  const energy = assembler(mapTerms(problem.E, (matrix) => symmetricPart(matrix)));
  const factorizations = new Map<string, SparseCholesky>();
  let work = 0;
  const negatives = (name: string, M: Sparse, order?: () => Int32Array): number => {
    if (!factorizations.has(name)) {
      const analysis = analyse(M, order?.());
      factorizations.set(name, new SparseCholesky(analysis));
      work += analysis.flops + 2000 * M.rows;
    }
    return factorizations.get(name)?.factor(M.values, { maxNegative: MOST_VIOLATIONS + problem.outputs }) ?? Infinity;
  };
  let worst = 0;
  for (const [index, theta] of thetas.entries()) {
    if (index * work > FLOP_BUDGET) break;
    const [S, P, C] = [loss(theta), energy(theta), outputs(theta)];
    if (!isDominant(P) && negatives("energy", P) > 0) return Infinity;
    const [stores, losses] = [diagonalOf(P), diagonalOf(S)];
    // A state that loses nothing by itself gets a pivot of the size of the slowest other one.
    const slowest = stores.reduce(
      (least, store, i) => (losses[i] > 0 ? Math.min(least, losses[i] / store) : least),
      Infinity,
    );
    const scales = losses.map(
      (entry, i) => Math.abs(entry) + (slowest < Infinity ? slowest : 1) * stores[i % stores.length],
    );
    const order = (): Int32Array => {
      const whole = new Int32Array(S.rows + C.rows).map((_, k) => k);
      whole.set(bestTree(graphOf(S)).order);
      return whole;
    };
    worst = Math.max(worst, Math.min(MOST_VIOLATIONS, negatives("loss", withBorder(S, C, scales), order) - C.rows));
  }
  return worst;
}

/**
 * The `Plant.lag` under which whole steps lose energy wherever slow motions do; 0 if none is needed or none helps. Of
 * the distances from ½ that serve, half the largest leaves the most room.
 */
export function findLag(problem: Problem, thetas: readonly number[][]): number {
  const isSymmetric = [...problem.E, ...problem.A].every(({ matrix }) => isNearlySymmetric(matrix));
  if (problem.equation === "care" || problem.method === "implicit-euler" || isSymmetric) return 0;
  if (!problem.method && problem.states > LARGE) return 0;
  const lagAt = (exponent: number): number => 0.5 - 2 ** -exponent;
  const violations = (exponent: number): number => countViolations(problem, thetas, lagAt(exponent));
  const plain = violations(1);
  const least = plain === 0 || plain === Infinity ? plain : violations(FINEST_LAG);
  if (least >= plain) return 0;
  let [low, high] = [1, FINEST_LAG];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    [low, high] = violations(middle) <= least ? [low, middle] : [middle, high];
  }
  return lagAt(high + 1);
}

function isDominant(M: Sparse): boolean {
  const margins = new Float64Array(M.rows);
  forEachEntry(M, (i, j, value) => {
    margins[j] += i === j ? value : -Math.abs(value);
  });
  return margins.every((margin) => margin > 0);
}
