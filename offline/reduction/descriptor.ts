import { RbdareError } from "../../src/base/errors.ts";
import type { Dense } from "../../src/base/matrix.ts";
import { placeDense, resizeDense, zeroDense } from "../../src/dense/dense.ts";
import { addMultiple } from "../../src/dense/vectors.ts";
import { withWorkspace } from "../../src/kernels/shared-workspace.ts";
import { type FactoredSolution, principalFactor } from "../../src/riccati/sparse/krylov/solver.ts";
import type { SparseRiccati } from "../../src/riccati/sparse/system.ts";
import { addProduct, addTransposedProduct } from "../../src/sparse/kernel-product.ts";
import { combine } from "../../src/sparse/pencil-solver.ts";
import {
  denseFromSparse,
  diagonalOf,
  forEachEntry,
  type Sparse,
  SparseBuilder,
  sparseFromDense,
  transposeSparse,
  withValues,
} from "../../src/sparse/sparse.ts";
import { factorSparse } from "./assemble.ts";

/** A full solution, as the basis draws on it. */
export interface Snapshot extends FactoredSolution {
  /** With algebraic states: the combinations of their equations that give the outputs. The basis needs these too. */
  readonly multipliers?: Dense;
}

const withEntries = (M: Sparse, value: (i: number, j: number, k: number) => number): Sparse => {
  const values = new Float64Array(M.values.length);
  for (let j = 0; j < M.columns; j++)
    for (let k = M.columnStart[j]; k < M.columnStart[j + 1]; k++) values[k] = value(M.rowIndex[k], j, k);
  return withValues(M, values);
};

/**
 * Solves an equation whose last states are algebraic, with nothing dense but thin blocks. Their equations g = 0 become
 * g′ = −αg, or in discrete time g⁺ = 0. That makes E invertible and keeps the pattern, and where g = 0 the plant is the
 * same. In the result, the gain is zero at the algebraic states, and the algebraic rows of Z are the combination of
 * their equations that cancels those states in AᵀZ.
 */
export function solveDescriptor(
  system: SparseRiccati,
  algebraic: number,
  solve: (regular: SparseRiccati) => FactoredSolution,
): Snapshot {
  const { E, A, C, timeScale } = system;
  const [size, first] = [A.rows, A.rows - algebraic];
  const F = timeScale ? A : combine(system, -1, 1);
  const builder = new SparseBuilder(algebraic, algebraic);
  forEachEntry(F, (i, j, value) => void (i >= first && j >= first && builder.add(i - first, j - first, value)));
  const lu = factorSparse(builder.build());
  if (!lu)
    throw new RbdareError(
      "invalid-matrix",
      "the algebraic equations are singular, but must determine the algebraic states",
    );
  /** F₂₂⁻¹ or its transpose on the last rows of M, with zeros in the others. */
  const solveLast = (M: Dense, transposed: boolean): Dense => {
    const last = resizeDense({ ...M, data: M.data.subarray(first) }, algebraic, M.columns);
    return placeDense(zeroDense(size, M.columns), transposed ? lu.solveTransposed(last) : lu.solve(last), first, 0);
  };
  const keepFirst = (M: Dense): Dense => resizeDense(resizeDense(M, first, M.columns), size, M.columns);

  // The part of the algebraic states that follows the input at once goes into B and D.
  const input = denseFromSparse(system.B);
  const direct = solveLast(input, false);
  const B = sparseFromDense(keepFirst(addProduct(F, direct, -1, input)));
  const D = addProduct(C, direct, -1, system.D && resizeDense(system.D, C.rows, input.columns));

  const [masses, diagonal] = [E, F].map(diagonalOf);
  const rate = diagonal.reduce(
    (most, entry, i) => (i < first && masses[i] ? Math.max(most, Math.abs(entry / masses[i])) : most),
    1 / (timeScale ?? 1),
  );
  const sign = (i: number): number => (diagonal[i] > 0 ? -1 : 1);
  const regular = {
    E: withEntries(E, (i, _, k) => (i < first ? E.values[k] : (-sign(i) * F.values[k]) / (timeScale ? rate : 1))),
    A: withEntries(A, (i, _, k) => (i < first ? A.values[k] : timeScale ? sign(i) * F.values[k] : 0)),
  };
  const solution = solve({ ...system, ...regular, B, D });

  const gain = keepFirst(addTransposedProduct(F, solveLast(solution.gain, true), -1, solution.gain));
  const { Z, eigenvalues } = withWorkspace((workspace) => principalFactor(workspace.load(keepFirst(solution.Z))));
  addMultiple(Z.data, -1, solveLast(addTransposedProduct(F, Z), true).data);
  return { ...solution, Z, eigenvalues, gain, multipliers: solveLast(denseFromSparse(transposeSparse(C)), true) };
}
