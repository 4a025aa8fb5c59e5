import type { Dense } from "../../../base/matrix.ts";
import { spreadOf } from "../../../dense/vectors.ts";
import { diagonalOf, type Sparse, withValues } from "../../../sparse/sparse.ts";
import type { SparseRiccati } from "../system.ts";

/** An orthonormal basis mixes the states, so they are rescaled once the diagonal of E spreads by more than this. */
const MAX_SPREAD = 1e4;

/** Powers of two D for which DED has a diagonal near 1, or `null` if there are none or they are not needed. */
export function stateUnits(E: Sparse): Float64Array | null {
  const diagonal = diagonalOf(E);
  const spread = spreadOf(diagonal);
  if (!(spread > MAX_SPREAD && spread < Infinity)) return null;
  return diagonal.map((entry) => 2 ** -Math.round(Math.log2(Math.abs(entry)) / 2));
}

function scaleSparse(M: Sparse, left: Float64Array | null, right: Float64Array | null): Sparse {
  const values = M.values.slice();
  for (let j = 0; j < M.columns; j++) {
    for (let k = M.columnStart[j]; k < M.columnStart[j + 1]; k++)
      values[k] *= (left?.[M.rowIndex[k]] ?? 1) * (right?.[j] ?? 1);
  }
  return withValues(M, values);
}

/** The system DED, DAD, DB and CD, whose solution and gain give X = DX̃D and K = K̃D⁻¹. */
export function inUnits(system: SparseRiccati, units: Float64Array): SparseRiccati {
  const { E, A, B, C } = system;
  return {
    ...system,
    E: scaleSparse(E, units, units),
    A: scaleSparse(A, units, units),
    B: scaleSparse(B, units, null),
    C: scaleSparse(C, null, units),
  };
}

/** Overwrites M with D^power · M, and returns it. */
export function scaleRows(M: Dense, units: Float64Array, power: 1 | -1): Dense {
  const { rows, data } = M;
  for (let at = 0; at < data.length; at += rows) {
    for (let i = 0; i < rows; i++) data[at + i] *= power > 0 ? units[i] : 1 / units[i];
  }
  return M;
}
