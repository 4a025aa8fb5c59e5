import { choleskyInPlace } from "../dense/cholesky.ts";
import { Lu } from "../dense/lu.ts";
import { solveTriangular } from "../dense/triangular.ts";
import type { Block } from "../kernels/block.ts";
import { Doubling } from "./doubling.ts";

const MAX_SWELL = 1e6;

/** A DARE with unit weights: Q is folded into C, and R into B. */
export interface WeightedSystem {
  readonly E: Block;
  readonly A: Block;
  readonly B: Block;
  readonly C: Block;
}

/**
 * Doubling after the Möbius map λ ↦ (λ − γ)/(1 − γλ), which keeps the unit disc and the solution X. With a shift γ that
 * centres the closed-loop poles, it about halves the steps. Returns a new block, or `null` where doubling fails.
 *
 * With ξ = Ex, the value V(ξ) = ξᵀXξ obeys V(ξ − γξ⁺) − V(ξ⁺ − γξ) = (1 − γ²)(V(ξ) − V(ξ⁺)). So X also belongs to the
 * system Â = (A − γE)(E − γA)⁻¹, B̂ = (B + γÂB)/w, Ĉ = wC(E − γA)⁻¹, D = γĈB/w with w = √(1 − γ²).
 */
export function solveByShiftedDoubling({ E, A, B, C }: WeightedSystem, shift: number): Block | null {
  const { workspace, rows: size } = A;
  const doubling = new Doubling(workspace, size);
  const weight = Math.sqrt((1 - shift) * (1 + shift));
  const lu = new Lu(doubling.G.assign(E).add(A, -shift));
  if (!lu.factor()) return null;
  lu.solveRight(doubling.A.assign(A).add(E, -shift));
  const output = lu.solveRight(C.copy(weight));
  const input = B.copy(1 / weight).addProduct(doubling.A, B, shift / weight);
  const D = output.times(B, shift / weight);

  // Completing the square removes D: A ← Â − B̂Dᵀ(I + DDᵀ)⁻¹Ĉ, G = B̂(I + DᵀD)⁻¹B̂ᵀ, H = Ĉᵀ(I + DDᵀ)⁻¹Ĉ.
  const outputRoot = choleskyInPlace(D.timesTranspose().addToDiagonal(1));
  const inputRoot = choleskyInPlace(D.T.timesTranspose().addToDiagonal(1));
  if (!outputRoot || !inputRoot) return null;
  solveTriangular(outputRoot, output, "lower");
  doubling.A.addProduct(input.times(solveTriangular(outputRoot, D, "lower").T), output, -1);
  solveTriangular(inputRoot, input.T, "lower");
  doubling.G.clear().addSymmetricProduct(input, input.T);
  doubling.H.clear().addSymmetricProduct(output.T, output);
  // An unstable mode that C hardly sees makes the powers of A swell before they decay, which costs digits.
  const limit = MAX_SWELL * (size + doubling.A.dot(doubling.A));
  return doubling.run() && doubling.peak <= limit ? doubling.H : null;
}
