// What eigenvalues tell about a matrix. The arguments stay untouched.

import { choleskyInPlace } from "../../dense/cholesky.ts";
import { moduli } from "../../dense/complex.ts";
import { eigenvalues } from "../../dense/eigenvalues.ts";
import { ROUNDING_LEVEL } from "../../dense/matrix-input.ts";
import { spectralNorm } from "../../dense/spectral-norm.ts";
import { type SymmetricEigen, symmetricEigen } from "../../dense/symmetric-eigen.ts";
import type { Block } from "../../kernels/block.ts";

/** The largest modulus of an eigenvalue. */
export function spectralRadius(A: Block): number {
  return Math.max(0, ...moduli(eigenvalues(A)));
}

/** The largest real part of an eigenvalue of A, or of the pencil A − λE. */
export function spectralAbscissa(A: Block, E?: Block): number {
  return Math.max(...eigenvalues(A, E).real);
}

/** Those of a symmetric matrix, in descending order. */
function symmetricEigenvalues(M: Block): number[] {
  return M.workspace.scope(() => symmetricEigen(M).values);
}

/** Of a symmetric matrix. */
export function leastEigenvalue(M: Block): number {
  return symmetricEigenvalues(M).at(-1) ?? Infinity;
}

/** The largest singular value of a matrix of any shape. */
export function twoNorm(M: Block): number {
  const scale = M.norm();
  if (!(scale > 0 && scale < Infinity)) return scale;
  const wide = M.rows <= M.columns ? M : M.T;
  return scale * Math.sqrt(M.workspace.scope(() => spectralNorm(wide.copy(1 / scale).timesTranspose())));
}

/** Whether the symmetric M has a Cholesky factor. */
export function isPositiveDefinite(M: Block): boolean {
  return M.workspace.scope(() => M.norm() < Infinity && choleskyInPlace(M.copy()) !== null);
}

/** Whether the symmetric M has no eigenvalue below −level · ‖M‖_F. */
export function isSemidefinite(M: Block, level: number = ROUNDING_LEVEL): boolean {
  const norm = M.norm();
  return norm === 0 || M.workspace.scope(() => isPositiveDefinite(M.copy().addToDiagonal(level * norm)));
}

/** A new block with f(M), from the eigendecomposition of a symmetric M. */
export function matrixFunction({ values, vectors }: SymmetricEigen, f: (value: number) => number): Block {
  const { workspace, rows } = vectors;
  const result = workspace.zeros(rows, rows);
  return workspace.scope(() => {
    const scaled = vectors.copy();
    for (let j = 0; j < rows; j++) scaled.columnRange(j, 1).scale(f(values[j]));
    return result.addSymmetricProduct(scaled, vectors.T);
  });
}

/** A new block with a real power of a positive semidefinite M. Eigenvalues that rounding made negative count as 0. */
export function symmetricPower(M: Block, exponent: number): Block {
  if (exponent === 1) return M.copy();
  return matrixFunction(symmetricEigen(M), (value) => Math.max(value, 0) ** exponent);
}
