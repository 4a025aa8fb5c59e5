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
import { ResidentTerms } from "./resident-terms.ts";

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

/** The reduced equation at one point. Its blocks last until the caller's scope ends. */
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

  constructor(resident: ResidentModel, theta: readonly number[]) {
    const { terms, images } = resident;
    this.resident = resident;
    this.theta = theta;
    this.E = terms.E.assemble(theta);
    this.A = terms.A.assemble(theta);
    this.B = terms.B.assemble(theta).T;
    this.Q = terms.Q.assemble(theta);
    this.R = terms.R.assemble(theta);
    this.outputRoot = outputWeightRoot(this.Q);
    this.C = this.outputRoot.T.times(terms.C.assemble(theta));
    this.inputRoot = inverseRoot(this.R, "R");
    this.outputImage = images.C.assemble(theta);
    this.images = {
      E: images.E.assemble(theta),
      A: images.A.assemble(theta),
      C: this.outputImage.times(this.outputRoot),
    };
  }

  /** The equation on the leading `size` columns of the basis. */
  weighted(size: number): WeightedSystem {
    return {
      E: this.E.part(0, 0, size, size),
      A: this.A.part(0, 0, size, size),
      B: this.B.rowRange(0, size).times(this.inputRoot.inverse.T),
      C: this.C.columnRange(0, size),
      timeScale: this.resident.model.timeScale,
    };
  }

  /** @throws RbdareError if there is no stabilizing solution. */
  solveEquation(size: number): Block {
    const { shifts, recursionShifts, accuracy } = this.resident.model;
    const system = this.weighted(size);
    const quick = recursionShifts.length > 0 && solveByRecursion(system, recursionShifts, accuracy);
    return quick || solveProjected(system, shifts, accuracy);
  }

  /** The solution on the leading `size` columns, which is X if that is known already. */
  solve(size: number, X: Block = this.solveEquation(size)): ReducedSolution {
    const Z = lowRankFactor(X);
    const { H, root, reach, gainFactor } = computeFeedback(
      Z,
      this.B.rowRange(0, size),
      this.R,
      this.resident.model.equation,
    );
    return { Z, norm: spectralNorm(Z.T.timesTranspose(), 1e-14), H, root, reach, gainFactor };
  }
}
