import { RbdareError, unless } from "../../../base/errors.ts";
import type { Dense } from "../../../base/matrix.ts";
import { seededRandom } from "../../../base/random.ts";
import { type Complex, ORIGIN } from "../../../dense/complex.ts";
import { denseColumns, joinColumns, mapDense, transposeDense, zeroDense } from "../../../dense/dense.ts";
import { factorLu } from "../../../dense/lu.ts";
import { readMatrix } from "../../../dense/matrix-input.ts";
import { eigenvalues } from "../../../dense/schur.ts";
import type { Block, Workspace } from "../../../kernels/block.ts";
import { addTransposedProduct } from "../../../sparse/kernel-product.ts";
import type { PencilSolver } from "../../../sparse/pencil-solver.ts";
import type { Sparse } from "../../../sparse/sparse.ts";
import { inverseRoot, lowRankFactor, outputWeightRoot, weighSystem, withUnitWeights } from "../../reduced/equation.ts";
import { solveByShiftedDoubling, type WeightedSystem } from "../../reduced/shifted-doubling.ts";
import { doublingShifts, foldIntoDisc } from "../../reduced/shifts.ts";
import { stiffFloor } from "../adi/residual.ts";
import { discPencil, type SparseRiccati, singularMass } from "../system.ts";
import { Convergence } from "./convergence.ts";
import { affordableDrop, type Iterate, measureIterate } from "./iterate.ts";
import { nextPole } from "./poles.ts";
import { BASIS_DROP, IMAGE_DROP, type Projection } from "./projection.ts";
import { solveRefined } from "./refined.ts";

/** Far below the rounding of the largest entry of X, as a stiff E magnifies its small directions in the residual. */
const CUTOFF = 1e-22;
/** The projected equation costs the cube of the dimension, so it is solved only after growth by this factor. */
const GROWTH = 1.2;

/** The growing space of one solve. */
export class KrylovSpace {
  /** Of the projected closed loop, or of the open loop where the projected equation had no solution. */
  eigenvalues: Complex[] = [];
  /** The A of `discPencil`. */
  readonly discA: Sparse;
  private readonly outputRoot: Block;
  private readonly used: Complex[];
  private readonly random = seededRandom(1);
  /** The columns from which the space goes on. */
  private front: Dense;
  private width: number;
  private convergence?: Convergence;
  private hasHiddenModes = false;
  private needsWholeImages = false;
  /** Whether the last growth took a weak pole to save a factorization, or ended early. */
  private cutCorners = false;

  /** `projection` is that of E and A. */
  constructor(
    private readonly system: SparseRiccati,
    private readonly pencil: PencilSolver,
    private readonly projection: Projection,
    private readonly workspace: Workspace,
  ) {
    this.outputRoot = outputWeightRoot(workspace.load(system.Q));
    const { E, A } = discPencil(system);
    pencil.reset(E.values, A.values);
    this.discA = system.timeScale ? A : projection.terms.square[1];
    // The first pole is the one for which the solve is with E alone.
    this.used = [system.timeScale ? { real: -1, imaginary: 0 } : ORIGIN];
    const start = unless("singular", () =>
      pencil.solve(this.used[0], addTransposedProduct(system.C, this.outputRoot.save())),
    );
    if (!start) throw singularMass();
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

  /**
   * Solves the projected equation and grows the space, in turns, until a rule of `Convergence` ends that.
   * @throws RbdareError if the space can grow no more, and holds no acceptable solution.
   */
  converge(tolerance: number, maxDimension: number): Iterate {
    const { W } = this.projection;
    const convergence = new Convergence({ tolerance, maxDimension }, this.convergence?.refined ?? false);
    this.convergence = convergence;
    const pencil = { ...this.system, discrete: !this.system.timeScale };
    const floor = (best: Iterate): number => stiffFloor(pencil, W.expand(best.Z), this.hasHiddenModes ? BASIS_DROP : 0);
    let result: Iterate | undefined;
    // Each round but one enlarges the space.
    while (!result) {
      const outcome = this.solveBeyondDoubt(tolerance);
      convergence.record(outcome, this.cutCorners);
      result = convergence.result(W, floor);
      if (!result && !this.grow(convergence, outcome)) result = convergence.lastResort(outcome, W.size);
    }
    return result;
  }

  /** Adds the blocks that come before the next projected solve. False if there are none, or they would be in vain. */
  private grow(convergence: Convergence, last: Iterate | RbdareError): boolean {
    const { W } = this.projection;
    const { tolerance, maxDimension } = convergence.limits;
    const size = W.size;
    const mayDrop = !(last instanceof RbdareError) && convergence.mayCutCorners && !this.needsWholeImages;
    this.projection.imageDrop = mayDrop ? affordableDrop(last, this.width, tolerance) : IMAGE_DROP;
    if (convergence.isHopeless(size)) return false;
    const usual = Math.min(GROWTH * size, maxDimension);
    const goal = Math.min(usual, convergence.expectedDimension);
    this.cutCorners = false;
    while (W.size < goal && this.step(this.choosePole(convergence.mayCutCorners)));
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
    const { factorEntries } = this.pencil.analysis;
    const { rows, size } = this.projection.W;
    const perColumn = 30 * factorEntries + rows * (300 + 40 * size);
    return this.pencil.factorizationCost / (this.width * perColumn + 50 * size ** 3 + 2e6);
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
      const solved = unless("singular", () => pencil.solve(pole, seed, seed));
      const added = solved && projection.extend(solved);
      if (added?.columns) {
        this.used.push(pole);
        this.front = denseColumns(added, Math.max(0, added.columns - this.width), added.columns);
        return true;
      }
      // The pole met an open-loop eigenvalue, or the front a dead end. Mixing the whole basis rules out bad luck.
      if (!solved || attempt > 0) pole = { real: 1.6 * this.random() - 0.8, imaginary: 0 };
      const mix = zeroDense(W.size, this.width);
      this.front = W.expand(mapDense(mix, () => this.random() - 0.5));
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
    const D = this.system.D && outputRoot.T.times(workspace.load(this.system.D));
    const weighted = weighSystem({ E, A, B, C, timeScale }, inverseRoot(R, "R"), D);
    let Z: Block;
    try {
      Z = lowRankFactor(
        solveAccurately(weighted, this.convergence?.refined ? null : doublingShifts(this.eigenvalues)),
        CUTOFF,
      );
    } catch (error) {
      if (!(error instanceof RbdareError)) throw error;
      this.findEigenvalues(E, A);
      return error;
    }
    const iterate = measureIterate(this.system, projection, Z, outputRoot);
    const K = workspace.load(iterate.gainFactor).T.times(timeScale ? E : A);
    if (iterate.outputFactor) K.addProduct(workspace.load(iterate.outputFactor).T, workspace.load(projection.C[0]));
    this.findEigenvalues(E, A.copy().addProduct(B, K, -1));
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

  return readMatrix(A.workspace, "X", solveRefined(withUnitWeights(system), !timeScale).X);
}
