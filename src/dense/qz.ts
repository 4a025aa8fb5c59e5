import type { Block } from "../kernels/block.ts";
import { iterateToSchurForm } from "./francis.ts";
import { Pencil } from "./pencil.ts";
import { Qr } from "./qr.ts";

/**
 * The generalized real Schur form of A − λE, in new blocks. Z and Q, if wanted, come in as identities. Without Z, the
 * form is good for its eigenvalues only.
 */
export function generalizedSchur(A: Block, E: Block, Z?: Block, Q?: Block): Pencil {
  const qr = new Qr(E.copy());
  const S = qr.applyTransposed(A.copy());
  const pencil = new Pencil(S, qr.upper(), Z, Q && qr.apply(Q));
  for (let j = 0; j < S.rows; j++) for (let i = S.rows - 2; i > j; i--) pencil.eliminate(i, j, S.rows - 1);
  return iterateToSchurForm(pencil);
}
