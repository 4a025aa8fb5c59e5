import type { Dense } from "../../dense/dense.ts";
import { factorLu } from "../../dense/lu.ts";
import { withWorkspace } from "../../kernels/shared-workspace.ts";
import type { Analysis } from "../../sparse/analysis.ts";
import { addTransposedProduct } from "../../sparse/kernel-product.ts";
import { denseFromSparse } from "../../sparse/sparse.ts";
import type { SparseDare } from "../low-rank/sparse-dare.ts";
import { runSteps } from "./converge.ts";
import { hasRegularMass } from "./ritz-values.ts";
import { ShiftedSolver } from "./shifted-solver.ts";
import { checkStability, combine, type Stability } from "./stability.ts";

/**
 * With M = A + E, the eigenvalues (λ − 1)/(λ + 1) of the closed loop are those of (A − E − BK̂ᵀ, M), where
 * K̂ = 2EᵀY(I − BᵀY)⁻¹ and Y = M⁻ᵀK. If M is singular, the same is tried with −A and −K.
 */
function checkDiscreteLoop(system: SparseDare, analysis: Analysis, gain: Dense): Stability {
  for (const sign of [1, -1]) {
    const solver = new ShiftedSolver({ E: combine(system, 1, sign), A: combine(system, -1, sign) }, analysis);
    const Y = solver.solveMass(gain);
    const mapped =
      Y &&
      withWorkspace((workspace) =>
        factorLu(workspace.load(addTransposedProduct(system.B, Y, -sign)).addToDiagonal(1))
          ?.solveRight(workspace.load(addTransposedProduct(system.E, Y, 2 * sign)))
          .save(),
      );
    if (!mapped || !hasRegularMass(solver)) continue;
    return checkFromScratch(solver, system, mapped);
  }
  return { kind: "undecided" };
}

/** The test of stability.ts for the closed loop of a DARE or a CARE, where no ADI iteration has gone before. */
export function checkLoop(system: SparseDare, analysis: Analysis, gain: Dense): Stability {
  return system.timeScale
    ? checkFromScratch(new ShiftedSolver(system, analysis), system, gain)
    : checkDiscreteLoop(system, analysis, gain);
}

function checkFromScratch(solver: ShiftedSolver, { B }: SparseDare, gain: Dense): Stability {
  return runSteps(
    checkStability(solver, denseFromSparse(B), { gain, shifts: [] }, { maxIterations: 0, shiftsPerStep: 1 }),
    solver,
  );
}
