import type { Block } from "../kernels/block.ts";
import { balancing, scaleBothSides } from "./balance.ts";
import type { Eigenvalues } from "./pencil.ts";
import { generalizedSchur } from "./qz.ts";
import { realSchur } from "./schur.ts";

/** The eigenvalues of A, or of the pencil A − λE, in no order. Balances first, and leaves both matrices untouched. */
export function eigenvalues(A: Block, E?: Block): Eigenvalues {
  return A.workspace.scope(() => {
    const [left, right] = balancing(A, E);
    const balanced = scaleBothSides(A.copy(), left, right);
    return (E ? generalizedSchur(balanced, scaleBothSides(E.copy(), left, right)) : realSchur(balanced)).eigenvalues();
  });
}
