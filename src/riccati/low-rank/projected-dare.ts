import { choleskyInPlace, semidefiniteFactor } from "../../dense/cholesky.ts";
import { solveTriangular } from "../../dense/triangular.ts";
import { RbdareError } from "../../errors.ts";
import type { Block } from "../../kernels/block.ts";
import { gamma } from "../../rounding.ts";
import { solveDareByPencil } from "../dare-pencil.ts";
import { solveByShiftedDoubling, type WeightedSystem } from "../shifted-doubling.ts";

/** For M = LLᵀ ≻ 0. */
export interface InverseRoot {
  readonly L: Block;
  readonly inverse: Block;
  /** ‖L⁻¹ΔL⁻ᵀ‖₂ ≤ t · conditioning whenever |Δᵢⱼ| ≤ t √(MᵢᵢMⱼⱼ). No scaling of the rows and columns changes it. */
  readonly conditioning: number;
}

/** @throws RbdareError if M, which is called `name`, is not positive definite. */
export function inverseRoot(M: Block, name: string): InverseRoot {
  const L = choleskyInPlace(M.copy());
  if (!L) throw new RbdareError("invalid-matrix", `${name} is not positive definite at this point, but must be`);
  const inverse = solveTriangular(L, M.workspace.identity(M.rows), "lower");
  let sum = 0;
  for (let i = 0; i < M.rows; i++) sum += Math.sqrt(M.get(i, i)) * inverse.columnRange(i, 1).norm();
  return { L, inverse, conditioning: sum * sum };
}

/** A factor of Q = root · rootᵀ. @throws RbdareError if Q is not positive semidefinite to rounding. */
export function outputWeightRoot(Q: Block): Block {
  const root = semidefiniteFactor(Q);
  if (!(Q.copy().addProduct(root, root.T, -1).norm() <= gamma(100 * Q.rows) * Q.norm())) {
    throw new RbdareError("invalid-matrix", "Q is not positive semidefinite at this point, but must be");
  }
  return root;
}

/**
 * A factor Z of the stabilizing solution X = ZZᵀ of a small DARE. Where doubling fails (an unstable mode that C does
 * not see, or one at 1/shift), the QZ method takes over.
 * @throws RbdareError if there is no stabilizing solution.
 */
export function solveProjectedDare(system: WeightedSystem, shift: number): Block {
  const { E, A, B, C } = system;
  if (A.rows === 0) return A;
  const X =
    solveByShiftedDoubling(system, shift) ??
    solveDareByPencil({ E, A, B, Q: C.T.timesTranspose(), R: A.workspace.identity(B.columns) });
  let largest = 0;
  for (let i = 0; i < X.rows; i++) largest = Math.max(largest, X.get(i, i));
  return semidefiniteFactor(X, Number.EPSILON * largest);
}

/** What X = ZZᵀ makes of the input. */
export interface Feedback {
  /** R + BᵀXB */
  readonly H: Block;
  readonly root: InverseRoot;
  /** ZᵀBL⁻ᵀ with H = LLᵀ, so that XBH⁻¹BᵀX = Z · reach · reachᵀ · Zᵀ. Its norm is below 1. */
  readonly reach: Block;
  /** XBH⁻¹, so that Kᵀ = Aᵀ · gainFactor. */
  readonly gainFactor: Block;
}

export function computeFeedback(Z: Block, B: Block, R: Block): Feedback {
  const reach = Z.T.times(B);
  const H = R.copy().addSymmetricProduct(reach.T, reach);
  const root = inverseRoot(H, "R + BᵀXB");
  solveTriangular(root.L, reach.T, "lower");
  return { H, root, reach, gainFactor: Z.times(reach.times(root.inverse)) };
}

/** The images EᵀW, AᵀW and CᵀQ^½ of a basis W, in the coordinates of an orthonormal basis that holds them all. */
export interface Images {
  readonly E: Block;
  readonly A: Block;
  readonly C: Block;
}

/** F = [EᵀWZ, AᵀWZ, CᵀQ^½] in those coordinates, followed by `spareRows` rows of zeros. */
export function residualFactor({ E, A, C }: Images, Z: Block, spareRows: number = 0): Block {
  const rank = Z.columns;
  const F = Z.workspace.zeros(C.rows + spareRows, 2 * rank + C.columns);
  F.part(0, 0, C.rows, rank).addProduct(E.columnRange(0, Z.rows), Z);
  F.part(0, rank, C.rows, rank).addProduct(A.columnRange(0, Z.rows), Z);
  F.part(0, 2 * rank, C.rows, C.columns).assign(C);
  return F;
}

/**
 * The residual F · diag(I, reach · reachᵀ − I, −I) · Fᵀ of the full-order equation. Its terms cancel entry by entry
 * and not in a sum of squares, so its norm keeps all the digits there are.
 */
export function formResidual(F: Block, reach: Block): Block {
  const rank = reach.rows;
  const plus = F.columnRange(0, rank);
  const minus = F.columnRange(rank, F.columns - rank);
  const control = F.columnRange(rank, rank).times(reach);
  return F.workspace
    .zeros(F.rows, F.rows)
    .addProduct(plus, plus.T, 1, "lower")
    .addProduct(minus, minus.T, -1, "lower")
    .addSymmetricProduct(control, control.T);
}
