// Facts about a solution, recomputed with ml-matrix alone.
import { readFileSync } from "node:fs";
import { EigenvalueDecomposition, Matrix, solve } from "ml-matrix";
import { RbdareError, solveCare, solveDare } from "../../src/index.ts";

export const solvers = { dare: solveDare, care: solveCare };

export const METHODS = ["doubling", "schur", "qz", "sign", "newton"];

export const readCases = (name) => JSON.parse(readFileSync(new URL(`../cases/${name}.json`, import.meta.url), "utf8"));

export const product = (...factors) => factors.map(Matrix.checkMatrix).reduce((left, right) => left.mmul(right));

export const transposed = (matrix) => Matrix.checkMatrix(matrix).transpose();

/** The RbdareError that `work` throws. */
export function failureOf(work) {
  try {
    work();
  } catch (error) {
    if (error instanceof RbdareError) return error;
    throw error;
  }
  throw new Error("nothing was thrown");
}

export function polesOf(A, E) {
  const { realEigenvalues, imaginaryEigenvalues } = new EigenvalueDecomposition(E ? solve(E, A) : A);
  return realEigenvalues.map((real, i) => ({ real, imaginary: imaginaryEigenvalues[i] }));
}

export const marginOf = (kind, poles) =>
  Math.min(...poles.map(({ real, imaginary }) => (kind === "dare" ? 1 - Math.hypot(real, imaginary) : -real)));

/** The gain, the residual relative to its terms and the stability margin that belong to X. */
export function examine(kind, { A, B, Q, R, E, S }, X) {
  const mass = E ?? Matrix.eye(X.rows);
  const N = product(transposed(kind === "dare" ? A : mass), X, B).add(S ?? 0);
  const K = solve(kind === "dare" ? product(transposed(B), X, B).add(R) : R, N.transpose());
  const flow =
    kind === "dare"
      ? [product(transposed(A), X, A), product(transposed(mass), X, mass).neg()]
      : [product(transposed(A), X, mass), product(transposed(mass), X, A)];
  const terms = [...flow, N.mmul(K).neg(), new Matrix(Q)];
  const size = terms.reduce((sum, term) => sum + term.norm(), 0);
  const residual = terms.reduce((sum, term) => Matrix.add(sum, term)).norm() / (size || 1);
  const closedLoop = Matrix.sub(A, product(B, K));
  return { K, residual, closedLoop, margin: marginOf(kind, polesOf(closedLoop, E)) };
}
