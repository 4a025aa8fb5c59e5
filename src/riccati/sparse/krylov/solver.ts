import { RbdareError } from "../../../base/errors.ts";
import type { Dense } from "../../../base/matrix.ts";
import type { Complex } from "../../../dense/complex.ts";
import { OrthonormalBasis } from "../../../dense/orthonormal-basis.ts";
import { symmetricEigen } from "../../../dense/symmetric-eigen.ts";
import { type Block, Workspace } from "../../../kernels/block.ts";
import { addTransposedProduct } from "../../../sparse/kernel-product.ts";
import type { PencilSolver } from "../../../sparse/pencil-solver.ts";
import { dropZeros } from "../../../sparse/sparse.ts";
import { outputWeightRoot } from "../../reduced/equation.ts";
import type { EnergyForm } from "../adi/guide.ts";
import type { Stability } from "../stability/adi-decay.ts";
import { stabilityAfterKrylov } from "../stability/index.ts";
import type { SparseRiccati } from "../system.ts";
import { measureIterate } from "./iterate.ts";
import { Projection } from "./projection.ts";
import { KrylovSpace } from "./space.ts";
import { inUnits, scaleRows, stateUnits } from "./state-units.ts";

export interface FullOptions {
  /** The residual to reach, relative to ‖CᵀQC‖_F. */
  readonly tolerance: number;
  /** Whether to look for unstable modes that C does not see. Only a proof that there are none can replace this. */
  readonly checkStability: boolean;
  /** The most columns that the Krylov space, or the factor of ADI, may get. Default: 1500 and 3000. */
  readonly maxDimension?: number;
  /** Whether the residual may be reported in units of the solver's choice, which spares measuring it again. */
  readonly anyUnits?: boolean;
  /** For ADI: a form of the plant that shows its energy. */
  readonly energyForm?: EnergyForm;
}

export interface FactoredSolution {
  /** X = ZZᵀ, of low rank by (8) in the paper. The columns are orthogonal, and their squared lengths are `eigenvalues`, in descending order. */
  readonly Z: Dense;
  readonly eigenvalues: number[];
  /** Kᵀ */
  readonly gain: Dense;
  /** The Frobenius norm of the residual, and that over ‖CᵀQC‖_F. */
  readonly residual: number;
  readonly relativeResidual: number;
  /** Checkpoints hold this field, so it keeps its words. Users get `stopReasonOf`. */
  readonly stop: "tolerance" | "rounding";
  /** Set if ADI met the tolerance, and only the rounding of the entries of Z keeps the residual above it. */
  readonly atFloor?: boolean;
  readonly closedLoop: "stable" | "undecided" | "unchecked";
  /** The dimension of the space that was searched, and estimates of the closed-loop eigenvalues, in the unit disc. */
  readonly dimension: number;
  readonly poles: Complex[];
}

export function stopReasonOf({ stop }: FactoredSolution): "converged" | "stalled" {
  return stop === "tolerance" ? "converged" : "stalled";
}

const MAX_HIDDEN_MODES = 50;
const MAX_DIMENSION = 1500;

/**
 * The stabilizing solution of a large sparse DARE or CARE, by Galerkin projection onto a rational Krylov space of (Eᵀ,
 * Aᵀ, Cᵀ). It needs no stabilizing start, and takes its poles from the projected closed loop. One object serves many
 * solves.
 */
export class KrylovSolver {
  private readonly W: OrthonormalBasis;
  private readonly U: OrthonormalBasis;
  private readonly workspace = new Workspace();

  constructor(
    private readonly pencil: PencilSolver,
    states: number,
  ) {
    this.W = new OrthonormalBasis(states);
    this.U = new OrthonormalBasis(states);
  }

