// Matrix arithmetic in ml-matrix alone, to check our own against. No argument is changed.
import { EigenvalueDecomposition, Matrix, SingularValueDecomposition } from "ml-matrix";

export const matrix = (value) => new Matrix(typeof value === "number" ? [[value]] : value);
export const times = (...factors) => factors.map(matrix).reduce((total, factor) => total.mmul(factor));
export const plus = (...terms) => terms.map(matrix).reduce((total, term) => total.add(term));
export const scaled = (M, factor) => matrix(M).mul(factor);
export const transposed = (M) => matrix(M).transpose();
export const twoNorm = (M) => new SingularValueDecomposition(M, { autoTranspose: true }).norm2;

export function spectralRadius(M) {
  const { realEigenvalues, imaginaryEigenvalues } = new EigenvalueDecomposition(matrix(M));
  return Math.max(...realEigenvalues.map((real, index) => Math.hypot(real, imaginaryEigenvalues[index])));
}
