// The checked entry points for large sparse equations, whose solutions come as X = ZZᵀ with a thin Z.

import type { Matrix } from "ml-matrix";
import { readFlag, readTolerance, requireChoice, requireOptions } from "../../base/arguments.ts";
import { RbdareError } from "../../base/errors.ts";
import type { Dense } from "../../base/matrix.ts";
import { transposeDense, zeroDense } from "../../dense/dense.ts";
import { denseToMatrix, invalidMatrix, requireNamed } from "../../dense/matrix-input.ts";
import { PencilSolver } from "../../sparse/pencil-solver.ts";
import { denseFromSparse, transposeSparse } from "../../sparse/sparse.ts";
import { ContinuousForm, cayleyPencil } from "./adi/continuous-form.ts";
import { runSteps, type Steps } from "./adi/converge.ts";
import { hasRegularMass } from "./adi/ritz-values.ts";
import { ShiftedSolver } from "./adi/shifted-solver.ts";
import { type CareSettings, careSteps, conclude, lyapunovSteps } from "./adi-solver.ts";
import { DOUBTFUL_RESIDUAL, MOST_DENSE, RegulatorSolver, solveDensely } from "./best-method.ts";
import { type FactoredSolution, stopReasonOf } from "./krylov/solver.ts";
import {
  ADI_OPTIONS,
  type AdiOptions,
  DEFAULT_TOLERANCE,
  type LowRankCareOptions,
  type LowRankDareOptions,
  type LowRankLyapunovProblem,
  type LowRankRiccatiProblem,
  readAdiOptions,
  readPencil,
  readSparseRiccati,
  readThin,
} from "./problem.ts";
import type { SparseRiccati } from "./system.ts";

export interface LowRankSolution {
  /** X = ZZᵀ. Real, with n rows and at most n columns. */
  readonly Z: Matrix;
  /** The Frobenius norm of the equation's left side at X. */
  readonly residual: number;
  /** `residual` over the Frobenius norm of the constant term, BBᵀ or CᵀQC. */
  readonly relativeResidual: number;
  /** The shifts used, with a conjugate pair as one. For the DARE and a dense solve, the dimension of the space. */
  readonly iterations: number;
  /** "converged": `relativeResidual` is within the tolerance. "stalled": rounding errors keep it above. */
  readonly stopReason: "converged" | "stalled";
}

export interface LowRankRiccatiSolution extends LowRankSolution {
  /** The gain of the control law u = −Kx. */
  readonly K: Matrix;
  /**
   * "stable": (A − BK, E) has passed a test that an unstable loop passes with a chance near 1e-8. "undecided": the test
   * neither ended nor found an unstable mode. "unchecked": it was switched off.
   */
  readonly closedLoop: "stable" | "undecided" | "unchecked";
}

/** The result of a CARE under these options: Z is there unless `gainOnly` may be set. */
export type LowRankCareSolution<Options> = "gainOnly" extends keyof Options
  ? Options["gainOnly"] extends false | undefined
    ? LowRankRiccatiSolution
    : Omit<LowRankRiccatiSolution, "Z"> & { readonly Z?: Matrix }
  : LowRankRiccatiSolution;

const CARE_METHODS = ["radi", "rad", "newton"];
export const CARE_OPTIONS = [...ADI_OPTIONS, "method", "initialGain", "gainOnly", "checkStability"];

/**
 * The stabilizing solution of AᵀXA − EᵀXE − AᵀXB(R + BᵀXB)⁻¹BᵀXA + CᵀQC = 0 for large sparse A and E, by projection
 * onto a rational Krylov space, by Riccati ADI or densely, whichever suits. A may be unstable.
 * @throws RbdareError with a `code` that names the broken assumption.
 */
export function solveLowRankDare(
  problem: LowRankRiccatiProblem,
  options: LowRankDareOptions = {},
): LowRankRiccatiSolution {
  requireNamed(problem, "solveLowRankDare({ A, B, C })");
  requireOptions(options, ["tolerance", "checkStability"]);
  const tolerance = readTolerance(options.tolerance, DEFAULT_TOLERANCE);
  const checkStability = readFlag("checkStability", options.checkStability ?? true);
  const system = readSparseRiccati(problem);
  const pencil = new PencilSolver(system.A);
  const solution = new RegulatorSolver(pencil).solve(system, { tolerance, checkStability }, true, DOUBTFUL_RESIDUAL);
  pencil.release();
  return publish(solution, checkStability);
}

function publish(solution: FactoredSolution, checkStability: boolean): LowRankRiccatiSolution {
  return {
    Z: denseToMatrix(solution.Z),
    K: denseToMatrix(transposeDense(solution.gain)),
    residual: solution.residual,
    relativeResidual: solution.relativeResidual,
    iterations: solution.dimension,
    stopReason: stopReasonOf(solution),
    closedLoop: checkStability ? solution.closedLoop : "unchecked",
  };
}

function readInitialGain({ A, B }: SparseRiccati, { method = "radi", initialGain }: LowRankCareOptions): Dense {
  if (initialGain === undefined) return zeroDense(B.columns, A.rows);
  if (method !== "newton") {
    throw new RbdareError("invalid-argument", `initialGain is a start for "newton", but method is "${method}"`);
  }
  const K = readThin(A, "initialGain", initialGain, "columns");
  if (K.rows === B.columns) return denseFromSparse(K);
  throw invalidMatrix(`initialGain is ${K.rows} x ${K.columns}, but must be ${B.columns} x ${A.rows} to match B`);
}

