// The attainable level of an H∞ Riccati equation, as ε → 0.
import type { Block } from "../../../kernels/block.ts";
import { findBoundary, findFeasible, succeeds, type Test } from "./search.ts";
import type { TimeScales } from "./time-scales.ts";
import { type RiccatiData, solveFastEquation, solveSlowEquation, zeroOrderSolution } from "./zero-order.ts";

/** The least γ at which the reduced equations have semidefinite stabilizing solutions, to about eight digits. */
export interface AttainableLevel {
  /** γ̄, the larger of the two below. */
  readonly gamma: number;
  readonly fast: number;
  readonly slow: number;
}

/** The equation with S − FFᵀ/γ² in place of S. */
export function disturbed(data: RiccatiData, F: Block, gamma: number): RiccatiData {
  return { ...data, S: data.S.copy().add(F.copy(1 / gamma).timesTranspose(), -1) };
}

/** Throws if the equation is unsolvable even without the disturbance F. */
export function attainableLevel(scales: TimeScales, data: RiccatiData, F: Block): AttainableLevel {
  // The disturbance matters once PᵀFFᵀP/γ² is of the size of AᵀP.
  const guess = F.norm() * Math.sqrt(zeroOrderSolution(scales, data).norm() / (data.A.norm() || 1));
  if (guess === 0) return { gamma: 0, fast: 0, slow: 0 };
  const solvable = (solve: typeof solveSlowEquation): Test =>
    succeeds(F.workspace, (gamma) => solve(scales, disturbed(data, F, gamma)));
  const least = (test: Test, start: number): number => {
    const feasible = findFeasible(test, start);
    return feasible === undefined ? Infinity : findBoundary(test, feasible, "down");
  };
  const fast = scales.fast.size === 0 ? 0 : least(solvable(solveFastEquation), guess);
  // Solvability of the slow equation is monotone in γ only above the fast level.
  const isSlowSolvable = solvable(solveSlowEquation);
  const slow =
    fast > 0 && isSlowSolvable(fast)
      ? findBoundary(isSlowSolvable, fast, "down")
      : least((gamma) => gamma > fast && isSlowSolvable(gamma), guess);
  return { gamma: Math.max(fast, slow), fast, slow };
}
