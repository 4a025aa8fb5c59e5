import { RbdareError } from "../../../base/errors.ts";
import type { Dense } from "../../../base/matrix.ts";
import { joinColumns, mapDense } from "../../../dense/dense.ts";
import { type AdiSettings, converge, type Run, type Steps } from "./converge.ts";
import { AdiIteration } from "./iteration.ts";
import { type AdiEquation, factoredNorm, gramNorm } from "./residual.ts";
import type { ShiftedSolver } from "./shifted-solver.ts";

/** Far from the solution a step only halves the gain. */
const MAX_STEPS = 100;
/** The largest residual of an inner solve, relative to the constant term of the Riccati equation. */
const LOOSEST = 1e-4;

/**
 * Kleinman's step from the gain K: ADI for FᵀXE + EᵀXF + GGᵀ + (K − K₀)(K − K₀)ᵀ = 0 with F = A − BKᵀ, down to
 * the residual `target`. If that residual is WWᵀ, the Riccati equation has WWᵀ − ΔΔᵀ, with Δ the change of the gain.
 */
export function* newtonStep(
  equation: AdiEquation,
  solver: ShiftedSolver,
  gain: Dense,
  target: number,
  settings: AdiSettings,
): Steps<Run> {
  const own = mapDense(gain, (entry, k) => entry - (equation.cross?.data[k] ?? 0));
  const G = own.data.some(Boolean) ? joinColumns(gain.rows, [equation.G, own]) : equation.G;
  const run = yield* converge(new AdiIteration({ ...equation, G }, { gain }, settings), solver, target, settings);
  if (run.end !== "converged") return run;
  const minus = mapDense(gain, (entry, k) => run.gain.data[k] - entry);
  return { ...run, minus, residual: factoredNorm(run.plus, minus) };
}

/**
 * Low-rank Newton from a stabilizing gain: Algorithm 5 of Benner, Li and Penzl, and with `gainOnly` Algorithm 6. Early
 * steps are solved loosely. Only exact ones are sure to keep the loop stable, so after a failure it starts over with
 * those.
 */
export function* newton(equation: AdiEquation, solver: ShiftedSolver, start: Dense, settings: AdiSettings): Steps<Run> {
  const { tolerance } = settings;
  const scale = gramNorm(equation.G) || gramNorm(start);
  let [gain, loosest, relative, iterations] = [start, LOOSEST, Infinity, 0];
  for (let step = 0; step < MAX_STEPS; step++) {
    const target = scale * Math.max(tolerance / 2, Math.min(loosest, 0.01 * relative ** 2));
    const run = yield* newtonStep(equation, solver, gain, target, settings);
    iterations += run.iterations;
    if (run.end === "converged") {
      if (run.residual <= tolerance * scale) return { ...run, iterations };
      [gain, relative] = [run.gain, run.residual / scale];
    } else if (gain !== start && loosest > 0) {
      [gain, loosest] = [start, 0];
    } else if (gain === start && run.end === "diverged") {
      throw new RbdareError(
        "not-converged",
        `Newton's method needs a stable start, but A − B · initialGain is not stable; give a stabilizing initialGain, or use the method "radi"`,
      );
    } else {
      return { ...run, iterations };
    }
  }
  const reached = relative.toExponential(1);
  throw new RbdareError("not-converged", `the relative residual is still ${reached} after ${MAX_STEPS} Newton steps`);
}