/** Checks a CARE and its options, and returns the steps that solve it with the solver that they ask for. */
export function planLowRankCare<Options extends LowRankCareOptions>(
  problem: LowRankRiccatiProblem,
  options: Options,
): { solver: ShiftedSolver; steps: Steps<LowRankCareSolution<Options>> } {
  requireNamed(problem, "solveLowRankCare({ A, B, C })");
  requireOptions(options, CARE_OPTIONS);
  const { method = "radi" } = options;
  requireChoice("method", method, CARE_METHODS);
  const settings: Omit<CareSettings, "gain"> = {
    ...readAdiOptions(options, "continuous"),
    method,
    gainOnly: readFlag("gainOnly", options.gainOnly ?? false),
    checkStability: readFlag("checkStability", options.checkStability ?? true),
  };
  const system = readSparseRiccati(problem);
  const initialGain = readInitialGain(system, options);
  const form = ContinuousForm.ofCare(system);
  const { equation, solver } = form;
  if (problem.E !== undefined && !hasRegularMass(solver)) throw invalidMatrix("E is singular, but must be invertible");
  function* iterate(): Steps<LowRankRiccatiSolution> {
    const all = { ...settings, gain: form.weighGain(initialGain) };
    const { Z, gain, ...report } = yield* careSteps(equation, solver, all, (run) => conclude(run, equation, all));
    return { Z: denseToMatrix(Z), K: denseToMatrix(transposeDense(form.systemGain(gain))), ...report };
  }
  // Whoever sets the course of the iteration is told where it ends.
  const isSteered = method === "newton" || options.maxIterations !== undefined || Array.isArray(options.shifts);
  function* solve(): Steps<LowRankCareSolution<Options>> {
    let solution: LowRankRiccatiSolution;
    try {
      solution = yield* iterate();
    } catch (error) {
      const isOpen = error instanceof RbdareError && error.code === "not-converged";
      if (!isOpen || isSteered || system.A.rows > MOST_DENSE) throw error;
      solution = publish(solveDensely({ ...system, timeScale: 1 }, settings), settings.checkStability);
    }
    solver.release();
    const { Z: _, ...rest } = solution;
    return (settings.gainOnly ? rest : solution) as LowRankCareSolution<Options>;
  }
  return { solver, steps: solve() };
}

/**
 * The stabilizing solution of AᵀXE + EᵀXA − EᵀXBR⁻¹BᵀXE + CᵀQC = 0 for large sparse A and E, by a Riccati ADI
 * iteration or low-rank Newton. A may be unstable; only Newton's method then needs a stabilizing start.
 * @throws RbdareError with a `code` that names the broken assumption.
 */
export function solveLowRankCare<Options extends LowRankCareOptions = Record<never, never>>(
  problem: LowRankRiccatiProblem,
  options: Options = {} as Options,
): LowRankCareSolution<Options> {
  const { solver, steps } = planLowRankCare(problem, options);
  return runSteps(steps, solver);
}

function solveLinear(
  problem: LowRankLyapunovProblem,
  options: AdiOptions,
  time: "continuous" | "discrete",
): LowRankSolution {
  requireOptions(options, ADI_OPTIONS);
  const settings = readAdiOptions(options, time);
  const given = readPencil(problem, ["A", "B", "E"]);
  const G = denseFromSparse(readThin(given.A, "B", problem.B, "rows"));
  const pencil = { E: transposeSparse(given.E), A: transposeSparse(given.A) };
  const factors = new PencilSolver(pencil.A);
  const original = new ShiftedSolver(pencil, factors);
  if (problem.E !== undefined && !hasRegularMass(original))
    throw invalidMatrix("E is singular, but must be invertible");
  const region = time === "discrete" ? "on or outside the unit circle" : "with a real part of 0 or more";
  const unstable = `(A, E) has an eigenvalue ${region}`;
  let solver = original;
  if (time === "discrete") {
    solver = new ShiftedSolver(cayleyPencil(pencil, 1), factors);
    if (!hasRegularMass(solver)) throw new RbdareError("no-solution", `${unstable}, namely −1`);
  }
  const { Z, gain: _, ...report } = runSteps(lyapunovSteps(solver, G, settings, unstable), solver);
  solver.release();
  return { Z: denseToMatrix(Z), ...report };
}

/**
 * Solves AXEᵀ + EXAᵀ + BBᵀ = 0 for a large sparse stable pencil (A, E), by low-rank ADI.
 * @throws RbdareError "no-solution" or "not-converged" if B excites a mode that is not stable.
 */
export function solveLowRankLyapunov(problem: LowRankLyapunovProblem, options: AdiOptions = {}): LowRankSolution {
  requireNamed(problem, "solveLowRankLyapunov({ A, B })");
  return solveLinear(problem, options, "continuous");
}

/**
 * Solves AXAᵀ − EXEᵀ + BBᵀ = 0 for a large sparse pencil (A, E) with its eigenvalues inside the unit circle, by
 * low-rank ADI. With `shifts: [0]` that is Smith's iteration.
 * @throws RbdareError "no-solution" or "not-converged" if B excites a mode that is not stable.
 */
export function solveLowRankStein(problem: LowRankLyapunovProblem, options: AdiOptions = {}): LowRankSolution {
  requireNamed(problem, "solveLowRankStein({ A, B })");
  return solveLinear(problem, options, "discrete");
}
