import type { Dense } from "../../dense/dense.ts";
import type { Block } from "../../kernels/block.ts";
import { addTransposedProduct } from "../../sparse/kernel-product.ts";
import type { Sparse } from "../../sparse/sparse.ts";

/** A new block with MᵀX, for a square M and a contiguous X. Neither block leaves the workspace. */
export function transposedProduct(M: Sparse, X: Block): Block {
  const { workspace, rows, columns } = X;
  const Y = workspace.zeros(rows, columns);
  const view = ({ offset }: Block): Dense => ({
    rows,
    columns,
    data: workspace.data.subarray(offset, offset + rows * columns),
  });
  addTransposedProduct(M, view(X), 1, view(Y));
  return Y;
}
