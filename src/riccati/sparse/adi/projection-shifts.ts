import { type Complex, modulus } from "../../../dense/complex.ts";
import { eigenpairs } from "../../../dense/eigenvectors.ts";
import { factorLu } from "../../../dense/lu.ts";
import { symmetricEigen } from "../../../dense/symmetric-eigen.ts";
import type { Block } from "../../../kernels/block.ts";
import { transposedProduct } from "../../../sparse/kernel-product.ts";
import type { AdiIteration } from "./iteration.ts";
import type { ShiftedSolver } from "./shifted-solver.ts";
import { damping, heuristicShifts, isDamped, type ShiftRule, startingShift } from "./shifts.ts";

/** A projection costs more than a step, so it supplies up to this many shifts. */
const BATCH = 4;
/** A factorization in hand is used again if it damps the mode at least this much. */
const REUSE_DAMPING = 0.3;
/** The dearer a factorization, the less it need damp, up to this. That lasts until the steps lost would have paid for a new one. */
const WEAKEST_DAMPING = 0.8;
/** The same in a run that spares factorizations, whose steps are cheap as it keeps no Z. */
const SPARING_DAMPING = 0.6;
/** The same for a real shift in place of a complex one, whose factorization costs several times as much. */
const REAL_DAMPING = 0.6;
/** So many of the latest shifts are taken to have their factorizations in hand. */
const KEPT = 8;
/** Directions whose squared share of the recent columns is below this are lost in the rounding of the Gram matrix. */
const GRAM_CUTOFF = 1e-12;

/** A mirrored eigenvalue of the final closed loop, and the size of what X still lacks along it. */
interface Mode extends Complex {
  weight: number;
}

/** A T for which VT has orthonormal columns, from the Gram matrix of V. That is overwritten. */
function orthonormalizer(gram: Block): Block {
  const scales = gram.workspace.block(gram.columns, 1);
  for (let j = 0; j < gram.columns; j++) scales.set(j, 0, gram.get(j, j) > 0 ? gram.get(j, j) ** -0.5 : 0);
  gram.scaleRows(scales).T.scaleRows(scales);
  const { values, vectors } = symmetricEigen(gram);
  const kept = values.filter((value) => value > GRAM_CUTOFF * values[0]);
  for (let j = 0; j < kept.length; j++) vectors.columnRange(j, 1).scale(kept[j] ** -0.5);
  return vectors.columnRange(0, kept.length).scaleRows(scales);
}

/** The Hamiltonian matrix of the equation that is left to solve, projected on the recent columns and freed of E. */
function projectedHamiltonian(iteration: AdiIteration): Block | null {
  const { equation, B, R, feedback, quadratic } = iteration;
  const { workspace } = B;
  const [V, massImage, W = V] = iteration.recent();
  const mass = W.T.times(massImage);
  const T = orthonormalizer(W === V ? V.T.timesTranspose() : mass.copy().symmetrize());
  const size = T.columns;
  const project = (M: Block): Block => T.T.times(W.T.times(M));
  const [E, A] = [T.T.times(mass), project(transposedProduct(equation.A, V))].map((M) => M.times(T).T.copy());
  const input = T.T.times(V.T.times(B));
  const lu = size ? factorLu(E) : null;
  if (!lu) return null;
  const F = lu.solve(A.addProduct(input, project(feedback).T, -1));
  const control = lu.solve(input.scale(quadratic ? 1 : 0)).timesTranspose();
  const cost = project(R).timesTranspose();
  // A similarity that brings the blocks to one size. It scales all weights alike.
  const scale = Math.max(F.norm(), Math.sqrt(control.norm()) * Math.sqrt(cost.norm())) / cost.norm();
  const H = workspace.block(2 * size, 2 * size);
  H.part(0, 0, size, size).assign(F);
  H.part(0, size, size, size).assign(control, 1 / scale);
  H.part(size, 0, size, size).assign(cost, scale);
  H.part(size, size, size, size).assign(F.T, -1);
  return H;
}

/** An eigenvector [r; q] adds qq* / (q*r) to the solution, which has the norm ‖q‖² / |q*r|. */
function findModes(iteration: AdiIteration): Mode[] {
  const H = projectedHamiltonian(iteration);
  const norm = H?.norm() ?? 0;
  if (!H || !(norm > 0 && norm < Infinity)) return [];
  const size = H.rows / 2;
  return eigenpairs(H.scale(1 / norm), 0).flatMap(({ value, vector }) => {
    const [r, q] = [vector.rowRange(0, size), vector.rowRange(size, size)];
    const overlap = Math.hypot(
      q.dot(r),
      q.columnRange(0, 1).dot(r.columnRange(1, 1)) - q.columnRange(1, 1).dot(r.columnRange(0, 1)),
    );
    const weight = q.dot(q) / Math.max(overlap, Number.EPSILON);
    return weight > 0 && isDamped(value)
      ? [{ real: -norm * value.real, imaginary: norm * value.imaginary, weight }]
      : [];
  });
}

function cheapShift(mode: Complex, kept: readonly Complex[], enough: (shift: Complex) => number): Complex {
  const [nearest] = [...kept].sort((a, b) => damping(mode, a) - damping(mode, b));
  if (nearest && damping(mode, nearest) <= enough(nearest)) return nearest;
  const real = { real: modulus(mode), imaginary: 0 };
  if (damping(mode, real) > REAL_DAMPING) return { real: mode.real, imaginary: mode.imaginary };
  return kept.find((shift) => !shift.imaginary && damping(real, shift) <= REUSE_DAMPING) ?? real;
}

/**
 * The residual Hamiltonian rule (Bertram and Faßbender, Section 5.3): shifts for the modes along which the solution
 * lacks most. At least `count` are sought at a time.
 */
export function projectionShifts(
  iteration: AdiIteration,
  solver: ShiftedSolver,
  count: number,
  inHand?: readonly Complex[],
): ShiftRule {
  let kept = inHand?.slice(-KEPT) ?? [];
  const { R, B } = iteration;
  if (solver.symmetric) iteration.shortenRings();
  const cost = solver.relativeCost(R.columns + B.columns, R.columns);
  const usual = inHand ? SPARING_DAMPING : REUSE_DAMPING;
  const weak = Math.max(usual, Math.min(WEAKEST_DAMPING, REUSE_DAMPING ** (1 / (1 + cost))));
  /** For each shift, the steps lost by using it where a new one would have done better. */
  const losses = new Map<Complex, number>();
  let fallback: ShiftRule | undefined;
  return () => {
    const modes = iteration.B.workspace.scope(() => findModes(iteration));
    if (modes.length === 0) {
      // An output of positions alone shows no mode before the first step.
      if (iteration.columns === 0) return [startingShift(iteration, solver)];
      fallback ??= heuristicShifts(iteration, solver);
      return fallback();
    }
    return Array.from({ length: Math.min(Math.max(BATCH, count), modes.length) }, () => {
      const worst = modes.reduce((first, second) => (second.weight > first.weight ? second : first));
      const shift = cheapShift(worst, kept, (old) => ((losses.get(old) ?? 0) < cost ? weak : usual));
      const loss = Math.max(0, 1 - Math.log(damping(worst, shift)) / Math.log(usual));
      losses.set(shift, (losses.get(shift) ?? 0) + loss);
      for (const mode of modes) mode.weight *= damping(mode, shift) ** 2;
      kept = [...kept.filter((other) => other !== shift), shift].slice(-KEPT);
      return shift;
    });
  };
}
