import { spectralNorm } from "../src/dense/spectral-norm.ts";
import type { Block } from "../src/kernels/block.ts";
import type { Workspace } from "../src/kernels/workspace.ts";
import type { ReducedModel } from "../src/model/model-data.ts";
import {
  computeFeedback,
  type Feedback,
  type Images,
  type InverseRoot,
  inverseRoot,
  lowRankFactor,
  outputWeightRoot,
  solveProjected,
} from "../src/riccati/low-rank/projected-dare.ts";
import type { WeightedSystem } from "../src/riccati/shifted-doubling.ts";
import { solveByRecursion } from "../src/riccati/square-root-recursion.ts";
import type { Leeway } from "./leeway.ts";
import { ResidentTerms } from "./resident-terms.ts";

/** Below this size, plus one for each input and output, doubling is as quick as the square-root recursion. */
const LEAST_FOR_RECURSION = 16;

/** A model's small matrices, at the bottom of a workspace. */
export interface ResidentModel {
  readonly model: ReducedModel;
  readonly terms: Readonly<Record<"E" | "A" | "B" | "C" | "Q" | "R", ResidentTerms>>;
  readonly images: Readonly<Record<"E" | "A" | "C", ResidentTerms>>;
  readonly weights: Block;
  readonly inverseWeights: Block;
}

export function makeResident(model: ReducedModel, workspace: Workspace): ResidentModel {
  const [E, A, B, C, Q, R, ...images] = [
    model.E,
    model.A,
    model.B,
    model.C,
    model.Q,
    model.R,
    model.residual.E,
    model.residual.A,
    model.residual.C,
  ].map((terms) => new ResidentTerms(workspace, terms));
  const { weights } = model.residual;
  const column = (data: Float64Array): Block => workspace.load({ rows: data.length, columns: 1, data });
  return {
    model,
    terms: { E, A, B, C, Q, R },
    images: { E: images[0], A: images[1], C: images[2] },
    weights: column(weights),
    inverseWeights: column(weights.map((weight) => 1 / weight)),
  };
}

/** X̂ = WZZᵀWᵀ, on as many columns of W as Z has rows. */
export interface ReducedSolution extends Feedback {
  readonly Z: Block;
  /** ‖X̂‖₂ */
  readonly norm: number;
}

/**
 * What a solution on the whole basis adds to one on fewer columns: new blocks with the change of X and of `gainFactor`.
 */
export function nestedChange(small: ReducedSolution, whole: ReducedSolution): { X: Block; gainFactor: Block } {
  const size = small.Z.rows;
  const [X, gainFactor] = [whole.Z.timesTranspose(), whole.gainFactor.copy()];
  X.part(0, 0, size, size).addSymmetricProduct(small.Z, small.Z.T, -1);
  gainFactor.rowRange(0, size).add(small.gainFactor, -1);
  return { X, gainFactor };
}

/** The reduced equation at one point. Its blocks are to be read only, and last until the caller's scope ends. */
export class ReducedSystem {
  readonly resident: ResidentModel;
  readonly theta: readonly number[];
  readonly E: Block;
  readonly A: Block;
  readonly B: Block;
  /** Q^½CW */
  readonly C: Block;
  readonly Q: Block;
  readonly R: Block;
  readonly outputRoot: Block;
  readonly inputRoot: InverseRoot;
  /** Cᵀ in the coordinates of U, before Q^½ is applied. */
  readonly outputImage: Block;
  readonly images: Images;
  private readonly whole: WeightedSystem;

  constructor(resident: ResidentModel, theta: readonly number[]) {
    const { terms, images } = resident;
    this.resident = resident;
    this.theta = theta;
    this.E = terms.E.view(theta);
    this.A = terms.A.view(theta);
    this.B = terms.B.view(theta).T;
    this.Q = terms.Q.view(theta);
    this.R = terms.R.view(theta);
    this.outputRoot = outputWeightRoot(this.Q);
    this.C = this.outputRoot.T.times(terms.C.view(theta));
    this.inputRoot = inverseRoot(this.R, "R");
    this.outputImage = images.C.view(theta);
    this.images = {
      E: images.E.view(theta),
      A: images.A.view(theta),
      C: this.outputImage.times(this.outputRoot),
    };
    const { E, A, B, C } = this;
    this.whole = { E, A, B: B.times(this.inputRoot.inverse.T), C, timeScale: resident.model.timeScale };
  }

  /** The equation on the leading `size` columns of the basis. */
  weighted(size: number): WeightedSystem {
    if (size === this.E.rows) return this.whole;
    const { E, A, B, C, timeScale } = this.whole;
    return {
      E: E.part(0, 0, size, size),
      A: A.part(0, 0, size, size),
      B: B.rowRange(0, size),
      C: C.columnRange(0, size),
      timeScale,
    };
  }

  /**
   * There is a `leeway` where the certificate holds. The cost then sees every unstable mode, as the quicker solver needs.
   * @throws RbdareError if there is no stabilizing solution.
   */
  solveEquation(size: number, leeway?: Leeway): Block {
    const { shifts, recursionShifts, accuracy } = this.resident.model;
    const system = this.weighted(size);
    const isThin = size >= LEAST_FOR_RECURSION + system.B.columns + system.C.rows;
    const quick =
      leeway &&
      isThin &&
      solveByRecursion(system, recursionShifts, accuracy, (Z, a, trace) => leeway.excess(Z, a, trace));
    return quick || solveProjected(system, shifts, accuracy);
  }

  /** The solution on the leading `size` columns, which is X if that is known already. */
  solve(size: number, leeway?: Leeway, X: Block = this.solveEquation(size, leeway)): ReducedSolution {
    const factor = lowRankFactor(X);
    const Z = leeway?.trim(factor) ?? factor;
    const { H, root, reach, gainFactor } = computeFeedback(
      Z,
      this.B.rowRange(0, size),
      this.R,
      this.resident.model.equation,
    );
    return { Z, norm: spectralNorm(Z.T.timesTranspose(), 1e-14), H, root, reach, gainFactor };
  }
}
