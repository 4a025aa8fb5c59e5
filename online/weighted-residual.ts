import { spectralNorm } from "../src/dense/spectral-norm.ts";
import type { Block } from "../src/kernels/block.ts";
import { formResidual, residualFactor } from "../src/riccati/low-rank/projected-dare.ts";
import { gamma } from "../src/rounding.ts";
import { type Dissipation, leastSquares, SAFETY } from "./dissipation.ts";
import type { ReducedSolution, ReducedSystem } from "./reduced-system.ts";
import { rowNorms } from "./resident-terms.ts";

export interface WeightedResidual {
  /** The Euclidean Frobenius norm. */
  readonly residual: number;
  /** −ε S₊ ⪯ ℛ(X̂) ⪯ ε S₊, with S₊ = decay · (S + coupling² CᵀQC). */
  readonly epsilon: number;
  /** The part of ε that allows for rounding. No larger basis removes it. */
  readonly allowance: number;
  /** At least ‖EᵀX̂E‖₂. */
  readonly valueNorm: number;
  /** Bounds on the rounding errors of AᵀWZ, of the gain K̂, and of R + BᵀX̂B relative to itself. */
  readonly errorOfImage: number;
  readonly errorOfGain: number;
  readonly errorOfReach: number;
}

/**
 * Turns columns F, whose last J.columns rows are spare, into (weights · F − Jz, z). Whatever z is, the length of such a
 * column is at least that of the original in the norm of decay · S₊⁻¹, and for the best z it is equal. Returns a bound
 * on the Frobenius norm of the result's error, given one for F.
 */
export function weigh(F: Block, error: number, { resident }: ReducedSystem, { J, errorOfJ }: Dissipation): number {
  const top = F.rowRange(0, J.rows).scaleRows(resident.weights);
  const before = top.norm();
  const z = leastSquares(J, top, 1);
  top.addProduct(J, z, -1);
  F.rowRange(J.rows, J.columns).assign(z);
  const rounding = gamma(J.columns + 3);
  return resident.model.residual.weightBound * error + rounding * before + (errorOfJ + rounding * J.norm()) * z.norm();
}

/** ‖weights⁻¹ [I J] ρ [I J]ᵀ weights⁻¹‖_F, which undoes `weigh` on both sides. */
function euclideanNorm(rho: Block, J: Block, inverseWeights: Block): number {
  const undo = (M: Block): Block =>
    M.rowRange(0, J.rows).copy().addProduct(J, M.rowRange(J.rows, J.columns)).scaleRows(inverseWeights);
  return undo(undo(rho).T).norm();
}

/** |Cᵀ(Q − root · rootᵀ)C| in the weighted norm: what is lost by working with a factor of Q. */
function outputWeightError({ Q, outputRoot, outputImage, resident }: ReducedSystem): number {
  const lengths = rowNorms(outputImage.copy().scaleRows(resident.weights).T);
  const defect = Q.copy().addProduct(outputRoot, outputRoot.T, -1);
  let sum = 0;
  for (let j = 0; j < Q.rows; j++) {
    for (let i = 0; i < Q.rows; i++) {
      const rounding = gamma(Q.rows + 2) * Math.sqrt(Math.abs(Q.get(i, i) * Q.get(j, j)));
      sum += (Math.abs(defect.get(i, j)) + rounding) * lengths[i] * lengths[j];
    }
  }
  return sum;
}

export function weightedResidual(
  system: ReducedSystem,
  solution: ReducedSolution,
  dissipation: Dissipation,
): WeightedResidual {
  const { resident, theta } = system;
  const { Z, reach, root } = solution;
  const { J, decay } = dissipation;
  const rank = Z.columns;
  const lengths = rowNorms(Z);
  const errorOfE = resident.images.E.error(theta, lengths);
  const errorOfImage = resident.images.A.error(theta, lengths);
  const errorOfC = resident.images.C.error(theta, rowNorms(system.outputRoot));
  const errorOfReach =
    2 * resident.terms.B.error(theta, lengths) * root.inverse.norm() +
    gamma(rank + 3 * reach.columns + 8) * root.conditioning;

  const F = residualFactor(system.images, Z, J.columns);
  const valueNorm = SAFETY * (F.columnRange(0, rank).norm() + errorOfE) ** 2;
  const imageNorm = F.columnRange(rank, rank).norm();
  const errorOfF = weigh(F, Math.hypot(errorOfE, errorOfImage, errorOfC), system, dissipation);
  const length = F.norm();
  const rho = formResidual(F, reach);
  const residual = euclideanNorm(rho, J, resident.inverseWeights);

  // ρ = FDFᵀ with ‖D‖₂ ≤ 1. The terms in `errorOfReach` are of first order only; doubling covers the higher ones.
  const spread = gamma(F.columns + reach.columns + 2 * rank * reach.norm() + 4) + 2 * errorOfReach;
  const rounding =
    errorOfF * (2 * length + errorOfF) + spread * (length + errorOfF) ** 2 + 3 * outputWeightError(system);
  const allowance = errorOfReach < 0.05 ? (SAFETY * rounding) / decay : Infinity;
  return {
    residual,
    epsilon: (SAFETY * spectralNorm(rho, 0.02)) / decay + allowance,
    allowance,
    valueNorm,
    errorOfImage,
    errorOfGain: 2 * (errorOfImage + 2 * errorOfReach * imageNorm) * root.inverse.norm(),
    errorOfReach,
  };
}
