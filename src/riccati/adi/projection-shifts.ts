import { factorLu } from "../../dense/lu.ts";
import { symmetricEigen } from "../../dense/symmetric-eigen.ts";
import type { Block } from "../../kernels/block.ts";
import { addTransposedProduct } from "../../sparse/product.ts";
import type { Complex } from "../low-rank/poles.ts";
import { stableEigenpairs } from "./eigenvectors.ts";
import type { AdiIteration } from "./iteration.ts";
import { modulus } from "./ritz-values.ts";
import type { ShiftedSolver } from "./shifted-solver.ts";
import { damping, heuristicShifts, type ShiftRule } from "./shifts.ts";

/** A projection costs more than a step, so it supplies up to this many shifts. */
const BATCH = 4;
/** A factorization in hand, or else a real shift, is preferred if it damps the mode at least this much. */
const GOOD_DAMPING = 0.4;
/** So many of the latest shifts are taken to have their factorizations in hand. */
const KEPT = 8;
/** Directions whose squared share of the recent columns is below this are lost in the rounding of the Gram matrix. */
const GRAM_CUTOFF = 1e-12;

/** A mirrored eigenvalue of the final closed loop, and the size of what X still lacks along it. */
interface Mode extends Complex {
  weight: number;
}

/** A T for which VT has orthonormal columns. */
function orthonormalizer(V: Block): Block {
  const gram = V.T.timesTranspose();
  const scales = V.workspace.block(V.columns, 1);
  for (let j = 0; j < V.columns; j++) scales.set(j, 0, gram.get(j, j) > 0 ? gram.get(j, j) ** -0.5 : 0);
  gram.scaleRows(scales).T.scaleRows(scales);
  const { values, vectors } = symmetricEigen(gram);
  const kept = values.filter((value) => value > GRAM_CUTOFF * values[0]);
  for (let j = 0; j < kept.length; j++) vectors.columnRange(j, 1).scale(kept[j] ** -0.5);
  return vectors.columnRange(0, kept.length).scaleRows(scales);
}

/** The Hamiltonian matrix of the equation that is left to solve, projected on the recent columns and freed of E. */
function projectedHamiltonian({ equation, recent, B, R, feedback, quadratic }: AdiIteration): Block | null {
  const { workspace } = B;
  const V = workspace.load(recent);
  const T = orthonormalizer(V);
  const size = T.columns;
  const project = (M: Block): Block => T.T.times(V.T.times(M));
  const [E, A] = [equation.E, equation.A].map((M) =>
    project(workspace.load(addTransposedProduct(M, recent)))
      .times(T)
      .T.copy(),
  );
  const input = project(B);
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
  return stableEigenpairs(H.scale(1 / norm)).flatMap(({ value, vector }) => {
    const [r, q] = [vector.rowRange(0, size), vector.rowRange(size, size)];
    const overlap = Math.hypot(
      q.dot(r),
      q.columnRange(0, 1).dot(r.columnRange(1, 1)) - q.columnRange(1, 1).dot(r.columnRange(0, 1)),
    );
    const weight = q.dot(q) / Math.max(overlap, Number.EPSILON);
    // An eigenvalue on the imaginary axis would give a shift that does nothing.
    const usable = weight > 0 && -value.real > 1e-8 * modulus(value);
    return usable ? [{ real: -norm * value.real, imaginary: norm * value.imaginary, weight }] : [];
  });
}

/**
 * The residual Hamiltonian rule (Bertram and Faßbender, Section 5.3): shifts for the modes along which the solution
 * lacks most. At least `count` are sought at a time.
 */
export function projectionShifts(iteration: AdiIteration, solver: ShiftedSolver, count: number): ShiftRule {
  let kept: Complex[] = [];
  let fallback: ShiftRule | undefined;
  return () => {
    const modes = iteration.B.workspace.scope(() => findModes(iteration));
    if (modes.length === 0) {
      fallback ??= heuristicShifts(iteration, solver);
      return fallback();
    }
    return Array.from({ length: Math.min(Math.max(BATCH, count), modes.length) }, () => {
      const worst = modes.reduce((first, second) => (second.weight > first.weight ? second : first));
      const nearest = [...kept].sort((a, b) => damping(worst, a) - damping(worst, b)).slice(0, 1);
      const cheap = [...nearest, { real: modulus(worst), imaginary: 0 }];
      const { real, imaginary } = worst;
      const shift = cheap.find((candidate) => damping(worst, candidate) <= GOOD_DAMPING) ?? { real, imaginary };
      for (const mode of modes) mode.weight *= damping(mode, shift) ** 2;
      kept = [...kept.filter((other) => other !== shift), shift].slice(-KEPT);
      return shift;
    });
  };
}
