import { choleskyInPlace } from "../../../dense/cholesky.ts";
import { solveTriangular } from "../../../dense/triangular.ts";
import type { Block } from "../../../kernels/block.ts";
import { LyapunovOperator } from "../../../linear/lyapunov.ts";
import { closeLoop, type ShiftedSolution } from "./shifted-solver.ts";

/** New real columns Z with FᵀZ = RU + EᵀZD, for the residual factor R and the open or closed loop F. */
export interface Expansion {
  readonly Z: Block;
  readonly U: Block;
  readonly D: Block;
}

/** X grows by ZZᵀ, and R by EᵀZUᵀ. */
export type Increment = Pick<Expansion, "Z" | "U">;

/**
 * Algorithms 3 to 5 of Bertram and Faßbender. Each solution has p columns for R, followed by those for the gain if the
 * loop is closed. `null` if a shift is an eigenvalue of the closed loop.
 */
export function expand(solutions: readonly ShiftedSolution[], p: number, B: Block): Expansion | null {
  const { workspace } = B;
  const width = solutions.reduce((sum, { shift }) => sum + (shift.imaginary ? 2 * p : p), 0);
  const Z = workspace.block(B.rows, width);
  const U = workspace.zeros(p, width);
  const D = workspace.zeros(width, width);
  let at = 0;
  for (const { shift, W } of solutions) {
    const parts = shift.imaginary ? [0, 1] : [0];
    const count = W.columns / parts.length;
    const closed = workspace.scope(() => {
      const solved = workspace.load(W);
      const L = parts.map((part) => Z.columnRange(at + part * p, p).assign(solved.columnRange(part * count, p)));
      const N = parts.map((part) => solved.columnRange(part * count + p, count - p));
      return closeLoop(B, L, N);
    });
    if (!closed) return null;
    U.columnRange(at, p).addToDiagonal(1);
    D.part(at, at, parts.length * p, parts.length * p).addToDiagonal(shift.real);
    if (shift.imaginary) {
      // Im W vanishes with Im μ. Stretching it keeps the small equations well conditioned for a nearly real pair.
      const stretch = Math.hypot(shift.real, shift.imaginary) / shift.imaginary;
      Z.columnRange(at + p, p).scale(stretch);
      D.part(at, at + p, p, p).addToDiagonal(shift.imaginary * stretch);
      D.part(at + p, at, p, p).addToDiagonal(-shift.imaginary / stretch);
    }
    at += parts.length * p;
  }
  return { Z, U, D };
}

/** The Y of YD + DᵀY = C. */
export function solveSmallLyapunov(D: Block, C: Block): Block | null {
  const shift = D.get(0, 0);
  if (D.copy().addToDiagonal(-shift).largest() === 0) return C.copy(0.5 / shift);
  return new LyapunovOperator(D, undefined, false).solve(C)?.symmetrize() ?? null;
}

/** M ← ML⁻ᵀ. Returns M. */
export function divideByRoot(M: Block, L: Block): Block {
  solveTriangular(L, M.T, "lower");
  return M;
}

/**
 * Algorithm 2 of Bertram and Faßbender, for an expansion with the closed loop. Without B it is a step of low-rank ADI
 * for a Lyapunov equation: Algorithms 3 and 4 of Benner, Li and Penzl in residual form. `null` at a breakdown.
 */
export function radiIncrement({ Z, U, D }: Expansion, B?: Block): Increment | null {
  const C = U.T.timesTranspose();
  if (B) C.add(Z.T.times(B).timesTranspose());
  const Y = solveSmallLyapunov(D, C);
  const L = Y && choleskyInPlace(Y);
  return L && { Z: divideByRoot(Z, L), U: divideByRoot(U, L) };
}
