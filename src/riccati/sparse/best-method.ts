import { type ErrorCode, isInputError, RbdareError } from "../../base/errors.ts";
import { gram, plusIdentity } from "../../dense/algebra.ts";
import { isSingular } from "../../dense/lu.ts";
import { readMatrix } from "../../dense/matrix-input.ts";
import { withWorkspace } from "../../kernels/shared-workspace.ts";
import type { Analysis } from "../../sparse/analysis.ts";
import type { PencilSolver } from "../../sparse/pencil-solver.ts";
import { denseFromSparse } from "../../sparse/sparse.ts";
import { faithfulFactor, inverseRoot, outputWeightRoot } from "../reduced/equation.ts";
import { foldIntoDisc } from "../reduced/shifts.ts";
import { solveByAdi } from "./factored-adi.ts";
import { solveRefined } from "./krylov/refined.ts";
import { type FactoredSolution, type FullOptions, KrylovSolver, principalFactor } from "./krylov/solver.ts";
import { type SparseRiccati, singularMass } from "./system.ts";

/** Where a single solution is asked for, a method that stalls above this relative residual is followed by another. */
export const DOUBTFUL_RESIDUAL = 1e-9;

export type Method = "adi" | "krylov" | "dense";

/** Up to this many states the dense solver can step in. It then takes a minute. */
export const MOST_DENSE = 1300;
/** Up to this many it is the quickest. */
const ALWAYS_DENSE = 32;
/** So it is where a sparse factorization takes more than this share of n³ flops. */
const SPARSE_SHARE = 0.01;
/** A Krylov space beyond this share of the states costs more than the dense solver, as does ADI beyond this one. */
const [KRYLOV_SHARE, ADI_SHARE] = [0.3, 3];
/** Below this many states the share of ADI shrinks in proportion, as the dense solver gets cheap faster than its steps do. */
const CHEAP_DENSE = 600;
/** A Krylov space is the quicker one while it is this small, as it mostly stays for a DARE of so few outputs. */
const [SMALL_SPACE, FEW_OUTPUTS] = [40, 2];
/** The dimension from which the failures of a Krylov space tell their cause. */
const TELLING_SPACE = 64;
/** Above this many states the dense solver is not asked to confirm a cause on which the others agree. */
const QUICK_DENSE = 200;
const CAUSES: readonly ErrorCode[] = ["not-stabilizable", "boundary-mode", "no-solution"];

/** The solution by the dense solver, which balances the equation and refines in extended precision. */
export function solveDensely(system: SparseRiccati, { tolerance }: FullOptions): FactoredSolution {
  return withWorkspace((workspace) => {
    const [E, A, B, C] = [system.E, system.A, system.B, system.C].map((M) => workspace.load(denseFromSparse(M)));
    if (isSingular(E)) throw singularMass();
    const root = outputWeightRoot(workspace.load(system.Q));
    const [output, D] = [root.T.times(C), system.D && root.T.times(workspace.load(system.D))];
    const [Q, R] = [gram(output), workspace.load(system.R)];
    inverseRoot(R, "R");
    const isIdentity = plusIdentity(E, -1).largest() === 0;
    const problem = { A, B, Q, R: D ? R.add(gram(D)) : R, E: isIdentity ? undefined : E, S: D && output.T.times(D) };
    const { residual, poles, ...found } = solveRefined(problem, !system.timeScale);
    const X = readMatrix(workspace, "X", found.X);
    const relativeResidual = residual && (Q.norm() ? residual / Q.norm() : found.relativeResidual);
    const eigenvalues = { real: poles.map(({ real }) => real), imaginary: poles.map(({ imaginary }) => imaginary) };
    return {
      ...principalFactor(faithfulFactor(X)),
      gain: readMatrix(workspace, "K", found.K).T.save(),
      residual,
      relativeResidual,
      stop: relativeResidual <= tolerance ? "tolerance" : "rounding",
      closedLoop: "stable",
      dimension: A.rows,
      poles: foldIntoDisc(eigenvalues, system.timeScale),
    };
  });
}

/** All that the choice of a method rests on. */
export interface Traits extends Pick<Analysis, "size" | "flops"> {
  readonly outputs: number;
  /** Whether the equation is a DARE whose fast modes die out, as they do not under Crank–Nicolson. */
  readonly isDamped: boolean;
  /** Up to this many states the dense solver comes first. */
  readonly denseUpTo?: number;
}

