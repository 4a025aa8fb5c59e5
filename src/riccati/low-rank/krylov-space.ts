import type { Complex } from "../../dense/complex.ts";
import { type Dense, denseColumns, joinColumns, transposeDense, zeroDense } from "../../dense/dense.ts";
import { eigenvalues } from "../../dense/eigenvalues.ts";
import { factorLu } from "../../dense/lu.ts";
import { readMatrix } from "../../dense/matrix-input.ts";
import { RbdareError, unlessSingular } from "../../errors.ts";
import type { Block } from "../../kernels/block.ts";
import type { Workspace } from "../../kernels/workspace.ts";
import { seededRandom } from "../../random.ts";
import { addTransposedProduct } from "../../sparse/product.ts";
import { dropZeros } from "../../sparse/sparse.ts";
import { REGULATOR } from "../diagnosis.ts";
import { continuousTime, discreteTime } from "../equation.ts";
import { solveRiccati } from "../pipeline.ts";
import { solveByShiftedDoubling, type WeightedSystem } from "../shifted-doubling.ts";
import { type Iterate, measureIterate, stiffFloor } from "./iterate.ts";
import type { PencilSolver } from "./pencil-solver.ts";
import { doublingShifts, foldIntoDisc, nextPole, ORIGIN } from "./poles.ts";
import { inverseRoot, lowRankFactor, outputWeightRoot, withUnitWeights } from "./projected-dare.ts";
import { BASIS_DROP, type Projection } from "./projection.ts";
import { discPencil, type SparseDare } from "./sparse-dare.ts";

/** Far below the rounding of the largest entry of X, as a stiff E magnifies its small directions in the residual. */
const CUTOFF = 1e-22;
const REFINED_DIMENSION = 100;
const MAX_DIMENSION = 1500;
/**
 * A small projection may have no solution by chance. One above this dimension that fails time and again has a cause.
 */
const TELLING_DIMENSION = 50;
const MAX_FAILURES = 6;
/** The projected equation costs the cube of the dimension, so it is solved only after growth by this factor. */
const GROWTH = 1.2;

/** The growing space of one solve. */
export class KrylovSpace {
  /** Of the projected closed loop, or of the open loop where the projected equation had no solution. */
  eigenvalues: Complex[] = [];
  readonly disc: Pick<SparseDare, "E" | "A">;
  private readonly system: SparseDare;
  private readonly pencil: PencilSolver;
  private readonly projection: Projection;
  private readonly workspace: Workspace;
  private readonly outputRoot: Block;
  private readonly used: Complex[];
  private readonly random = seededRandom(1);
  /** The columns from which the space goes on. */
  private front: Dense;
  private width: number;
  /** Doubling has no refinement, so where the residual stops falling, the dense solver takes its place. */
  private refined = false;
  private hasHiddenModes = false;

  constructor(system: SparseDare, pencil: PencilSolver, projection: Projection, workspace: Workspace) {
    this.system = system;
    this.pencil = pencil;
    this.projection = projection;
    this.workspace = workspace;
    this.outputRoot = outputWeightRoot(workspace.load(system.Q));
    const { E, A } = discPencil(system);
    pencil.reset(E.values, A.values);
    this.disc = { E: dropZeros(E), A: dropZeros(A) };
    // The first pole is the one for which the solve is with E alone.
    this.used = [system.timeScale ? { real: -1, imaginary: 0 } : ORIGIN];
    const start = unlessSingular(() =>
      pencil.solve(this.used[0], addTransposedProduct(system.C, this.outputRoot.save())),
    );
    if (!start) throw new RbdareError("invalid-matrix", "E is singular, but must be invertible");
    this.front = projection.extend(start);
    this.width = this.front.columns;
  }

  /** Goes on as if the cost also saw these columns of Cᵀ. False if they add nothing. */
  include(outputs: Dense): boolean {
    const added = this.projection.extend(this.pencil.solve(this.used[0], outputs) as Dense);
    this.front = joinColumns(added.rows, [this.front, added]);
    this.width += added.columns;
    this.hasHiddenModes = true;
    return added.columns > 0;
  }

