import type { Block } from "../kernels/block.ts";
import { Lu } from "./lu.ts";
import type { Pencil } from "./pencil.ts";

/** Calls `rotate` for each rotation of a QR factorization of [V; I], with the pencil aimed at it. */
function alignWith(pencil: Pencil, V: Block, rotate: (i: number) => void): void {
  const basis = V.workspace.zeros(V.rows + V.columns, V.columns);
  basis.rowRange(0, V.rows).assign(V);
  basis.rowRange(V.rows, V.columns).addToDiagonal(1);
  for (let j = 0; j < V.columns; j++) {
    for (let i = V.rows + j - 1; i >= j; i--) {
      pencil.aim(basis.get(i, j), basis.get(i + 1, j)).rotate(basis.T, i);
      rotate(i);
    }
  }
}

/**
 * Swaps the diagonal blocks of orders p and q that start at row k (Kågström, 1993). With M₁₁V − WM₂₂ = −M₁₂ for both
 * M = S and M = T, the second block has the right and left subspaces [V; I] and [W; I].
 */
function swapBlocks(pencil: Pencil, k: number, p: number, q: number): boolean {
  const { S, T } = pencil;
  const { workspace } = S;
  const order = p + q;
  const count = p * q;
  const parts = [S.part(k, k, order, order), T?.part(k, k, order, order) ?? workspace.identity(order)];
  const lu = new Lu(workspace.zeros(2 * count, 2 * count));
  const unknowns = workspace.block(p, 2 * q);
  const vector = workspace.block(2 * count, 1);
  parts.forEach((part, half) => {
    const M = part.copy(1 / (part.norm() || 1));
    for (let entry = 0; entry < count; entry++) {
      const [row, i, j] = [half * count + entry, entry % p, Math.floor(entry / p)];
      for (let l = 0; l < p; l++) lu.matrix.set(row, l + p * j, M.get(i, l));
      for (let l = 0; l < q; l++) lu.matrix.set(row, count + i + p * l, -M.get(p + l, p + j));
      vector.set(row, 0, -M.get(i, p + j));
    }
  });
  if (!lu.factor()) return false;
  lu.solve(vector);
  workspace.data.copyWithin(unknowns.offset, vector.offset, vector.offset + 2 * count);
  alignWith(pencil, unknowns.columnRange(0, q), (i) => pencil.rotateColumns(k + i, k + order - 1));
  alignWith(pencil, unknowns.columnRange(T ? q : 0, q), (i) => pencil.rotateRows(k + i, k));
  for (const part of parts) {
    const corner = part.part(q, 0, p, q);
    if (!(corner.norm() <= 1e-10 * part.norm())) return false;
    corner.clear();
  }
  for (let i = k; T && i < k + order - 1; i++) {
    if (T.get(i + 1, i) === 0) continue;
    pencil.aim(T.get(i, i), T.get(i + 1, i)).rotateRows(i, i);
    T.set(i + 1, i, 0);
  }
  return true;
}

/**
 * Moves the eigenvalues that `select` picks to the front of a Schur form that has Z, and returns their number. The
 * leading columns of Z then span their subspace. Returns −1, and spoils the form, if two are too close to be swapped.
 */
export function reorderSchur(pencil: Pencil, select: (real: number, imaginary: number) => boolean): number {
  const { S } = pencil;
  const { real, imaginary } = pencil.eigenvalues();
  let placed = 0;
  for (let k = 0, order = 0; k < S.rows; k += order) {
    order = pencil.orderAt(k);
    if (!select(real[k], imaginary[k])) continue;
    for (let at = k; at > placed; ) {
      const above = at > 1 ? pencil.orderAt(at - 2) : 1;
      at -= above;
      if (!S.workspace.scope(() => swapBlocks(pencil, at, above, order))) return -1;
    }
    placed += order;
  }
  return placed;
}
