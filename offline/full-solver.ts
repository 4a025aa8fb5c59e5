import type { Dense } from "../src/dense/dense.ts";
import { RbdareError } from "../src/errors.ts";
import { compileCoefficients } from "../src/model/affine.ts";
import { valueAt } from "../src/model/parameters.ts";
import type { Problem, Term } from "../src/model/problem.ts";
import { LowRankDareSolver, type LowRankOptions, type LowRankSolution } from "../src/riccati/low-rank/low-rank-dare.ts";
import { PencilSolver } from "../src/riccati/low-rank/pencil-solver.ts";
import type { SparseDare } from "../src/riccati/low-rank/sparse-dare.ts";
import { SparseSum } from "../src/sparse/affine-sum.ts";
import { type Analysis, analyse } from "../src/sparse/analysis.ts";
import { denseFromSparse, frobeniusNorm, type Sparse } from "../src/sparse/sparse.ts";

export function assembleSparse(terms: readonly Term<Sparse>[], theta: readonly number[]): Sparse {
  return new SparseSum(terms.map(({ matrix }) => matrix)).assemble(terms.map(({ coefficient }) => theta[coefficient]));
}

export function assembleDense(terms: readonly Term<Sparse>[], theta: readonly number[]): Dense {
  return denseFromSparse(assembleSparse(terms, theta));
}

function pencilSum({ E, A }: Problem): SparseSum {
  return new SparseSum([...E, ...A].map(({ matrix }) => matrix));
}

/** The ordering and symbolic analysis that every E(μ) − γA(μ) shares. */
export function analysePencil(problem: Problem): Analysis {
  return analyse(pencilSum(problem).pattern);
}

export function describePoint({ parameters }: Pick<Problem, "parameters">, point: ArrayLike<number>): string {
  return parameters.map(({ name }, index) => `${name}=${point[index]}`).join(" ");
}

/**
 * In continuous time: a time at which the problem's modes are neither all fast nor all slow. Poles and shifts are
 * placed relative to it, so it need only be right within some orders of magnitude.
 */
export function findTimeScale(problem: Problem): number | undefined {
  if (problem.equation === "dare") return undefined;
  const theta = compileCoefficients(problem)(problem.parameters.map((parameter) => valueAt(parameter, 0.5)));
  const [mass, stiffness] = [problem.E, problem.A].map((terms) =>
    terms.reduce((sum, { coefficient, matrix }) => sum + Math.abs(theta[coefficient]) * frobeniusNorm(matrix), 0),
  );
  return stiffness > 0 && mass > 0 ? (30 * mass) / stiffness : 1;
}

/** Full-order solutions of one problem, at any number of points. */
export class FullSolver {
  readonly pencil: PencilSolver;
  private readonly problem: Problem;
  private readonly coefficients: (point: ArrayLike<number>) => number[];
  private readonly timeScale?: number;
  private readonly sum: SparseSum;
  private readonly solver: LowRankDareSolver;

  constructor(problem: Problem, analysis?: Analysis) {
    this.problem = problem;
    this.coefficients = compileCoefficients(problem);
    this.timeScale = findTimeScale(problem);
    this.sum = pencilSum(problem);
    this.pencil = new PencilSolver(this.sum.pattern, analysis);
    this.solver = new LowRankDareSolver(this.pencil, problem.states);
  }

  assemble(point: ArrayLike<number>): SparseDare {
    const { E, A, B, C, Q, R } = this.problem;
    const theta = this.coefficients(point);
    const weights = [...E, ...A].map(({ coefficient }) => theta[coefficient]);
    return {
      E: this.sum.assemble(weights.map((weight, index) => (index < E.length ? weight : 0))),
      A: this.sum.assemble(weights.map((weight, index) => (index < E.length ? 0 : weight))),
      B: assembleSparse(B, theta),
      C: assembleSparse(C, theta),
      Q: assembleDense(Q, theta),
      R: assembleDense(R, theta),
      timeScale: this.timeScale,
    };
  }

  solve(point: ArrayLike<number>, options: LowRankOptions): LowRankSolution {
    try {
      return this.solver.solve(this.assemble(point), options);
    } catch (cause) {
      if (!(cause instanceof RbdareError) || point.length === 0) throw cause;
      throw new RbdareError(cause.code, `at ${describePoint(this.problem, point)}: ${cause.message}`, { cause });
    }
  }
}
