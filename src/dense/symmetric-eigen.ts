import type { Block } from "../kernels/block.ts";
import { applyReflectors } from "./qr.ts";
import { diagonalize, reduceColumn } from "./tridiagonal.ts";

export interface SymmetricEigen {
  /** In descending order. */
  readonly values: number[];
  /** A new block of orthonormal columns. */
  readonly vectors: Block;
}

/** A = V diag(values) Vᵀ. */
export function symmetricEigen(A: Block): SymmetricEigen {
  const { workspace, rows: size } = A;
  const vectors = workspace.block(size, size);
  if (size === 0) return { values: [], vectors };
  return workspace.scope(() => {
    const reduced = A.copy();
    const taus = Array.from({ length: size - 1 }, (_, j) => reduceColumn(reduced, j));
    const V = workspace.identity(size);
    applyReflectors(reduced.rowRange(1, size - 1), taus, V.rowRange(1, size - 1), false);
    const values = Array.from({ length: size }, (_, j) => reduced.get(j, j));
    diagonalize(
      values,
      taus.map((_, j) => reduced.get(j + 1, j)),
      V,
    );
    const order = values.map((_, j) => j).sort((a, b) => values[b] - values[a]);
    for (let j = 0; j < size; j++) vectors.columnRange(j, 1).assign(V.columnRange(order[j], 1));
    return { values: order.map((j) => values[j]), vectors };
  });
}
