import type { Dense } from "../../dense/dense.ts";
import type { Sparse } from "../../sparse/sparse.ts";

/** E and A are stored on the pattern of the pencil solver. */
export interface SparseDare {
  readonly E: Sparse;
  readonly A: Sparse;
  readonly B: Sparse;
  readonly C: Sparse;
  readonly Q: Dense;
  readonly R: Dense;
  /** Marks continuous time, and is a typical time of the system. See `WeightedSystem`. */
  readonly timeScale?: number;
}

/** The pencil whose eigenvalues are stable inside the unit disc: that of the system, or its Cayley transform. */
export function discPencil({ E, A, timeScale }: SparseDare): Pick<SparseDare, "E" | "A"> {
  if (!timeScale) return { E, A };
  const combine = (step: number): Sparse => ({ ...E, values: E.values.map((entry, k) => entry + step * A.values[k]) });
  return { E: combine(-timeScale), A: combine(timeScale) };
}
