// The bound of docs/estimated-bounds.md, for points that the certificate does not cover.

import { rowNorms } from "../src/dense/row-norms.ts";
import { spectralNorm } from "../src/dense/spectral-norm.ts";
import type { Block } from "../src/kernels/block.ts";
import type { Workspace } from "../src/kernels/workspace.ts";
import type { EstimatorData } from "../src/model/model-data.ts";
import { formResidual, residualFactor } from "../src/riccati/low-rank/projected-dare.ts";
import { solveBySquaring } from "../src/riccati/lyapunov.ts";
import { type BoundConstants, validity } from "../src/riccati/perturbation-bound.ts";
import type { Bounds } from "./certified-bound.ts";
import { nestedChange, type ReducedSolution, type ReducedSystem } from "./reduced-system.ts";
import { ResidentTerms } from "./resident-terms.ts";

export interface Estimate extends BoundConstants {
  /** The part of ε that allows for rounding. */
  readonly allowance: number;
  /** `null` unless β ≤ 1. */
  readonly bounds: Bounds | null;
}

/** The H of EᵀHE − AᵀHA = C, to four digits. `null` unless A − λE is stable by a clear margin. */
export function solveStein(E: Block, A: Block, C: Block = E.workspace.identity(E.rows)): Block | null {
  return solveBySquaring(A, E, C, true, 1e-4);
}

function matrixNorm(M: Block): number {
  return Math.sqrt(spectralNorm(M.T.timesTranspose()));
}

export class Estimator {
  private readonly data: EstimatorData;
  private readonly terms: ResidentTerms[];

  constructor(workspace: Workspace, data: EstimatorData) {
    this.data = data;
    this.terms = [data.E, data.A, data.B, data.coupling, data.input].map((sum) => new ResidentTerms(workspace, sum));
  }

  /** `null` where the projected closed loop is not stable. */
  estimate(system: ReducedSystem, { Z, reach, root, gainFactor }: ReducedSolution): Estimate | null {
    const { theta, images, resident } = system;
    const { safety, norms } = this.data;
    const [E, A, B, coupling, input] = this.terms.map((sum) => sum.assemble(theta));
    A.addProduct(B, gainFactor.T.times(coupling.rowRange(0, Z.rows)), -1);
    const H = solveStein(E, A);
    if (!H) return null;

    const F = residualFactor(images, Z);
    const lengths = rowNorms(Z);
    const errorOfF = resident.images.E.error(theta, lengths) + resident.images.A.error(theta, lengths);
    // The stored errors are worst cases for sums of N terms. Independent errors add up to 1/√N of that.
    const allowance = 2 * F.norm() * (errorOfF / Math.sqrt(Z.rows || 1) + Number.EPSILON * F.norm());
    const feedback = images.A.columnRange(0, Z.rows).times(gainFactor).times(input.T);
    const constants = {
      gamma: safety * spectralNorm(H, 1e-3),
      epsilon: spectralNorm(formResidual(F, reach, "dare"), 0.02) + allowance,
      loopNorm: this.data.A.reduce(
        (sum, { coefficient }, index) => sum + Math.abs(theta[coefficient]) * norms[index],
        matrixNorm(feedback),
      ),
      inputNorm: matrixNorm(input.times(root.inverse.T)) ** 2,
    };
    const { gamma, epsilon, loopNorm, inputNorm } = constants;
    const beta = validity(constants);
    const error = (gamma * epsilon) / (1 - beta / 2);
    // K − K̂ = (R + BᵀXB)⁻¹Bᵀ(X − X̂)(A − BK̂), and R + BᵀXB ⪰ (1 − error · g)(R + BᵀX̂B).
    const gain = (error * loopNorm * matrixNorm(root.inverse) * Math.sqrt(inputNorm)) / (1 - error * inputNorm);
    return { ...constants, allowance, bounds: beta <= 1 ? { error, gain, cost: null } : null };
  }
}

/** Bounds for a solution on fewer columns, by the triangle inequality through one on the whole basis. */
export function throughReference(
  { images }: ReducedSystem,
  small: ReducedSolution,
  whole: ReducedSolution,
  { error, gain }: Bounds,
): Bounds {
  const { X, gainFactor } = nestedChange(small, whole);
  return {
    error: error + 1.001 * spectralNorm(X),
    gain: gain + 1.001 * matrixNorm(images.A.times(gainFactor)),
    cost: null,
  };
}
