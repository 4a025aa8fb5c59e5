// The unchecked solvers: an iteration, the test of its residual and, for the CARE, that of its closed loop.

import { RbdareError } from "../../base/errors.ts";
import type { Dense } from "../../base/matrix.ts";
import { columnNorms, joinColumns, mapDense, zeroDense } from "../../dense/dense.ts";
import { withWorkspace } from "../../kernels/shared-workspace.ts";
import { countColumns, joinFactor, multiplyBlocks } from "./adi/compress.ts";
import { type AdiSettings, converge, type Run, type Steps } from "./adi/converge.ts";
import { AdiIteration } from "./adi/iteration.ts";
import { newton } from "./adi/newton.ts";
import {
  type AdiEquation,
  costFactor,
  gramNorm,
  measureResidual,
  mixingWeights,
  type ResidualTerms,
  stiffFloor,
} from "./adi/residual.ts";
import type { ShiftedSolver } from "./adi/shifted-solver.ts";
import type { Stability } from "./stability/adi-decay.ts";
import { stabilityAfterAdi } from "./stability/index.ts";

export interface CareSettings extends AdiSettings {
  readonly method: "radi" | "rad" | "newton";
  /** The start of Newton's method. */
  readonly gain: Dense;
  readonly checkStability: boolean;
}

export interface Judgement {
  readonly residual: number;
  readonly relativeResidual: number;
  readonly stopReason: "converged" | "stalled";
  /** Set if rounding the entries of Z alone explains a stalled residual. */
  readonly atFloor?: boolean;
}

export interface AdiSolution extends Omit<Judgement, "atFloor"> {
  /** Without columns if only the gain was wanted. */
  readonly Z: Dense;
  readonly gain: Dense;
  readonly iterations: number;
}

export interface Verdict {
  readonly closedLoop: "stable" | "undecided" | "unchecked";
}

const UNSTABILIZABLE = "(A, B) is not stabilizable";
const MAX_HIDDEN_MODES = 50;
/** A result is refused if rounding leaves more than this share of the terms GGᵀ and KKᵀ. */
const WORST_RESIDUAL = 1e-6;

/** `cause` says what a growing residual means. */
function requireConverged(run: Run, { G }: AdiEquation, cause: string): Run {
  if (run.end === "converged") return run;
  if (run.end === "diverged")
    throw new RbdareError(
      "no-solution",
      `the iteration diverges, most likely because ${cause} or the equation is too ill-conditioned`,
    );
  const reached = (run.residual / (gramNorm(G) || 1)).toExponential(1);
  throw new RbdareError(
    "not-converged",
    `the relative residual is still ${reached} after ${run.iterations} shifts; either maxIterations is too small, the solution has no low rank, or ${cause}`,
  );
}

/** Refuses a result whose residual is beyond what rounding explains. Mixtures of the columns of Z serve in its place. */
export function judgeResidual(
  residual: number,
  terms: ResidualTerms,
  mixture: () => Dense,
  tolerance: number,
  cause: string = UNSTABILIZABLE,
): Judgement {
  const [cost, control] = [gramNorm(terms.cost), gramNorm(terms.gain)];
  const relativeResidual = residual && residual / (cost || control);
  if (relativeResidual <= tolerance) return { residual, relativeResidual, stopReason: "converged" };
  const stalled = { residual, relativeResidual, stopReason: "stalled" } as const;
  if (residual <= stiffFloor(terms, mixture())) return { ...stalled, atFloor: true };
  if (residual <= WORST_RESIDUAL * (cost + control)) return stalled;
  throw new RbdareError(
    "not-converged",
    `rounding errors leave a relative residual of ${relativeResidual.toExponential(1)}; either the equation is too ill-conditioned for this method, or ${cause}`,
  );
}

export function mixtureOf({ blocks, mixture }: Run): Dense {
  if (!blocks) return mixture;
  const weights = mixingWeights(countColumns(blocks), 7);
  return withWorkspace((workspace) => multiplyBlocks(mixture.rows, blocks, workspace.load(weights)));
}

