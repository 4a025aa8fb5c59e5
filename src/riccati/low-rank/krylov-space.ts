import { type Dense, denseColumns, joinColumns, transposeDense, zeroDense } from "../../dense/dense.ts";
import { eigenvalues } from "../../dense/eigenvalues.ts";
import { factorLu } from "../../dense/lu.ts";
import { RbdareError } from "../../errors.ts";
import type { Block } from "../../kernels/block.ts";
import type { Workspace } from "../../kernels/workspace.ts";
import { seededRandom } from "../../random.ts";
import { addTransposedProduct } from "../../sparse/product.ts";
import type { Sparse } from "../../sparse/sparse.ts";
import type { PencilSolver } from "./pencil-solver.ts";
import { type Complex, centralShift, foldIntoDisc, nextPole, ORIGIN } from "./poles.ts";
import {
  computeFeedback,
  formResidual,
  inverseRoot,
  outputWeightRoot,
  residualFactor,
  solveProjectedDare,
} from "./projected-dare.ts";
import type { Projection } from "./projection.ts";

/** E and A are stored on the pattern of the pencil solver. */
export interface SparseDare {
  readonly E: Sparse;
  readonly A: Sparse;
  readonly B: Sparse;
  readonly C: Sparse;
  readonly Q: Dense;
  readonly R: Dense;
}

const MAX_DIMENSION = 1500;
const MAX_FAILURES = 14;
/** The projected equation costs the cube of the dimension, so it is solved only after growth by this factor. */
const GROWTH = 1.2;

interface Iterate {
  readonly Z: Dense;
  readonly gainFactor: Dense;
  readonly residual: number;
  readonly cost: number;
  /** The size of the terms that cancel in the residual, times the rounding unit. */
  readonly noise: number;
}

/** The growing space of one solve. */
export class KrylovSpace {
  /** Of the projected closed loop, or of the open loop where the projected equation had no solution. */
  eigenvalues: Complex[] = [];
  private readonly system: SparseDare;
  private readonly pencil: PencilSolver;
  private readonly projection: Projection;
  private readonly workspace: Workspace;
  private readonly outputRoot: Block;
  private readonly used: Complex[] = [ORIGIN];
  private readonly random = seededRandom(1);
  /** The columns from which the space goes on. */
  private front: Dense;
  private width: number;

  constructor(system: SparseDare, pencil: PencilSolver, projection: Projection, workspace: Workspace) {
    this.system = system;
    this.pencil = pencil;
    this.projection = projection;
    this.workspace = workspace;
    this.outputRoot = outputWeightRoot(workspace.load(system.Q));
    const start = pencil.solve(ORIGIN, addTransposedProduct(system.C, this.outputRoot.save()));
    if (!start) throw new RbdareError("invalid-matrix", "E is singular at this point, but must be invertible");
    this.front = projection.extend(start);
    this.width = this.front.columns;
  }

  /** False if the directions add nothing. */
  include(directions: Dense): boolean {
    const added = this.projection.extend(directions);
    this.front = joinColumns(added.rows, [this.front, added]);
    this.width += added.columns;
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
        if (best.residual <= Math.max(tolerance * best.cost, 4 * best.noise)) return best;
      }
      const nearRounding = best && best.residual <= Math.max(1e4 * best.noise, 1e-10 * best.cost) ? best : null;
      if (nearRounding && idle + failures >= 3) return nearRounding;
      const size = W.size;
      if (size < MAX_DIMENSION && failures < MAX_FAILURES) {
        while (this.step() && W.size < Math.min(GROWTH * size, MAX_DIMENSION));
      }
      if (W.size > size) continue;
      if (nearRounding) return nearRounding;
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
    const { system, pencil, projection } = this;
    const { W } = projection;
    if (W.size === W.rows || W.size === 0) return false;
    let pole = nextPole(this.eigenvalues, this.used, pencil.factored);
    for (let attempt = 0; attempt < 4; attempt++) {
      const seed = addTransposedProduct(system.E, this.front, -pole.real, addTransposedProduct(system.A, this.front));
      const solved = solveUnlessSingular(pencil, pole, seed);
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
    const weighted = { E, A, B: B.times(inverseRoot(R, "R").inverse.T), C };
    let Z: Block;
    try {
      Z = solveProjectedDare(weighted, centralShift(this.eigenvalues));
    } catch (error) {
      if (!(error instanceof RbdareError)) throw error;
      this.findEigenvalues(E, A);
      return error;
    }
    const { reach, gainFactor } = computeFeedback(Z, B, R);
    this.findEigenvalues(E, A.copy().addProduct(B, gainFactor.T.times(A), -1));
    const [imageE, imageA, imageC] = [...projection.squareImages, ...projection.outputImages].map((image) =>
      workspace.load(projection.padded(image)),
    );
    const images = { E: imageE, A: imageA, C: imageC.times(outputRoot) };
    const F = residualFactor(images, Z);
    return {
      Z: Z.save(),
      gainFactor: gainFactor.save(),
      residual: formResidual(F, reach).norm(),
      cost: images.C.T.timesTranspose().norm(),
      noise: Number.EPSILON * F.dot(F),
    };
  }

  private findEigenvalues(E: Block, A: Block): void {
    const quotient = A.rows ? factorLu(E)?.solveRight(A.copy()) : null;
    if (quotient && quotient.norm() < Infinity) this.eigenvalues = foldIntoDisc(eigenvalues(quotient));
  }
}

function solveUnlessSingular(pencil: PencilSolver, pole: Complex, F: Dense): Dense | null {
  try {
    return pencil.solve(pole, F);
  } catch (error) {
    if (error instanceof RbdareError && error.code === "singular") return null;
    throw error;
  }
}
