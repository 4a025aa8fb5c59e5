// The claims of docs/error-bounds.md. With s the price and G = P + s EᵀX̂E: if sε < 1, then K̂ stabilizes, and
// −δG ⪯ Eᵀ(X − X̂)E ⪯ δG for δ = ε / (1 − sε).

import { rowNorms } from "../src/dense/row-norms.ts";
import { spectralNorm } from "../src/dense/spectral-norm.ts";
import type { Block } from "../src/kernels/block.ts";
import { gainSide } from "../src/riccati/low-rank/projected-dare.ts";
import { type Dissipation, SAFETY } from "./dissipation.ts";
import { nestedChange, type ReducedSolution, type ReducedSystem } from "./reduced-system.ts";
import { type WeightedResidual, weigh } from "./weighted-residual.ts";

/** K̂ is proven to stabilize, and loses at most share · x₀ᵀ(P + price · EᵀWZZᵀWᵀE)x₀ of cost. */
export interface CostProof {
  readonly share: number;
  readonly price: number;
  readonly Z: Block;
}

export interface Bounds {
  readonly error: number;
  readonly gain: number;
  readonly cost: CostProof | null;
}

function squaredNorm(M: Block): number {
  return SAFETY * spectralNorm(M.T.timesTranspose(), 1e-3);
}

function delta(epsilon: number, price: number): number {
  return price * epsilon < 0.999 ? (SAFETY * epsilon) / (1 - price * epsilon) : Infinity;
}

/** At least ‖E⁻ᵀGE⁻¹‖₂. */
export function storageNorm({ leastStorage, price }: Dissipation, norm: number): number {
  return SAFETY * (1 / leastStorage + price * norm);
}

/** `null` while the residual is too large for a proof. */
export function certifiedBounds(
  system: ReducedSystem,
  solution: ReducedSolution,
  dissipation: Dissipation,
  residual: WeightedResidual,
): Bounds | null {
  const { price, leastStorage, greatestStorage, inputNorm } = dissipation;
  const share = delta(residual.epsilon, price);
  const error = share * storageNorm(dissipation, solution.norm);
  if (!(error < Infinity)) return null;

  // K − K̂ is (R + BᵀXB)⁻¹Bᵀ(X − X̂)(A − BK̂), or R⁻¹Bᵀ(X − X̂)E. Cauchy–Schwarz in E⁻ᵀGE⁻¹ parts the two sides.
  let throughB = inputNorm ** 2 / leastStorage + price * residual.inputValue;
  // `findDissipation` holds the rounding of R's factor below a tenth.
  let leastOfH = 0.9 / squaredNorm(system.inputRoot.inverse);
  if (system.resident.model.equation === "dare") {
    // A step from x = 0 stores at most price · uᵀRu, and R + BᵀXB is at least R + BᵀX̂B less the error.
    const inflation = 1 + 2 * residual.errorOfReach;
    throughB = Math.min(throughB, price * inflation * squaredNorm(solution.root.L));
    leastOfH = Math.max(leastOfH, 1 / (inflation * squaredNorm(solution.root.inverse)) - share * throughB);
  }
  const gain = (SAFETY * share * Math.sqrt(throughB * (greatestStorage + price * residual.valueNorm))) / leastOfH;
  return { error, gain: gain + residual.errorOfGain, cost: { share: 2 * share, price, Z: solution.Z } };
}

/** A solution on the whole basis, with what is proven of it. */
export interface Reference {
  readonly solution: ReducedSolution;
  readonly dissipation: Dissipation;
  readonly residual: WeightedResidual;
  readonly bounds: Bounds;
}

/**
 * Bounds for a solution on fewer columns, by the triangle inequality through the reference X̂₊. Along K̂, the Bellman
 * equation of X̂₊ gains the term (K̂ − K̂₊)ᵀH₊(K̂ − K̂₊), which joins ε in the proof of stability and of the cost.
 */
export function nestedBounds(
  system: ReducedSystem,
  small: ReducedSolution,
  smallResidual: WeightedResidual,
  reference: Reference,
): Bounds {
  const { solution, dissipation, residual, bounds } = reference;
  const { Z } = solution;
  const { workspace } = Z;
  const { X: difference, gainFactor: factor } = nestedChange(small, solution);
  const rounding = Z.rows * Number.EPSILON * (Z.dot(Z) + small.Z.dot(small.Z));
  const error = SAFETY * (spectralNorm(difference, 1e-3) + rounding) + bounds.error;

  const side = gainSide(system.resident.model);
  const gainChange = system.images[side].times(factor);
  const errorOfChange =
    system.resident.images[side].error(system.theta, rowNorms(factor)) +
    residual.errorOfGain +
    smallResidual.errorOfGain;
  const gain = Math.sqrt(squaredNorm(gainChange)) + errorOfChange + bounds.gain;

  const { J, decay, price } = dissipation;
  const F = workspace.zeros(J.rows + J.columns, factor.columns);
  F.rowRange(0, J.rows).addProduct(gainChange, solution.root.L);
  const errorOfF = weigh(F, 2 * errorOfChange * solution.root.L.norm(), system, dissipation);
  const extra = ((1 + 2 * residual.errorOfReach) * (Math.sqrt(squaredNorm(F)) + errorOfF) ** 2) / decay;
  const share = delta(residual.epsilon + extra, price) + delta(residual.epsilon, price);
  return { error, gain, cost: share < Infinity ? { share, price, Z } : null };
}

/** Each claim from whichever proof gives it best. */
export function tighter(first: Bounds | null, second: Bounds): Bounds {
  if (!first) return second;
  const cost = (first.cost?.share ?? Infinity) < (second.cost?.share ?? Infinity) ? first.cost : second.cost;
  return { error: Math.min(first.error, second.error), gain: Math.min(first.gain, second.gain), cost };
}
