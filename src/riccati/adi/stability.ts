import type { Dense } from "../../dense/dense.ts";
import { OrthonormalBasis } from "../../dense/orthonormal-basis.ts";
import { addTransposedProduct } from "../../sparse/product.ts";
import { type Sparse, sparseFromDense } from "../../sparse/sparse.ts";
import { checkClosedLoop } from "../low-rank/closed-loop.ts";
import { ORIGIN } from "../low-rank/poles.ts";
import { modulus, ritzValues } from "./ritz-values.ts";
import { type ShiftedSolver, type SparsePencil, unlessSingular } from "./shifted-solver.ts";

const RANGE_STEPS = { forward: 6, inverse: 6 };
/** The ratio of the largest to the smallest eigenvalue that one Cayley transform is trusted to cover. */
const BAND = 30;
/** An eigenvalue below this share of the largest is zero to rounding. */
const ZERO = 4 * Number.EPSILON;
/** Keeps 1/h off the round numbers at which models have their open-loop eigenvalues. */
const DETUNING = 1.0731;

export type Stability =
  | { readonly kind: "stable" | "undecided" | "marginal" }
  /** As further columns of G, `outputs` make the cost see an unstable mode. */
  | { readonly kind: "unstable"; readonly outputs: Dense };

/** xE + yA */
export function combine({ E, A }: SparsePencil, x: number, y: number): Sparse {
  const values = new Float64Array(A.values.length);
  for (let k = 0; k < values.length; k++) values[k] = x * E.values[k] + y * A.values[k];
  return { ...A, values };
}

/** Searches the Cayley transform (E − h(A − BKᵀ))⁻¹(E + h(A − BKᵀ)), which is stable in discrete time if the loop is. */
function checkBand(solver: ShiftedSolver, B: Sparse, gain: Dense, h: number, basis: OrthonormalBasis): Stability {
  const loop = { E: combine(solver, 1, -h), A: combine(solver, 1, h), B, gain, timeScale: h };
  const verdict = solver.withPencil(loop, (pencil) =>
    unlessSingular(() => checkClosedLoop(loop, pencil, ORIGIN, basis)),
  );
  if (verdict?.kind !== "unstable") return { kind: verdict?.kind ?? "undecided" };
  return { kind: "unstable", outputs: addTransposedProduct(solver.E, verdict.directions) };
}

/**
 * Looks for an eigenvalue of (A − BKᵀ, E) with Re λ ≥ 0. A Cayley transform shows those with |λ| near 1/h and squeezes
 * the others against the unit circle, so the spectrum is searched band by band. "stable" is evidence and no proof.
 */
export function checkStability(solver: ShiftedSolver, B: Dense, gain: Dense): Stability {
  const sizes = ritzValues(solver, { B, gain }, RANGE_STEPS).map(modulus);
  const [least, most] = [Math.min(...sizes), Math.max(...sizes)];
  if (least <= ZERO * most) return { kind: "marginal" };
  const bands = Math.max(1, Math.ceil(Math.log(most / least) / Math.log(BAND)));
  const input = sparseFromDense(B);
  const basis = new OrthonormalBasis(B.rows);
  let stability: Stability = { kind: "stable" };
  for (let band = 0; band < bands; band++) {
    const h = (DETUNING / least) * (least / most) ** ((band + 0.5) / bands);
    const found = checkBand(solver, input, gain, h, basis);
    if (found.kind === "unstable" || found.kind === "marginal") return found;
    if (found.kind === "undecided") stability = found;
  }
  return stability;
}