interface Attempt extends Pick<FullOptions, "maxDimension"> {
  readonly method: Method;
  /** Whether it is cut short so early that its failure says nothing. */
  readonly isTrial?: boolean;
}

function planAttempts({ size, flops, outputs, isDamped, denseUpTo = ALWAYS_DENSE }: Traits): Attempt[] {
  const trial: Attempt[] =
    isDamped && outputs <= FEW_OUTPUTS ? [{ method: "krylov", maxDimension: SMALL_SPACE, isTrial: true }] : [];
  if (size > MOST_DENSE) return [...trial, { method: "adi" }, { method: "krylov" }];
  const columns = ADI_SHARE * size * Math.min(1, size / CHEAP_DENSE);
  const adi: Attempt = { method: "adi", maxDimension: Math.max(MOST_DENSE / 4, columns) };
  if (size <= denseUpTo || flops >= SPARSE_SHARE * size ** 3) return [{ method: "dense" }, adi];
  const maxDimension = Math.max(TELLING_SPACE, Math.ceil(KRYLOV_SHARE * size));
  return [...trial, adi, { method: "krylov", maxDimension }, { method: "dense" }];
}

/**
 * The stabilizing solution of a sparse equation, by the method that should be quickest, and by the others where that
 * fails, leaves the closed loop undecided, or stalls above the relative residual `doubtful`.
 */
export function solveByBestMethod<Solution extends FactoredSolution>(
  traits: Traits,
  solve: (method: Method, limits: Pick<FullOptions, "maxDimension">) => Solution,
  doubtful: number = Infinity,
): Solution {
  const failures: Partial<Record<Method, RbdareError>> = {};
  const hasCause = (method: Method): boolean => CAUSES.includes(failures[method]?.code ?? "singular");
  let best: Solution | undefined;
  for (const { method, isTrial, ...limits } of planAttempts(traits)) {
    // No other space would settle what ADI has left open. And where it finds no low rank, the dense solver is next.
    const isInVain = best || (failures.adi && !hasCause("adi") && traits.size <= MOST_DENSE);
    if (method === "krylov" && isInVain) continue;
    if (method === "adi" && failures.dense && failures.dense.code !== "no-solution") break;
    if (method === "dense" && hasCause("adi") && hasCause("krylov") && traits.size > QUICK_DENSE) break;
    try {
      const found = solve(method, limits);
      const isAccurate = found.stop === "tolerance" || found.atFloor || found.relativeResidual <= doubtful;
      if (isAccurate && found.closedLoop !== "undecided") return found;
      if (!best || best.closedLoop === "undecided" || found.relativeResidual < best.relativeResidual) best = found;
    } catch (error) {
      if (!(error instanceof RbdareError) || (isInputError(error) && !best)) throw error;
      if (!isTrial) failures[method] = error;
      // The dense solver sees all modes.
      if (method === "dense" && best?.closedLoop === "undecided" && error.code !== "no-solution" && hasCause("dense"))
        throw error;
    }
  }
  if (best) return best;
  throw failures.dense ?? failures.krylov ?? failures.adi;
}

/** The three methods for the equations on one pattern. It keeps its memory from solve to solve. */
export class RegulatorSolver {
  private krylov?: KrylovSolver;

  constructor(private readonly pencil: PencilSolver) {}

  /** See `Traits` and `solveByBestMethod`. */
  solve(system: SparseRiccati, options: FullOptions, isDamped: boolean, doubtful?: number): FactoredSolution {
    const traits = { ...this.pencil.analysis, outputs: system.C.rows, isDamped };
    return solveByBestMethod(
      traits,
      (method, limits) => this.solveBy(method, system, { ...options, ...limits }),
      doubtful,
    );
  }

  solveBy(method: Method, system: SparseRiccati, options: FullOptions): FactoredSolution {
    if (method === "dense") return solveDensely(system, options);
    if (method === "adi") return solveByAdi(system, this.pencil, options);
    this.krylov ??= new KrylovSolver(this.pencil, system.A.rows);
    return this.krylov.solve(system, options);
  }
}
