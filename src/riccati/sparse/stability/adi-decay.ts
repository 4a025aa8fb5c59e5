import { unless } from "../../../base/errors.ts";
import type { Dense } from "../../../base/matrix.ts";
import { randomColumns } from "../../../base/random.ts";
import { modulus, ORIGIN } from "../../../dense/complex.ts";
import { OrthonormalBasis } from "../../../dense/orthonormal-basis.ts";
import { addTransposedProduct } from "../../../sparse/kernel-product.ts";
import { combine, PencilSolver } from "../../../sparse/pencil-solver.ts";
import { type Sparse, sparseFromDense } from "../../../sparse/sparse.ts";
import { type AdiSettings, converge, type Run, type Steps } from "../adi/converge.ts";
import { AdiIteration } from "../adi/iteration.ts";
import { ritzValues } from "../adi/ritz-values.ts";
import { ShiftedSolver } from "../adi/shifted-solver.ts";
import { searchEigenvalues } from "./eigenvalue-search.ts";

/** The δ of `testByAdi`. */
const DECAY = 1e-4;
/** The test may take this many shifts, however few the solve was allowed. */
const FEWEST_SHIFTS = 500;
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

/**
 * Searches the Cayley transform (E − h(A − BKᵀ))⁻¹(E + h(A − BKᵀ)), which is stable in discrete time if the loop is.
 */
function checkBand(solver: ShiftedSolver, B: Sparse, gain: Dense, h: number, basis: OrthonormalBasis): Stability {
  const loop = { E: combine(solver, 1, -h), A: combine(solver, 1, h), B, gain, timeScale: h };
  const verdict = solver.withPencil(loop, (pencil) =>
    unless("singular", () => searchEigenvalues(loop, pencil, ORIGIN, basis)),
  );
  if (verdict?.kind !== "unstable") return { kind: verdict?.kind ?? "undecided" };
  return { kind: "unstable", outputs: addTransposedProduct(solver.E, verdict.directions) };
}

/** A Cayley transform shows the eigenvalues with |λ| near 1/h, and squeezes the others against the unit circle. */
function searchBands(solver: ShiftedSolver, B: Dense, gain: Dense, least: number, most: number): Stability {
  const bands = Math.max(1, Math.ceil(Math.log(most / least) / Math.log(BAND)));
  const input = sparseFromDense(B);
  const basis = new OrthonormalBasis(B.rows);
  for (let band = 0; band < bands; band++) {
    const found = checkBand(solver, input, gain, (DETUNING / least) * (least / most) ** ((band + 0.5) / bands), basis);
    if (found.kind === "unstable" || found.kind === "marginal") return found;
  }
  return { kind: "undecided" };
}

/**
 * Decides whether (A − BKᵀ, E) is stable, by ADI on it from a random residual factor R. For a unit eigenvector x with
 * Re λ ≥ 0, no step shrinks xᵀR, which starts at a size near 1. So if R falls to δ, such a mode has escaped with a
 * chance near δ², and if R grows without bound it points at one. Arnoldi's method is asked only when neither happens,
 * since it misses unstable modes among lightly damped ones.
 */
export function* testByAdi(
  solver: ShiftedSolver,
  B: Dense,
  { gain, shifts }: Pick<Run, "gain" | "shifts">,
  settings: Pick<AdiSettings, "maxIterations" | "shiftsPerStep">,
): Steps<Stability> {
  // A solver of its own leaves the factorizations of the iteration in place.
  const spare = new ShiftedSolver(solver, new PencilSolver(solver.A, solver.analysis));
  const sizes = ritzValues(spare, { B, gain }, RANGE_STEPS).map(modulus);
  spare.release();
  const [least, most] = [Math.min(...sizes), Math.max(...sizes)];
  if (least <= ZERO * most) return { kind: "marginal" };
  const G = randomColumns(B.rows, 2, 4);
  const iteration = new AdiIteration({ ...solver.operands, B, G }, { gain }, { gainOnly: true, isMeasured: false });
  const maxIterations = Math.max(settings.maxIterations, FEWEST_SHIFTS);
  const run = yield* converge(iteration, solver, DECAY ** 2, {
    ...settings,
    maxIterations,
    shifts: "projection",
    inHand: shifts,
    isRough: true,
  });
  if (run.end === "converged") return { kind: "stable" };
  if (run.end === "diverged" && run.plus.data.every(Number.isFinite)) return { kind: "unstable", outputs: run.plus };
  return searchBands(spare, B, gain, least, most);
}
