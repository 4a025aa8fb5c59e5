import { RbdareError } from "../../src/base/errors.ts";
import type { Dense } from "../../src/base/matrix.ts";
import { joinColumns, placeDense, transposeDense, zeroDense } from "../../src/dense/dense.ts";
import { compileCoefficients } from "../../src/model/affine.ts";
import { centreOf, pointAsText } from "../../src/model/parameters.ts";
import type { Problem } from "../../src/model/problem.ts";
import { type Method, RegulatorSolver, type Traits } from "../../src/riccati/sparse/best-method.ts";
import type { FactoredSolution, FullOptions } from "../../src/riccati/sparse/krylov/solver.ts";
import type { SparseRiccati } from "../../src/riccati/sparse/system.ts";
import { SparseSum } from "../../src/sparse/affine-sum.ts";
import { type Analysis, analyse } from "../../src/sparse/analysis.ts";
import { PencilSolver } from "../../src/sparse/pencil-solver.ts";
import { frobeniusNorm, sparseFromDense } from "../../src/sparse/sparse.ts";
import { assembleDense, assembleSparse } from "./assemble.ts";
import { type Snapshot, solveDescriptor } from "./descriptor.ts";
import type { Plant } from "./form.ts";

function pencilSum({ E, A }: Problem): SparseSum {
  return new SparseSum([...E, ...A].map(({ matrix }) => matrix));
}

/** The ordering and symbolic analysis that every E(μ) − γA(μ) shares. */
export function analysePencil(problem: Problem): Analysis {
  return analyse(pencilSum(problem).pattern);
}

/**
 * In continuous time: a time at which the problem's modes are neither all fast nor all slow. Poles and shifts are
 * placed relative to it, so it need only be right within some orders of magnitude.
 */
export function findTimeScale(problem: Problem): number | undefined {
  if (problem.equation === "dare") return undefined;
  const theta = compileCoefficients(problem)(centreOf(problem.parameters));
  const [mass, stiffness] = [problem.E, problem.A].map((terms) =>
    terms.reduce((sum, { coefficient, matrix }) => sum + Math.abs(theta[coefficient]) * frobeniusNorm(matrix), 0),
  );
  return stiffness > 0 && mass > 0 ? (30 * mass) / stiffness : 1;
}

/** A closed loop, and the supply of the certificate along it. That weighs the input by `inputWeight` times R. */
export interface LoopData {
  readonly gain: Dense;
  readonly outputs: Dense;
  readonly inputWeight: number;
}

const DEPARTURE_PRICE = 1e5;

/** Full-order solutions of one problem, at any number of points. */
export class FullSolver {
  readonly pencil: PencilSolver;
  private readonly coefficients: (point: ArrayLike<number>) => number[];
  private readonly timeScale?: number;
  private readonly sum: SparseSum;
  private readonly solver: RegulatorSolver;
  /** For the values of E and A during a solve, as fresh memory is slow. */
  private rooms?: readonly Float64Array[];

  constructor(
    private readonly problem: Plant,
    analysis?: Analysis,
  ) {
    this.coefficients = compileCoefficients(problem);
    this.timeScale = findTimeScale(problem);
    this.sum = pencilSum(problem);
    this.pencil = new PencilSolver(this.sum.pattern, analysis);
    this.solver = new RegulatorSolver(this.pencil);
  }

  get traits(): Traits {
    const { equation, method, outputs } = this.problem;
    return { ...this.pencil.analysis, outputs, isDamped: equation === "dare" && method !== "crank-nicolson" };
  }

  /** `rooms` take the values of E and A. */
  assemble(point: ArrayLike<number>, rooms: readonly Float64Array[] = []): SparseRiccati {
    const { E, A, B, C, D, Q, R } = this.problem;
    const theta = this.coefficients(point);
    const weights = [...E, ...A].map(({ coefficient }) => theta[coefficient]);
    const [ofE, ofA] = [weights.slice().fill(0, E.length), weights.slice().fill(0, 0, E.length)];
    return {
      E: this.sum.assemble(ofE, rooms[0]),
      A: this.sum.assemble(ofA, rooms[1]),
      B: assembleSparse(B, theta),
      C: assembleSparse(C, theta),
      D: D && assembleDense(D, theta),
      Q: assembleDense(Q, theta),
      R: assembleDense(R, theta),
      timeScale: this.timeScale,
    };
  }

  /** By the method that suits the equation, unless one is named. */
  solve(point: ArrayLike<number>, options: FullOptions, method?: Method): Snapshot {
    return this.atPoint(point, (system) => this.solveSystem(system, options, method));
  }

  /**
   * The T of the closed-loop proof, near enough: the cost of the supply `outputs` · `outputs`ᵀ under the given gain Kᵀ. A
   * high price on any departure from that gain turns the Riccati equation into this Stein equation.
   */
  solveLoop(point: ArrayLike<number>, { gain, outputs, inputWeight }: LoopData): Snapshot {
    return this.atPoint(point, (system) => {
      const [inputs, count] = [gain.columns, outputs.columns + gain.columns];
      const [D, Q, R] = [zeroDense(count, inputs), zeroDense(count, count), zeroDense(inputs, inputs)];
      for (let k = 0; k < outputs.columns; k++) Q.data[k * (count + 1)] = 1;
      for (let k = 0; k < inputs; k++) D.data[outputs.columns + k * (count + 1)] = 1;
      const scaled = (factor: number): Dense => ({
        ...R,
        data: system.R.data.map((entry) => factor * inputWeight * entry),
      });
      placeDense(Q, scaled(DEPARTURE_PRICE), outputs.columns, outputs.columns);
      const C = sparseFromDense(transposeDense(joinColumns(gain.rows, [outputs, gain])));
      return this.solveSystem(
        { ...system, C, D, Q, R: scaled(1 / DEPARTURE_PRICE) },
        { tolerance: 1e-13, checkStability: false },
      );
    });
  }

  private solveSystem(system: SparseRiccati, options: FullOptions, method?: Method): Snapshot {
    const { algebraic } = this.problem;
    const solveRegular = (regular: SparseRiccati): FactoredSolution =>
      method
        ? this.solver.solveBy(method, regular, options)
        : this.solver.solve(regular, options, this.traits.isDamped);
    return algebraic ? solveDescriptor(system, algebraic, solveRegular) : solveRegular(system);
  }

  private atPoint(point: ArrayLike<number>, work: (system: SparseRiccati) => Snapshot): Snapshot {
    this.rooms ??= [0, 1].map(() => new Float64Array(this.sum.pattern.rowIndex.length));
    try {
      return work(this.assemble(point, this.rooms));
    } catch (cause) {
      if (!(cause instanceof RbdareError) || point.length === 0) throw cause;
      throw new RbdareError(cause.code, `at ${pointAsText(this.problem, point)}: ${cause.message}`, { cause });
    }
  }
}
