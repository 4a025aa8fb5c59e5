// The singularly perturbed equations once more, in ml-matrix, to check the solvers against.

import { EigenvalueDecomposition, inverse, Matrix } from "ml-matrix";
import { expect } from "vitest";
import { matrix, plus, scaled, times, transposed, twoNorm } from "../support/algebra.ts";

export const minus = (M) => scaled(M, -1);
export const T = transposed;
export const norm = (M) => matrix(M).norm("frobenius");
const form = (M, X) => times(T(X), M, X);
const both = (A, P) => [times(T(A), P), times(T(P), A)];
const inverted = (M) => inverse(matrix(M));

const timeConstants = ({ A, sizes = [matrix(A).rows], eps = [] }) =>
  sizes.flatMap((size, k) => Array(size).fill([1, eps].flat()[k]));

export const mass = (problem) => Matrix.diag(timeConstants(problem));

export const block = ({ sizes }, M, row, column) => {
  const start = (k) => sizes.slice(0, k).reduce((a, b) => a + b, 0);
  return M.subMatrix(start(row), start(row + 1) - 1, start(column), start(column + 1) - 1);
};

/** The terms of TE + ETᵀ, with entry (i, j) over max(eᵢ, eⱼ). */
function folded(problem, M) {
  const e = timeConstants(problem);
  const half = matrix(M.to2DArray().map((row, i) => row.map((entry, j) => (entry * e[j]) / Math.max(e[i], e[j]))));
  return [half, T(half)];
}

const realParts = (M) => new EigenvalueDecomposition(M).realEigenvalues;

/** The largest real part of a pole of E⁻¹Λ. At small ε, from the slow and the fast part, which is right to O(ε). */
export function abscissa(problem, loop) {
  const e = timeConstants(problem);
  const explicit = times(Matrix.diag(e.map((value) => 1 / value)), loop);
  const slow = problem.sizes?.[0] ?? e.length;
  if (slow === e.length || Math.max(...e.slice(slow)) > 1e-7) return Math.max(...realParts(explicit));
  const part = (M, i, j) => block({ sizes: [slow, e.length - slow] }, M, i, j);
  const eliminated = times(part(loop, 0, 1), inverted(part(loop, 1, 1)), part(loop, 1, 0));
  return Math.max(...realParts(plus(part(loop, 0, 0), minus(eliminated))), ...realParts(part(explicit, 1, 1)));
}

// Each of the following maps a problem and its unknowns to the terms of each equation, the loops that must be stable
// and the matrices that must be semidefinite.

function riccati(A, S, Q, P) {
  return { equations: [[...both(A, P), minus(form(S, P)), Q]], loops: [plus(A, minus(times(S, P)))], solutions: [P] };
}

export function care({ A, B, Q, R, S, F, gamma }, { P }) {
  const control = S ?? form(inverted(R), T(B));
  return riccati(A, F ? plus(control, scaled(times(F, T(F)), -1 / gamma ** 2)) : control, Q, P);
}

export function guaranteedCost({ A, B, D, Ea, Eb, Q, R, mu: given }, { P, mu = given }) {
  const cross = Eb ?? Matrix.zeros(matrix(Ea).rows, matrix(B).columns);
  const weight = inverted(plus(scaled(R, mu), times(T(cross), cross)));
  const remainder = plus(Matrix.eye(matrix(Ea).rows), minus(form(weight, T(cross))));
  const S = scaled(plus(form(weight, T(B)), minus(times(D, T(D)))), mu);
  return riccati(plus(A, minus(times(B, weight, T(cross), Ea))), S, plus(Q, scaled(form(remainder, Ea), 1 / mu)), P);
}

export function outputFeedback(problem, { P, S, K, mu = problem.mu }) {
  const { A, B, C, D, Ea, Eb, Q, R } = problem;
  const [Ak, Ek] = [plus(A, times(B, K, C)), plus(Ea, times(Eb, K, C))];
  const worst = scaled(times(D, T(D), P), mu);
  const L = plus(Ak, worst);
  const H = [times(R, K, C), times(T(B), P), scaled(times(T(Eb), Ek), 1 / mu)];
  const equations = [
    [...both(Ak, P), times(T(P), worst), scaled(times(T(Ek), Ek), 1 / mu), form(R, times(K, C)), Q],
    [...folded(problem, times(L, S)), mass(problem)],
    H.map((term) => times(term, S, T(C))),
  ];
  return { equations, loops: [L, Ak], solutions: [P] };
}

