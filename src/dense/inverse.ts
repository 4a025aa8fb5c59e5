import type { Block } from "../kernels/block.ts";
import { balancing, powerOfTwo, scaleBothSides } from "./balance.ts";
import { factorLu } from "./lu.ts";

/** A new block with A⁻¹, or `null` at a zero pivot. */
export function invert(A: Block): Block | null {
  return factorLu(A)?.solveRight(A.workspace.identity(A.rows)) ?? null;
}

function normalizeRows(M: Block): Block {
  for (let i = 0; i < M.rows; i++) M.rowRange(i, 1).scale(powerOfTwo(1 / M.rowRange(i, 1).norm()));
  return M;
}

/** Whether A is singular to working precision, and not merely given in uneven units. */
export function isSingular(A: Block): boolean {
  if (A.rows === 1) return A.get(0, 0) === 0;
  const isRegular = (M: Block): boolean => M.largest() * (invert(M)?.norm() ?? NaN) * Number.EPSILON < 0.25;
  return A.workspace.scope(() => {
    if (isRegular(A) || isRegular(scaleBothSides(A.copy(), ...balancing(A)))) return false;
    return !isRegular(normalizeRows(normalizeRows(A.copy()).T).T);
  });
}

/** |det A|^(1/n), the geometric mean of the sizes of the eigenvalues. */
export function meanEigenvalue(A: Block): number {
  return A.workspace.scope(() => {
    const lu = factorLu(A);
    if (!lu) return 0;
    let sum = 0;
    for (let i = 0; i < A.rows; i++) sum += Math.log(Math.abs(lu.matrix.get(i, i)));
    return Math.exp(sum / A.rows);
  });
}
