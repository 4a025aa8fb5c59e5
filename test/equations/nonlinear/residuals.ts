// The equations once more, in ml-matrix and with complex products written out, to check solutions independently.

import { EigenvalueDecomposition, inverse, Matrix } from "ml-matrix";
import { matrix } from "../../support/algebra.ts";

export function complex(value) {
  const re = matrix(value.re ?? value);
  return { re, im: value.im === undefined ? Matrix.zeros(re.rows, re.columns) : matrix(value.im) };
}

export const plus = (A, B, sign = 1) => ({
  re: Matrix.mul(B.re, sign).add(A.re),
  im: Matrix.mul(B.im, sign).add(A.im),
});
export const conjugate = ({ re, im }) => ({ re, im: Matrix.mul(im, -1) });
export const adjoint = ({ re, im }) => ({ re: re.transpose(), im: im.transpose().neg() });
export const norm = ({ re, im }) => Math.hypot(re.norm(), im.norm());
export const times = (...factors) =>
  factors.reduce((A, B) => ({ re: A.re.mmul(B.re).sub(A.im.mmul(B.im)), im: A.re.mmul(B.im).add(A.im.mmul(B.re)) }));

function realForm({ re, im }) {
  const n = re.rows;
  const M = Matrix.zeros(2 * n, 2 * n);
  return M.setSubMatrix(re, 0, 0).setSubMatrix(re, n, n).setSubMatrix(im, n, 0).setSubMatrix(Matrix.mul(im, -1), 0, n);
}

export function invert(A) {
  const n = A.re.rows;
  const M = inverse(realForm(A));
  return { re: M.subMatrix(0, n - 1, 0, n - 1), im: M.subMatrix(n, 2 * n - 1, 0, n - 1) };
}

const symmetricEigen = (M) => new EigenvalueDecomposition(M.transpose().add(M).mul(0.5), { assumeSymmetric: true });

/** Of a Hermitian matrix, real or complex. */
export const leastEigenvalue = (M) => Math.min(...symmetricEigen(realForm(complex(M))).realEigenvalues);

export function power(M, exponent) {
  const { realEigenvalues, eigenvectorMatrix: V } = symmetricEigen(M);
  return V.mmul(Matrix.diag(realEigenvalues.map((value) => value ** exponent))).mmul(V.transpose());
}

/** ‖left − Σ terms‖ over the sum of the norms. */
function mismatch(left, ...terms) {
  const size = [left, ...terms].reduce((total, M) => total + norm(M), 0);
  return size && norm(terms.reduce((rest, term) => plus(rest, term, -1), left)) / size;
}

function riccatiTerm(A, G, X) {
  const identity = complex(Matrix.eye(X.re.rows));
  return times(adjoint(A), X, invert(plus(identity, times(G, X))), A);
}

export function minimalDareResidual(problem, solution) {
  const [A, G, H, X] = [problem.A, problem.G, problem.H, solution].map(complex);
  return mismatch(X, H, riccatiTerm(A, G, X));
}

export function conjugateDareResidual(problem, solution) {
  const [A, G, H, X] = [problem.A, problem.G, problem.H, solution].map(complex);
  const term = riccatiTerm(A, G, conjugate(X));
  return problem.sign === -1 ? mismatch(H, X, term) : mismatch(X, H, term);
}

export function conjugateSteinResidual(problem, solution) {
  const [A, Q, X] = [problem.A, problem.Q, solution].map(complex);
  return mismatch(X, Q, times(adjoint(A), conjugate(X), A));
}

export function extremeDareResidual(problem, X) {
  const [B, R] = [problem.B, problem.R].map(complex);
  return minimalDareResidual({ A: problem.A, G: times(B, invert(R), adjoint(B)), H: problem.Q }, X);
}

export function inverseEquationResidual(problem, solution) {
  const [A, L, X] = [problem.A, problem.L, solution].map(complex);
  return mismatch(L, X, times(adjoint(A), invert(X), A));
}

export function powerRiccatiResidual(problem, solution) {
  const [M, B, R, X] = [problem.M, problem.B, problem.R, solution].map(complex);
  return mismatch(times(...Array(problem.p).fill(X)), R, riccatiTerm(M, B, X));
}

export function inversePairResidual({ A, B, alpha, beta }, { X, Y }) {
  const half = (first, second, M, exponent) =>
    mismatch(...[Matrix.eye(first.rows), first, M.transpose().mmul(power(second, -exponent)).mmul(M)].map(complex));
  return Math.max(half(X, Y, matrix(A), alpha), half(Y, X, matrix(B), beta));
}

export function polynomialResidual({ A }, X) {
  const terms = A.map((coefficient, k) => complex(matrix(coefficient).mmul(X.mpow(k))));
  return mismatch(complex(Matrix.zeros(X.rows, X.rows)), ...terms);
}

/** The largest difference of the first 2n Markov parameters CAᵏB, which fix the transfer function. */
export function transferMismatch(first, second) {
  const markov = ({ A, B, C }, k) => complex(matrix(C).mmul(matrix(A).mpow(k)).mmul(matrix(B)));
  const steps = Array.from({ length: 2 * matrix(first.A).rows }, (_, k) => [markov(first, k), markov(second, k)]);
  return Math.max(...steps.map(([M, N]) => norm(plus(M, N, -1)))) / Math.max(...steps.map(([M]) => norm(M)));
}
