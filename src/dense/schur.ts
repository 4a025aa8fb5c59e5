import type { Block } from "../kernels/block.ts";
import { iterateToSchurForm } from "./francis.ts";
import { applyReflector, makeReflector } from "./householder.ts";
import { Pencil } from "./pencil.ts";
import { applyReflectors } from "./qr.ts";
import { clearAboveDiagonal } from "./triangular.ts";

/** Overwrites A with the upper Hessenberg matrix ZᵀAZ. Z, if wanted, comes in as the identity. Returns A. */
function reduceToHessenberg(A: Block, Z?: Block): Block {
  const size = A.rows;
  if (size < 3) return A;
  const taus: number[] = [];
  for (let j = 0; j < size - 2; j++) {
    const rest = size - j - 1;
    const x = A.part(j + 1, j, rest, 1);
    taus.push(makeReflector(x));
    if (taus[j] === 0) continue;
    applyReflector(x, taus[j], A.part(j + 1, j + 1, rest, rest));
    applyReflector(x, taus[j], A.columnRange(j + 1, rest).T);
  }
  if (Z) applyReflectors(A.rowRange(1, size - 1), taus, Z.rowRange(1, size - 1), false);
  clearAboveDiagonal(A.rowRange(1, size - 1).T);
  return A;
}

/**
 * The real Schur form S = ZᵀAZ, in a new block. Z, if wanted, comes in as the identity. Without it, the form is good
 * for its eigenvalues only.
 */
export function realSchur(A: Block, Z?: Block): Pencil {
  return iterateToSchurForm(new Pencil(reduceToHessenberg(A.copy(), Z), undefined, Z));
}
