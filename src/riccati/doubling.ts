import { Lu } from "../dense/lu.ts";
import type { Block } from "../kernels/block.ts";
import type { Workspace } from "../kernels/workspace.ts";

const MAX_STEPS = 60;

/**
 * The structure-preserving doubling algorithm (Chu, Fan, Lin and Wang, 2004) for X = AᵀX(I + GX)⁻¹A + H, with G and H
 * symmetric. Step k holds 2ᵏ steps of the Riccati recursion. Fill A, G and H, and `run`; H then holds X. All memory is
 * taken once, by the constructor.
 */
export class Doubling {
  readonly A: Block;
  readonly G: Block;
  readonly H: Block;
  steps = 0;
  /** The largest ‖A‖²_F of the last run. Rounding errors grow with it. */
  peak = 0;
  private readonly lu: Lu;
  private readonly solved: Block;
  private readonly first: Block;
  private readonly second: Block;

  constructor(workspace: Workspace, size: number) {
    this.A = workspace.block(size, size);
    this.G = workspace.block(size, size);
    this.H = workspace.block(size, size);
    this.lu = new Lu(workspace.block(size, size));
    this.solved = workspace.block(2 * size, size);
    this.first = this.solved.rowRange(0, size);
    this.second = this.solved.rowRange(size, size);
  }

  /**
   * Iterates until ‖A‖²_F ≤ `tolerance`. As X − H = AᵀX(I + GX)⁻¹A, that bounds the relative error for G, H ⪰ 0, and
   * since A carries the closed loop to the power 2ᵏ, it cannot happen where that loop is unstable. False if it does
   * not.
   */
  run(tolerance: number = Number.EPSILON): boolean {
    const { A, G, H, lu, solved, first, second } = this;
    const scratch = lu.matrix;
    this.peak = 0;
    for (this.steps = 1; this.steps <= MAX_STEPS; this.steps++) {
      // With W = I + GH:  H ← H + AᵀHW⁻¹A,  G ← G + AW⁻¹GAᵀ,  A ← AW⁻¹A.
      scratch.clear().addProduct(G, H).addToDiagonal(1);
      if (!lu.factor()) return false;
      first.assign(A);
      second.assign(H);
      lu.solveRight(solved);
      H.addSymmetricProduct(A.T, scratch.clear().addProduct(second, A));
      scratch.clear().addProduct(first, A);
      const remainder = scratch.dot(scratch);
      this.peak = Math.max(this.peak, remainder);
      if (remainder <= tolerance) return H.dot(H) < Infinity;
      if (!(remainder < Infinity)) return false;
      G.addSymmetricProduct(second.clear().addProduct(first, G), A.T);
      A.assign(scratch);
    }
    return false;
  }
}
