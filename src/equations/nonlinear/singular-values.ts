import { SingularValueDecomposition } from "ml-matrix";
import { readMatrix, toMatrix } from "../../dense/matrix-input.ts";
import type { Block } from "../../kernels/block.ts";

/** The singular values, in descending order, and the right singular vectors of a finite M that is square or tall. */
export function singularValues(M: Block): { values: number[]; V: Block } {
  const { diagonal, rightSingularVectors } = new SingularValueDecomposition(toMatrix(M), {
    computeLeftSingularVectors: false,
  });
  return { values: diagonal, V: readMatrix(M.workspace, "V", rightSingularVectors) };
}
