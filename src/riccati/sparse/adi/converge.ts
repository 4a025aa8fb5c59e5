import type { Dense } from "../../../base/matrix.ts";
import type { Complex } from "../../../dense/complex.ts";
import { zeroDense } from "../../../dense/dense.ts";
import { leaveWorkspace } from "../../../kernels/spare-workspaces.ts";
import type { AdiIteration } from "./iteration.ts";
import { projectionShifts } from "./projection-shifts.ts";
import type { AdiIterate } from "./residual.ts";
import type { RightSide, ShiftedSolution, ShiftedSolver } from "./shifted-solver.ts";
import { heuristicShifts, type ShiftRule, takeGroup, withLadders } from "./shifts.ts";

/** Solves that are independent of each other: `solveNear` for each shift, with one right side. */
export interface ShiftRequest extends RightSide {
  readonly shifts: readonly Complex[];
}

/** A computation that hands out its shifted solves, so that it runs alike on one thread and on many. */
export type Steps<Result> = Generator<ShiftRequest, Result, ShiftedSolution[]>;

export interface AdiSettings {
  /** The residual to reach, relative to the constant term. */
  readonly tolerance: number;
  /** The most shifts in one run of ADI. A conjugate pair counts once. */
  readonly maxIterations: number;
  readonly shifts: "projection" | "heuristic" | readonly Complex[];
  readonly shiftsPerStep: number;
  readonly gainOnly: boolean;
  /** The most columns of Z in one run. Default: no limit. */
  readonly maxColumns?: number;
  /** A further condition for the end of a run of the Riccati iteration. */
  readonly isAccurate?: (iteration: AdiIteration) => boolean;
}

interface RunSettings extends Pick<AdiSettings, "maxIterations" | "shifts" | "shiftsPerStep" | "maxColumns"> {
  /** Shifts of an earlier run. They ask the projection rule to spare factorizations, at the price of more steps. */
  readonly inHand?: readonly Complex[];
  readonly isRough?: boolean;
}

export interface Run extends AdiIterate {
  readonly end: "converged" | "diverged" | "limit";
  readonly residual: number;
  /** The distinct shifts, with the one used last at the end. */
  readonly shifts: readonly Complex[];
  /** If Z is not kept, a few random mixtures of its columns. */
  readonly mixture: Dense;
}

/** A residual that has grown by this factor leaves no digit of the constant term. */
const DIVERGENCE = 1e20;

function shiftRule(
  iteration: AdiIteration,
  solver: ShiftedSolver,
  { shifts, shiftsPerStep, inHand }: RunSettings,
): ShiftRule {
  if (shifts === "projection")
    return withLadders(projectionShifts(iteration, solver, shiftsPerStep, inHand), iteration, solver);
  return shifts === "heuristic" ? heuristicShifts(iteration, solver) : () => [...shifts];
}

/** Iterates until the Frobenius norm of the residual is `target` at most. That uses the iteration up. */
export function* converge(
  iteration: AdiIteration,
  solver: ShiftedSolver,
  target: number,
  settings: RunSettings,
  isAccurate?: AdiSettings["isAccurate"],
): Steps<Run> {
  const first = iteration.residual;
  const queue: Complex[] = [];
  const used = new Set<Complex>();
  let rule: ShiftRule | undefined;
  let residual = first;
  let iterations = 0;
  const diverged = (): boolean => !(residual / DIVERGENCE <= first && residual < Infinity);
  const isDone = (): boolean => residual <= target && (residual === 0 || (isAccurate?.(iteration) ?? true));
  const { maxIterations, maxColumns = Infinity, isRough } = settings;
  while (!diverged() && iterations < maxIterations && iteration.columns < maxColumns && !isDone()) {
    rule ??= shiftRule(iteration, solver, settings);
    if (queue.length === 0) queue.push(...rule());
    const shifts = takeGroup(queue, Math.min(settings.shiftsPerStep, maxIterations - iterations));
    iterations += shifts.length;
    for (const shift of shifts) {
      used.delete(shift);
      used.add(shift);
    }
    residual = iteration.advance(yield { shifts, F: iteration.rightSide(), isRough }) ? iteration.residual : Infinity;
  }
  const run: Run = {
    end: diverged() ? "diverged" : residual <= target ? "converged" : "limit",
    residual,
    iterations,
    shifts: [...used],
    blocks: iteration.blocks,
    mixture: iteration.mixture.save(),
    gain: iteration.gain.save(),
    plus: iteration.R.save(),
    minus: zeroDense(iteration.R.rows, 0),
    sketch: iteration.sketch.save(),
  };
  leaveWorkspace(iteration.R.workspace);
  return run;
}

/** Runs the steps on the calling thread. */
export function runSteps<Result>(steps: Steps<Result>, solver: ShiftedSolver): Result {
  let state = steps.next();
  // A step is done with its solutions before the next begins.
  const rooms: Float64Array[] = [];
  while (!state.done) {
    const { shifts, ...side } = state.value;
    state = steps.next(
      shifts.map((shift, k) => {
        if (!(rooms[k]?.length >= 2 * side.F.data.length)) rooms[k] = new Float64Array(2 * side.F.data.length);
        return solver.solveNear(shift, side, rooms[k]);
      }),
    );
  }
  return state.value;
}
