// ADI solves a CARE with unit weights. This brings a regulator's equation, in either time, to that form with the same X.

import type { Dense } from "../../../base/matrix.ts";
import { assemble } from "../../../dense/algebra.ts";
import type { Complex } from "../../../dense/complex.ts";
import { mapDense } from "../../../dense/dense.ts";
import { triangularFactor } from "../../../dense/gram-schmidt.ts";
import { factorLu } from "../../../dense/lu.ts";
import { solveTriangular } from "../../../dense/triangular.ts";
import type { Block } from "../../../kernels/block.ts";
import { withWorkspace } from "../../../kernels/shared-workspace.ts";
import { addProduct, addTransposedProduct } from "../../../sparse/kernel-product.ts";
import { combine, type PencilSolver, type SparsePencil } from "../../../sparse/pencil-solver.ts";
import { denseFromSparse } from "../../../sparse/sparse.ts";
import { inverseRoot, outputWeightRoot } from "../../reduced/equation.ts";
import { foldIntoDisc } from "../../reduced/shifts.ts";
import type { SparseRiccati } from "../system.ts";
import { divideByRoot } from "./expansion.ts";
import type { AdiEquation } from "./residual.ts";
import { ShiftedSolver } from "./shifted-solver.ts";

/** The Cayley transform of a discrete system, whose state is z = x + Wu. `sign` is −1 if it is that of (−A, −B). */
interface Cayley {
  readonly W: Dense;
  readonly sign: number;
}

/** The lower triangular L of I + MᵀM = LLᵀ. It does not form the sum, in which I may be lost. */
function rootOfIdentityPlusGram(M: Block): Block {
  return triangularFactor(assemble([[M], [M.workspace.identity(M.columns)]])).T;
}

/** (±A − E, (E ± A)/2), whose Lyapunov equation has the left side of the Stein equation of (A, E). */
export function cayleyPencil(pencil: SparsePencil, sign: number): SparsePencil {
  return { E: combine(pencil, 0.5, sign / 2), A: combine(pencil, -1, sign) };
}

export class ContinuousForm {
  readonly equation: AdiEquation;
  /** The weight of the input is LLᵀ. */
  private readonly L: Dense;

  private constructor(
    private readonly system: SparseRiccati,
    readonly solver: ShiftedSolver,
    private readonly cayley?: Cayley,
  ) {
    const input = cayley ? addProduct(system.E, cayley.W, 2) : denseFromSparse(system.B);
    [this.equation, this.L] = withWorkspace((workspace) => {
      const { E, A } = solver.operands;
      const outputRoot = outputWeightRoot(workspace.load(system.Q));
      const outputs = addTransposedProduct(system.C, outputRoot.save());
      const { L } = inverseRoot(workspace.load(system.R), "R");
      const B = divideByRoot(workspace.load(input), L);
      if (!system.D && !cayley) return [{ E, A, B: B.save(), G: outputs }, L.save()];
      // The cost is ‖Gᵀx + Du‖² + ‖u‖². Completing the square leaves a smaller G, and a gain at X = 0.
      const G = workspace.load(outputs);
      const D = system.D ? outputRoot.T.times(workspace.load(system.D)) : workspace.zeros(G.columns, B.columns);
      if (cayley) D.addProduct(G.T, workspace.load(cayley.W), -1);
      divideByRoot(D, L);
      const N = rootOfIdentityPlusGram(D);
      const cross = divideByRoot(G.times(D), N).save();
      divideByRoot(G, rootOfIdentityPlusGram(D.T));
      const equation = { E, A, B: divideByRoot(B, N).save(), G: G.save(), cross, crossRatio: D.dot(D) };
      return [equation, L.times(N).save()];
    });
  }

  /** The form of a CARE. E is taken to be regular. */
  static ofCare(system: SparseRiccati, pencil?: PencilSolver): ContinuousForm {
    return new ContinuousForm(system, new ShiftedSolver(system, pencil));
  }

  /**
   * With Ê = (E + A)/2 and z = x + Ê⁻¹Bu/2, a step changes xᵀEᵀXEx by 2(Êz)ᵀX((A − E)z + EÊ⁻¹Bu), which is the
   * derivative along a continuous system. `null` if both −1 and 1 are eigenvalues of (A, E).
   */
  static ofDare(system: SparseRiccati, pencil: PencilSolver): ContinuousForm | null {
    const B = denseFromSparse(system.B);
    for (const sign of [1, -1]) {
      const solver = new ShiftedSolver(cayleyPencil(system, sign), pencil);
      const W = solver.divideByMass(mapDense(B, (entry) => (sign / 2) * entry));
      if (W) return new ContinuousForm(system, solver, { W, sign });
    }
    return null;
  }

  /** The gain of the equation that stands for the system's m × n gain K, in continuous time. */
  weighGain(K: Dense): Dense {
    return withWorkspace((workspace) => workspace.load(K).T.times(workspace.load(this.L)).save());
  }

  /** The system's Kᵀ, from a gain of the equation. In discrete time u = −K̂z becomes u = −(I + K̂W)⁻¹K̂x. */
  systemGain(gain: Dense): Dense {
    return withWorkspace((workspace) => {
      const K = solveTriangular(workspace.load(this.L).T, workspace.load(gain).T, "upper");
      const lu = this.cayley && factorLu(K.times(workspace.load(this.cayley.W)).addToDiagonal(1));
      return (lu ? lu.solve(K) : this.cayley ? K.scale(NaN) : K).T.save();
    });
  }

  /** To first order, the factor of the system's residual if that of the equation is R. */
  systemResidual(R: Dense, gain: Dense): Dense {
    const { cayley } = this;
    if (!cayley) return R;
    const K = this.systemGain(gain);
    return withWorkspace((workspace) => {
      const factor = workspace.load(R);
      return factor.addProduct(workspace.load(K), workspace.load(cayley.W).T.times(factor), -1).save();
    });
  }

  /** The eigenvalues of the system, folded into the unit disc, for which these shifts stand. */
  poles(shifts: readonly Complex[]): Complex[] {
    const eigenvalues = { real: shifts.map(({ real }) => -real), imaginary: shifts.map(({ imaginary }) => imaginary) };
    const sign = this.cayley?.sign ?? 1;
    return foldIntoDisc(eigenvalues, this.cayley ? 0.5 : this.system.timeScale).map(({ real, imaginary }) => ({
      real: sign * real,
      imaginary,
    }));
  }
}