  converge(tolerance: number): Iterate {
    const { W } = this.projection;
    let best: Iterate | undefined;
    let failures = 0;
    let idle = 0;
    for (;;) {
      const iterate = this.workspace.scope(() => this.solveProjected());
      if (iterate instanceof RbdareError) {
        failures++;
      } else {
        failures = 0;
        idle = best && iterate.residual > 0.5 * best.residual ? idle + 1 : 0;
        if (!best || iterate.residual < best.residual) best = iterate;
        if (best.residual <= Math.max(tolerance * best.cost, (idle ? 100 : 10) * best.noise)) return best;
      }
      const stalled = idle + failures >= 3 || W.size === W.rows;
      const floor = (found: Iterate): number =>
        Math.max(
          1e4 * found.noise,
          1e-10 * found.cost,
          stalled ? stiffFloor(this.system, W, found, this.hasHiddenModes ? BASIS_DROP : 0) : 0,
        );
      const nearRounding = best && best.residual <= floor(best) ? best : null;
      if (nearRounding && idle + failures >= 3) return nearRounding;
      if (idle >= 4 && W.size < REFINED_DIMENSION) this.refined = true;
      const size = W.size;
      if (size < MAX_DIMENSION && (failures < MAX_FAILURES || size < TELLING_DIMENSION)) {
        while (this.step() && W.size < Math.min(GROWTH * size, MAX_DIMENSION));
      }
      if (W.size > size) continue;
      if (nearRounding) return nearRounding;
      if (!this.refined && failures === 0) {
        this.refined = true;
        continue;
      }
      if (iterate instanceof RbdareError) {
        const message = `no stabilizing solution was found in a Krylov space of dimension ${size}: ${iterate.message}`;
        throw new RbdareError(iterate.code, message, { cause: iterate });
      }
      const reached = (iterate.residual / iterate.cost).toExponential(1);
      throw new RbdareError(
        "not-converged",
        `the relative residual is still ${reached} in a Krylov space of dimension ${size}; the solution may have no low rank`,
      );
    }
  }

  /** Adds a block. False once the space is invariant. */
  private step(): boolean {
    const { disc, pencil, projection } = this;
    const { W } = projection;
    if (W.size === W.rows || W.size === 0) return false;
    let pole = nextPole(this.eigenvalues, this.used, pencil.factored);
    for (let attempt = 0; attempt < 4; attempt++) {
      // A solve with Eᵀ · front in place of this would differ only by a multiple, and by the front itself.
      const seed = addTransposedProduct(disc.A, this.front);
      const solved = unlessSingular(() => pencil.solve(pole, seed));
      const added = solved && projection.extend(solved);
      if (added?.columns) {
        this.used.push(pole);
        this.front = denseColumns(added, Math.max(0, added.columns - this.width), added.columns);
        return true;
      }
      // The pole met an open-loop eigenvalue, or the front a dead end. Mixing the whole basis rules out bad luck.
      if (!solved || attempt > 0) pole = { real: 1.6 * this.random() - 0.8, imaginary: 0 };
      const mix = zeroDense(W.size, this.width);
      this.front = W.expand({ ...mix, data: mix.data.map(() => this.random() - 0.5) });
    }
    return false;
  }

  private solveProjected(): Iterate | RbdareError {
    const { workspace, projection, outputRoot } = this;
    const [E, A] = projection.square.map((matrix) => workspace.load(matrix));
    const B = workspace.load(transposeDense(projection.B[0].matrix));
    const R = workspace.load(this.system.R);
    const C = outputRoot.T.times(workspace.load(projection.C[0]));
    const { timeScale } = this.system;
    const weighted = { E, A, B: B.times(inverseRoot(R, "R").inverse.T), C, timeScale };
    let Z: Block;
    try {
      Z = lowRankFactor(solveAccurately(weighted, this.refined ? null : doublingShifts(this.eigenvalues)), CUTOFF);
    } catch (error) {
      if (!(error instanceof RbdareError)) throw error;
      this.findEigenvalues(E, A);
      return error;
    }
    const iterate = measureIterate(this.system, projection, Z);
    this.findEigenvalues(E, A.copy().addProduct(B, workspace.load(iterate.gainFactor).T.times(timeScale ? E : A), -1));
    return iterate;
  }

  private findEigenvalues(E: Block, A: Block): void {
    const quotient = A.rows ? factorLu(E)?.solveRight(A.copy()) : null;
    if (quotient && quotient.norm() < Infinity)
      this.eigenvalues = foldIntoDisc(eigenvalues(quotient), this.system.timeScale);
  }
}

/** Doubling, and where that fails the dense solver with its refinement, which also names the cause of a failure. */
function solveAccurately(system: WeightedSystem, shifts: readonly number[] | null): Block {
  const { A, timeScale } = system;
  const X = A.rows === 0 ? A : shifts && solveByShiftedDoubling(system, shifts);
  if (X) return X;
  const options = { method: "auto", refine: true, tolerance: 1e-13, sensitivity: false, wording: REGULATOR } as const;
  return readMatrix(
    A.workspace,
    "X",
    solveRiccati(withUnitWeights(system), timeScale ? continuousTime : discreteTime, options).X,
  );
}