/** The solution of the equation itself, with Z as the iteration made it. */
export function conclude(
  run: Run,
  equation: AdiEquation,
  { tolerance, gainOnly }: AdiSettings,
  cause?: string,
): AdiSolution {
  const { gain, iterations, blocks } = run;
  const terms = { ...equation, discrete: false, cost: costFactor(equation), gain };
  const Z = joinFactor(gain.rows, (!gainOnly && blocks) || []);
  const found = measureResidual(terms, run, gainOnly ? (blocks ?? run) : [Z]);
  const { atFloor: _, ...report } = judgeResidual(found, terms, () => mixtureOf(run), tolerance, cause);
  return { Z, gain, iterations, ...report };
}

/** AᵀXE + EᵀXA + GGᵀ = 0 for a stable pencil. `unstable` words the lack of that for the user's equation. */
export function* lyapunovSteps(
  solver: ShiftedSolver,
  G: Dense,
  settings: AdiSettings,
  unstable: string,
): Steps<AdiSolution> {
  const none = zeroDense(G.rows, 0);
  const equation = { ...solver.operands, B: none, G };
  const iteration = new AdiIteration(equation, { gain: none }, settings);
  const run = yield* converge(iteration, solver, settings.tolerance * iteration.residual, settings);
  return conclude(requireConverged(run, equation, unstable), equation, settings, unstable);
}

function* iterate(equation: AdiEquation, solver: ShiftedSolver, settings: CareSettings): Steps<Run> {
  const { method, gain, tolerance } = settings;
  if (method === "newton") {
    return requireConverged(yield* newton(equation, solver, gain, settings), equation, "a gain does not stabilize");
  }
  const iteration = new AdiIteration(equation, method, settings);
  const run = yield* converge(iteration, solver, tolerance * iteration.residual, settings, settings.isAccurate);
  return requireConverged(run, equation, UNSTABILIZABLE);
}

function* examine(
  solver: ShiftedSolver,
  equation: AdiEquation,
  run: Run,
  settings: CareSettings,
  found?: Judgement,
): Steps<Stability> {
  const isExact = found?.stopReason === "converged" || found?.atFloor;
  const stability = yield* stabilityAfterAdi(solver, equation, run, settings, isExact ? run.plus : undefined);
  if (stability.kind !== "marginal") return stability;
  throw new RbdareError(
    "boundary-mode",
    "a mode of the closed loop lies on the imaginary axis, because CᵀQC does not weigh it or B does not move it, so no stabilizing solution exists",
  );
}

/**
 * The stabilizing solution of the CARE. The iterations leave an unstable mode alone if the cost does not see it. Then
 * outputs that see it are added until the gain stabilizes, and from that gain Newton's method solves the true equation.
 */
export function* careSteps<Solution extends Judgement>(
  equation: AdiEquation,
  solver: ShiftedSolver,
  settings: CareSettings,
  finish: (run: Run) => Solution,
): Steps<Solution & Verdict> {
  let run = yield* iterate(equation, solver, settings);
  let solution = finish(run);
  if (!settings.checkStability) return { ...solution, closedLoop: "unchecked" };
  let stability = yield* examine(solver, equation, run, settings, solution);
  if (stability.kind === "unstable") {
    const repair = { ...settings, shifts: "projection" } as const;
    const size = Math.sqrt(gramNorm(equation.G)) || 1;
    let { G } = equation;
    let { iterations } = run;
    for (let found = 0; stability.kind === "unstable" && found < MAX_HIDDEN_MODES; found++) {
      const { outputs } = stability;
      const weight = size / Math.max(...columnNorms(outputs));
      G = joinColumns(G.rows, [G, mapDense(outputs, (entry) => weight * entry)]);
      run = yield* iterate({ ...equation, G }, solver, { ...repair, method: "radi", gainOnly: true });
      iterations += run.iterations;
      stability = yield* examine(solver, equation, run, settings);
    }
    if (stability.kind !== "unstable") {
      run = yield* iterate(equation, solver, { ...repair, method: "newton", gain: run.gain });
      solution = finish({ ...run, iterations: iterations + run.iterations });
      stability = yield* examine(solver, equation, run, settings);
    }
  }
  if (stability.kind === "stable" || stability.kind === "undecided") return { ...solution, closedLoop: stability.kind };
  throw new RbdareError(
    "no-solution",
    "the closed loop keeps unstable modes that CᵀQC does not weigh, or its eigenvalues lie too far apart to be placed",
  );
}
