// The Krylov solver of the DARE, with its closed loop confirmed by the ADI test.
import type { Dense } from "../../dense/dense.ts";
import { factorLu } from "../../dense/lu.ts";
import { withWorkspace } from "../../dense/matrix-input.ts";
import { RbdareError } from "../../errors.ts";
import { type Analysis, analyse } from "../../sparse/analysis.ts";
import { addTransposedProduct } from "../../sparse/product.ts";
import { denseFromSparse } from "../../sparse/sparse.ts";
import type { SparseDare } from "../low-rank/krylov-space.ts";
import { LowRankDareSolver, type LowRankOptions, type LowRankSolution } from "../low-rank/low-rank-dare.ts";
import { PencilSolver } from "../low-rank/pencil-solver.ts";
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
    const steps = checkStability(
      solver,
      denseFromSparse(system.B),
      { gain: mapped, shifts: [] },
      { maxIterations: 0, shiftsPerStep: 1 },
    );
    return runSteps(steps, solver);
  }
  return { kind: "undecided" };
}

/** @throws RbdareError also for an unstable or marginal mode that the solver's own search has missed. */
export function solveConfirmedDare(system: SparseDare, options: LowRankOptions): LowRankSolution {
  const analysis = analyse(system.A);
  const solution = new LowRankDareSolver(new PencilSolver(system.A, analysis), system.A.rows).solve(system, options);
  if (!options.checkStability) return solution;
  const { kind } = checkDiscreteLoop(system, analysis, solution.gain);
  if (kind === "stable" || kind === "undecided") return { ...solution, closedLoop: kind };
  if (kind === "marginal") {
    const cause = "a mode lies on the unit circle and CᵀQC does not weigh it";
    throw new RbdareError("boundary-mode", `${cause}, so no stabilizing solution exists`);
  }
  const cause = "the solution that was found leaves an unstable mode that CᵀQC does not weigh";
  throw new RbdareError("not-converged", `${cause}; add an output that sees it`);
}