export function nash({ A, B1, B2, Q1, Q2, R11, R12, R21, R22 }, { X, Y }) {
  const [F1, F2] = [times(inverted(R11), T(B1), X), times(inverted(R22), T(B2), Y)];
  const Ac = plus(A, minus(times(B1, F1)), minus(times(B2, F2)));
  const equations = [
    [...both(Ac, X), Q1, form(R11, F1), ...(R12 ? [form(R12, F2)] : [])],
    [...both(Ac, Y), Q2, form(R22, F2), ...(R21 ? [form(R21, F1)] : [])],
  ];
  return { equations, loops: [Ac], solutions: [X, Y] };
}

export function mixed({ A, B, D, Q, gamma }, { X, Y }) {
  const [U, S] = [scaled(times(D, T(D)), 1 / gamma ** 2), times(B, T(B))];
  const controlled = plus(A, minus(times(S, Y)));
  const Ac = plus(controlled, times(U, X));
  const equations = [
    [...both(Ac, X), Q, minus(form(U, X)), form(S, Y)],
    [...both(Ac, Y), Q, form(S, Y)],
  ];
  return { equations, loops: [Ac, controlled], solutions: [X, Y] };
}

export function stackelberg(problem, { M1, M2, N1, N2, F2 }) {
  const { A, B1, B2, Q1, Q2, R11, R12, R21, R22 } = problem;
  const feedback = times(inverted(R11), T(B1));
  const [S1, S2] = [form(R11, feedback), form(R21, feedback)];
  const Ac = plus(A, minus(times(S1, M1)), minus(times(B2, F2)));
  const equations = [
    [...both(Ac, M1), form(S1, M1), form(R12, F2), Q1],
    [...both(Ac, M2), form(S2, M1), form(R22, F2), Q2],
    [times(Ac, N1), times(S2, M1, N2), minus(times(S1, M2, N2))].flatMap((M) => folded(problem, M)),
    [...folded(problem, times(Ac, N2)), mass(problem)],
    [times(R12, F2, N1), times(R22, F2, N2), minus(times(T(B2), M1, N1)), minus(times(T(B2), M2, N2))],
  ];
  return { equations, loops: [Ac], solutions: [M1, M2] };
}

/** Small residuals, stable loops, and solutions with EP symmetric and semidefinite. */
export function expectAdmissibleRoot(model, problem, unknowns, tolerance = 1e-10) {
  const { equations, loops, solutions } = model(problem, unknowns);
  for (const [k, terms] of equations.entries()) {
    const size = terms.reduce((total, term) => total + norm(term), 0);
    expect(norm(plus(...terms)), `residual ${k + 1}`).toBeLessThanOrEqual(tolerance * size + 1e-15);
  }
  for (const loop of loops) expect(abscissa(problem, loop), "abscissa").toBeLessThan(0);
  const root = (power) => Matrix.diag(timeConstants(problem).map((value) => value ** power));
  for (const P of solutions) {
    const M = times(root(0.5), P, root(-0.5));
    expect(norm(plus(M, minus(T(M)))), "asymmetry").toBeLessThanOrEqual(1e-12 * norm(M) + 1e-15);
    expect(Math.min(...realParts(plus(M, T(M)))), "least eigenvalue").toBeGreaterThanOrEqual(-1e-9 * norm(M) - 1e-15);
  }
}

/** The iterates of a solver that is asked for a residual at rounding level, which it may miss. */
export function iteratesOf(solve, problem, options = {}) {
  const iterates = [];
  const onIteration = ({ iteration, iterate }) => iterates.splice(iteration, Infinity, iterate);
  try {
    solve(problem, { tolerance: 1e-15, ...options, onIteration });
  } catch (error) {
    if (!(error.cause?.history && iterates.length)) throw error;
  }
  return iterates;
}

/** The largest spectral norm of a residual, which the papers' tables list. */
export const tabulatedResidual = (model, problem, unknowns) =>
  Math.max(...model(problem, unknowns).equations.map((terms) => twoNorm(plus(...terms))));

/** The paper on output feedback adds up the three norms, without the scaling of the Gramian equation. */
export function unscaledOutputResidual(problem, unknowns) {
  const { equations, loops } = outputFeedback(problem, unknowns);
  const half = times(inverted(mass(problem)), loops[0], unknowns.S);
  const gramian = plus(half, T(half), Matrix.eye(half.rows));
  return twoNorm(plus(...equations[0])) + twoNorm(gramian) + twoNorm(plus(...equations[2]));
}

export function stepsToReach(residuals, tolerance) {
  const steps = residuals.findIndex((residual) => residual < tolerance);
  expect(steps, `the first of the residuals ${residuals} below ${tolerance}`).toBeGreaterThanOrEqual(0);
  return steps;
}