  /** @throws RbdareError if E is singular, there is no stabilizing solution, or it has no low rank. */
  solve(system: SparseRiccati, options: FullOptions): FactoredSolution {
    const units = stateUnits(system.E);
    if (!units) return this.solveAsGiven(system, options);
    const solution = this.solveAsGiven(inUnits(system, units), options);
    const { W, U, workspace } = this;
    const [factor, gain] = [scaleRows(solution.Z, units, 1), scaleRows(solution.gain, units, -1)];
    if (options.anyUnits)
      return { ...solution, ...U.workspace.scope(() => principalFactor(U.workspace.load(factor))), gain };
    const projection = new Projection({ square: [system.E, system.A], B: [system.B], C: [system.C] }, W, U, {
      trackErrors: false,
    });
    projection.extend(factor);
    return workspace.scope(() => {
      const reduced = W.project(factor);
      const outputRoot = outputWeightRoot(workspace.load(system.Q));
      const { residual, cost } = measureIterate(system, projection, workspace.load(reduced), outputRoot);
      const relativeResidual = cost ? residual / cost : solution.relativeResidual;
      const stop = relativeResidual <= options.tolerance ? "tolerance" : "rounding";
      return { ...solution, ...this.principalFactor(reduced), gain, residual, relativeResidual, stop };
    });
  }

  private solveAsGiven(system: SparseRiccati, options: FullOptions): FactoredSolution {
    const { pencil, W, U, workspace } = this;
    const { B, C } = system;
    const [E, A] = [system.E, system.A].map(dropZeros);
    const projection = new Projection({ square: [E, A], B: [B], C: [C] }, W, U, { trackErrors: false });
    return workspace.scope(() => {
      const space = new KrylovSpace(system, pencil, projection, workspace);
      for (let found = 0; found <= MAX_HIDDEN_MODES; found++) {
        const iterate = space.converge(options.tolerance, options.maxDimension ?? MAX_DIMENSION);
        const gain = addTransposedProduct(system.timeScale ? E : A, W.expand(iterate.gainFactor));
        if (iterate.outputFactor) addTransposedProduct(C, iterate.outputFactor, 1, gain);
        const verdict = options.checkStability ? this.check(system, space, gain) : null;
        if (verdict?.kind === "marginal") {
          throw new RbdareError(
            "boundary-mode",
            "a mode lies on the stability boundary and CᵀQC does not weigh it, so no stabilizing solution exists",
          );
        }
        if (verdict?.kind === "unstable") {
          // The stabilizing solution differs from this one by a term along the left eigenvectors of these modes.
          // Rounding may have brought them into the space already, after the iterate of the least residual.
          if (!space.include(verdict.outputs) && iterate.Z.rows === W.size) break;
          continue;
        }
        const { residual, cost } = iterate;
        return {
          ...this.principalFactor(iterate.Z),
          gain,
          residual,
          relativeResidual: residual && residual / (cost || iterate.noise / Number.EPSILON),
          stop: residual <= options.tolerance * cost ? "tolerance" : "rounding",
          closedLoop: verdict?.kind ?? "unchecked",
          dimension: iterate.Z.rows,
          poles: space.eigenvalues,
        };
      }
      throw new RbdareError("no-solution", "the closed loop keeps unstable modes that CᵀQC does not weigh");
    });
  }

  private check(system: SparseRiccati, space: KrylovSpace, gain: Dense): Stability {
    if (this.W.size === this.W.rows) return { kind: "stable" };
    return stabilityAfterKrylov({ ...system, gain }, space.discA, this.pencil);
  }

  private principalFactor(reduced: Dense): { Z: Dense; eigenvalues: number[] } {
    const { Z, eigenvalues } = principalFactor(this.workspace.load(reduced));
    return { Z: this.W.expand(Z), eigenvalues };
  }
}

/** The same ZZᵀ from orthogonal columns, and their squared lengths in descending order. */
export function principalFactor(Z: Block): Pick<FactoredSolution, "Z" | "eigenvalues"> {
  const { values, vectors } = symmetricEigen(Z.T.timesTranspose());
  return { Z: Z.times(vectors).save(), eigenvalues: values.map((value) => Math.max(value, 0)) };
}
