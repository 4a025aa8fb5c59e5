import type { Block } from "../kernels/block.ts";
import { diagonalize, reduceColumn } from "./tridiagonal.ts";

function spectralRadius(diagonal: number[], beside: number[]): number {
  diagonalize(diagonal, beside.slice());
  return Math.max(...diagonal.map(Math.abs));
}

/**
 * An upper bound on ‖A‖₂ for a symmetric A, which is overwritten. It exceeds the norm by the factor 1 + `slack` at
 * most, and is exact to rounding for a slack of 0. NaN if an entry is not finite.
 *
 * The reduction to tridiagonal form stops early. With f the Frobenius norm of the block that is left, that block lies
 * between −f·I and f·I, so the spectrum of A lies within those of the tridiagonal matrices that end in −f and f.
 */
export function spectralNorm(A: Block, slack: number = 0): number {
  const size = A.rows;
  const diagonal: number[] = [];
  const beside: number[] = [];
  let previous = A.norm();
  if (!(previous < Infinity)) return NaN;
  for (let j = 0; j < size; j++) {
    diagonal.push(A.get(j, j));
    if (j === size - 1) break;
    reduceColumn(A, j);
    beside.push(A.get(j + 1, j));
    if (j % 2 === 0) continue;
    const lower = spectralRadius(diagonal.slice(), beside);
    const settled = Math.abs(lower - previous) <= Math.sqrt(slack) * lower;
    previous = lower;
    if (!settled) continue;
    const rest = A.part(j + 1, j + 1, size - j - 1, size - j - 1).norm();
    const upper = Math.max(spectralRadius([...diagonal, rest], beside), spectralRadius([...diagonal, -rest], beside));
    if (upper <= lower * (1 + slack)) return upper;
  }
  return size && spectralRadius(diagonal, beside);
}
