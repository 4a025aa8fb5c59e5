import type { Complex } from "../../dense/complex.ts";
import { type Dense, denseColumns, joinColumns, transposeDense, zeroDense } from "../../dense/dense.ts";
import { eigenvalues } from "../../dense/eigenvalues.ts";
import { factorLu } from "../../dense/lu.ts";
import { readMatrix } from "../../dense/matrix-input.ts";
import { RbdareError, unlessSingular } from "../../errors.ts";
import type { Block } from "../../kernels/block.ts";
import type { Workspace } from "../../kernels/workspace.ts";
import { seededRandom } from "../../random.ts";
import { addTransposedProduct } from "../../sparse/kernel-product.ts";
import type { Sparse } from "../../sparse/sparse.ts";
import { REGULATOR } from "../diagnosis.ts";
import { continuousTime, discreteTime } from "../equation.ts";
import { solveRiccati } from "../pipeline.ts";
import { solveByShiftedDoubling, type WeightedSystem } from "../shifted-doubling.ts";
import { affordableDrop, type Iterate, measureIterate, stiffFloor } from "./iterate.ts";
import type { PencilSolver } from "./pencil-solver.ts";
import { doublingShifts, foldIntoDisc, nextPole, ORIGIN } from "./poles.ts";
import { explainFailure, Progress } from "./progress.ts";
import { inverseRoot, lowRankFactor, outputWeightRoot, withUnitWeights } from "./projected-dare.ts";
import { BASIS_DROP, IMAGE_DROP, type Projection } from "./projection.ts";
import { discPencil, type SparseDare } from "./sparse-dare.ts";

/** Far below the rounding of the largest entry of X, as a stiff E magnifies its small directions in the residual. */
const CUTOFF = 1e-22;
const REFINED_DIMENSION = 100;
const IDLE_BEFORE_REFINING = 4;
const MAX_DIMENSION = 1500;
/** The projected equation costs the cube of the dimension, so it is solved only after growth by this factor. */
const GROWTH = 1.2;

/** The growing space of one solve. */
export class KrylovSpace {
  /** Of the projected closed loop, or of the open loop where the projected equation had no solution. */
  eigenvalues: Complex[] = [];
  /** The A of `discPencil`. */
  readonly discA: Sparse;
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
  private needsWholeImages = false;
  /** Whether the last growth took a weak pole to save a factorization, or ended early. */
  private cutCorners = false;

  /** `projection` is that of E and A. */
  constructor(system: SparseDare, pencil: PencilSolver, projection: Projection, workspace: Workspace) {
    this.system = system;
    this.pencil = pencil;
    this.projection = projection;
    this.workspace = workspace;
    this.outputRoot = outputWeightRoot(workspace.load(system.Q));
    const { E, A } = discPencil(system);
    pencil.reset(E.values, A.values);
    this.discA = system.timeScale ? A : projection.terms.square[1];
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
    this.keepWholeImages();
    const added = this.projection.extend(this.pencil.solve(this.used[0], outputs) as Dense);
    this.front = joinColumns(added.rows, [this.front, added]);
    this.width += added.columns;
    this.hasHiddenModes = true;
    return added.columns > 0;
  }

  /** @throws RbdareError if the space can grow no more, and holds no acceptable solution. */
  converge(tolerance: number): Iterate {
    const { W } = this.projection;
    const progress = new Progress();
    const floor = (iterate: Iterate): number =>
      progress.stalled || W.size === W.rows
        ? stiffFloor(this.system, W, iterate, this.hasHiddenModes ? BASIS_DROP : 0)
        : 0;
    // Each round but one enlarges the space.
    for (;;) {
      const outcome = this.solveBeyondDoubt(tolerance);
      progress.record(outcome, this.cutCorners);
      const converged = progress.converged(tolerance);
      if (converged) return converged;
      const acceptable = progress.acceptable(floor);
      if (acceptable && progress.stalled) return acceptable;
      if (progress.idle >= IDLE_BEFORE_REFINING && W.size < REFINED_DIMENSION) this.refined = true;
      const mayDrop = !(outcome instanceof RbdareError) && progress.mayCutCorners && !this.needsWholeImages;
      this.projection.imageDrop = mayDrop ? affordableDrop(outcome, this.width, tolerance) : IMAGE_DROP;
      if (!progress.isHopeless(W.size) && this.grow(progress, tolerance)) continue;
      if (acceptable) return acceptable;
      if (this.refined || progress.failures > 0) throw explainFailure(outcome, W.size);
      this.refined = true;
    }
  }

  /** Adds the blocks that come before the next projected solve. False if there are none. */
  private grow(progress: Progress, tolerance: number): boolean {
    const { W } = this.projection;
    const size = W.size;
    const usual = Math.min(GROWTH * size, MAX_DIMENSION);
    const goal = Math.min(usual, progress.expectedDimension(tolerance));
    this.cutCorners = false;
    while (W.size < goal && this.step(this.choosePole(progress.mayCutCorners)));
    if (W.size >= goal && W.size < usual) this.cutCorners = true;
    return W.size > size;
  }

  private choosePole(mayCutCorners: boolean): Complex {
    const choose = (cost: number): Complex => nextPole(this.eigenvalues, this.used, this.pencil.factored, cost);
    const best = choose(0);
    const cheap = mayCutCorners ? choose(this.factorizationCost()) : best;
    if (cheap !== best && this.pencil.factored.includes(cheap)) this.cutCorners = true;
    return cheap;
  }

  /** The time of a factorization over that of a step, from the flops that a dense product does in each. */
  private factorizationCost(): number {
    const { flops, factorEntries } = this.pencil.analysis;
    const { rows, size } = this.projection.W;
    const perColumn = 30 * factorEntries + rows * (300 + 40 * size);
    const triangles = this.pencil.symmetric ? 1 : 2;
    return (triangles * (flops + 100 * factorEntries)) / (this.width * perColumn + 50 * size ** 3 + 2e6);
  }

  /** Adds a block. False once the space is invariant. */
  private step(wanted: Complex): boolean {
    const { discA, pencil, projection } = this;
    const { W } = projection;
    if (W.size === W.rows) return false;
    let pole = wanted;
    for (let attempt = 0; attempt < 4; attempt++) {
      // A solve with Eᵀ · front in place of this would differ only by a multiple, and by the front itself.
      const seed = addTransposedProduct(discA, this.front);
      const solved = unlessSingular(() => pencil.solve(pole, seed, seed));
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

  /** X can come to draw on columns whose images were taken not to matter, as when a slow mode is found late. */
  private solveBeyondDoubt(tolerance: number): Iterate | RbdareError {
    const solve = (): Iterate | RbdareError => this.workspace.scope(() => this.solveProjected());
    const outcome = solve();
    if (outcome instanceof RbdareError) return outcome;
    if (outcome.residual <= tolerance * outcome.cost || !(outcome.doubt > outcome.residual / 2)) return outcome;
    this.keepWholeImages();
    return solve();
  }

  private keepWholeImages(): void {
    if (!this.needsWholeImages) this.projection.restoreImages();
    this.needsWholeImages = true;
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
    const iterate = measureIterate(this.system, projection, Z, outputRoot);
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
