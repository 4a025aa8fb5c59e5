import type { Block } from "../kernels/block.ts";

export function rowNorms(Z: Block): number[] {
  const { data } = Z.workspace;
  const norms: number[] = [];
  for (let i = 0; i < Z.rows; i++) {
    let squares = 0;
    for (let j = 0, at = Z.index(i, 0); j < Z.columns; j++, at += Z.columnStep) squares += data[at] * data[at];
    norms.push(Math.sqrt(squares));
  }
  return norms;
}
