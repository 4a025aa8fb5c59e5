// Facts about a solution, recomputed with ml-matrix alone.

import { EigenvalueDecomposition, Matrix, solve } from "ml-matrix";
import { solveCare, solveDare } from "../../src/index.ts";
import { times, transposed } from "../support/algebra.ts";

export const solvers = { dare: solveDare, care: solveCare };

export const METHODS = ["doubling", "schur", "qz", "sign", "newton"];

export function polesOf(A, E) {
  const { realEigenvalues, imaginaryEigenvalues } = new EigenvalueDecomposition(E ? solve(E, A) : A);
  return realEigenvalues.map((real, i) => ({ real, imaginary: imaginaryEigenvalues[i] }));
}

export const marginOf = (kind, poles) =>
  Math.min(...poles.map(({ real, imaginary }) => (kind === "dare" ? 1 - Math.hypot(real, imaginary) : -real)));

/** The gain, the residual relative to its terms and the stability margin that belong to X. */
export function examine(kind, { A, B, Q, R, E, S }, X) {
  const mass = E ?? Matrix.eye(X.rows);
  const N = times(transposed(kind === "dare" ? A : mass), X, B).add(S ?? 0);
  const K = solve(kind === "dare" ? times(transposed(B), X, B).add(R) : R, N.transpose());
  const flow =
    kind === "dare"
      ? [times(transposed(A), X, A), times(transposed(mass), X, mass).neg()]
      : [times(transposed(A), X, mass), times(transposed(mass), X, A)];
  const terms = [...flow, N.mmul(K).neg(), new Matrix(Q)];
  const size = terms.reduce((sum, term) => sum + term.norm(), 0);
  const residual = terms.reduce((sum, term) => Matrix.add(sum, term)).norm() / (size || 1);
  const closedLoop = Matrix.sub(A, times(B, K));
  return { K, residual, closedLoop, margin: marginOf(kind, polesOf(closedLoop, E)) };
}
