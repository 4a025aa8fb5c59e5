import { rowNorms } from "../dense/row-norms.ts";
import type { Block } from "../kernels/block.ts";
import { lowRankFactor } from "./low-rank/projected-dare.ts";
import type { WeightedSystem } from "./shifted-doubling.ts";

/** Where X is wanted to some relative accuracy, its relative residual may be larger by this factor. */
export const RESIDUAL_FACTOR = 10;

/**
 * Z with ZZᵀ ≈ X, without the last columns that together change neither X nor the residual by the relative `accuracy`.
 * Every column that is spared makes a bound cheaper.
 */
export function trimmedFactor({ E, A, B, C, timeScale }: WeightedSystem, X: Block, accuracy: number): Block {
  const Z = lowRankFactor(X);
  const lengths = rowNorms(Z.T);
  let kept = Z.columns;
  for (let room = accuracy * lengths[0] ** 2; kept > 0; kept--) {
    room -= lengths[kept - 1] ** 2;
    if (!(room >= 0)) break;
  }
  const { workspace } = Z;
  const { top } = workspace;
  const tail = Z.columnRange(kept, Z.columns - kept);
  // A column z adds eeᵀ − aaᵀ to the residual, or in continuous time −eaᵀ − aeᵀ, with e = Eᵀz and a = (A − BK)ᵀz.
  const first = E.T.times(tail);
  const second = A.T.times(tail);
  if (!timeScale) first.add(second.add(first, -1), 0.5);
  const firstLengths = rowNorms(first.T);
  const secondLengths = rowNorms(second.T);
  const reach = rowNorms(tail.T.times(B));
  workspace.top = top;
  // With unit weights, K is about as large as C.
  const output = C.norm();
  let count = tail.columns;
  for (let room = RESIDUAL_FACTOR * accuracy * output * output; count > 0; count--) {
    room -= 2 * firstLengths[count - 1] * (secondLengths[count - 1] + output * reach[count - 1]);
    if (!(room >= 0)) break;
  }
  return Z.columnRange(0, kept + count);
}
