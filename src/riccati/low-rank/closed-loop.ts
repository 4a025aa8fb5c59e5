import { type Complex, moduli } from "../../dense/complex.ts";
import { columnNorms, type Dense, joinColumns, placeDense, resizeDense, zeroDense } from "../../dense/dense.ts";
import { eigenvalues } from "../../dense/eigenvalues.ts";
import { factorLu } from "../../dense/lu.ts";
import type { OrthonormalBasis } from "../../dense/orthonormal-basis.ts";
import type { Block } from "../../kernels/block.ts";
import { Workspace } from "../../kernels/workspace.ts";
import { randomDense } from "../../random.ts";
import { addTransposedProduct } from "../../sparse/product.ts";
import type { Sparse } from "../../sparse/sparse.ts";
import type { PencilSolver } from "./pencil-solver.ts";
import { bestPole, leastDamped } from "./poles.ts";

const FIRST_STEPS = 20;
const MAX_STEPS = 120;
/** An eigenvalue this close to the unit circle counts as lying on it. */
const CIRCLE_WIDTH = 1e-11;

export interface ClosedLoop {
  readonly E: Sparse;
  readonly A: Sparse;
  readonly B: Sparse;
  /** Kᵀ */
  readonly gain: Dense;
  /** For a continuous system (E₀, A₀, B): the h with E = E₀ − hA₀ and A = E₀ + hA₀. Feedback then enters both. */
  readonly timeScale?: number;
}

/** The δ of `decays`, and the steps that it may take. */
const DECAY = 1e-7;
const MAX_DECAY_STEPS = 150;

/**
 * Whether a random vector w dies away under Möbius transforms of the closed loop, with the real poles that are factored
 * already. For an eigenvalue on or outside the unit circle, no such step shrinks the part of w along its unit
 * eigenvector. So if ‖w‖ falls below δ, there is no such eigenvalue, but for a chance below 3δ. False decides nothing.
 */
export function decays(loop: ClosedLoop, pencil: PencilSolver, eigenvalues: readonly Complex[]): boolean {
  const workspace = new Workspace();
  const poles = pencil.factored.filter(({ real, imaginary }) => imaginary === 0 && real > -1);
  const steps = new Map(poles.map((pole) => [pole, transformedLoop(loop, pencil, pole, workspace)]));
  // The projected eigenvalues are the slow ones. The poles stand in for the others.
  const expected = [...eigenvalues, ...poles];
  const used: Complex[] = [];
  let w = randomDense(loop.A.rows, 1, 1, -0.5);
  for (let step = 0; step < MAX_DECAY_STEPS && poles.length > 0; step++) {
    const pole =
      step % 4 === 0 ? poles[(step / 4) % poles.length] : (bestPole(leastDamped(expected, used), poles) as Complex);
    const apply = steps.get(pole);
    if (!apply) return false;
    used.push(pole);
    w = apply(w);
    const [length] = columnNorms(w);
    if (!(length > DECAY && length < w.rows / DECAY)) return length <= DECAY;
  }
  return false;
}

export type LoopVerdict =
  | { readonly kind: "stable" | "undecided" }
  /** `directions` span left eigenvectors of the closed loop. */
  | { readonly kind: "unstable" | "marginal"; readonly directions: Dense };

/**
 * Looks for an eigenvalue of (A − BK, E) on or outside the unit circle, by Arnoldi's method from a random vector. It
 * runs on the Möbius transform with the real pole γ, which keeps the circle and draws apart what lies near γ. "stable"
 * is evidence and no proof. `basis` is scratch.
 */
export function checkClosedLoop(
  loop: ClosedLoop,
  pencil: PencilSolver,
  pole: Complex,
  basis: OrthonormalBasis,
): LoopVerdict {
  const workspace = new Workspace();
  const apply = transformedLoop(loop, pencil, pole, workspace);
  if (!apply) return { kind: "undecided" };
  basis.resize(0);
  basis.extend(randomDense(basis.rows, 1, 1, -0.5), 0);
  const hessenberg = zeroDense(MAX_STEPS + 1, MAX_STEPS);
  for (let steps = 1; steps <= MAX_STEPS; steps++) {
    placeDense(hessenberg, basis.extend(apply(basis.columnsFrom(steps - 1)), 1e-13), 0, steps - 1);
    const invariant = basis.size === steps;
    if (!invariant && steps % FIRST_STEPS !== 0) continue;
    const H = workspace.load(resizeDense(hessenberg, steps, steps));
    const radius = Math.max(...moduli(eigenvalues(H)));
    const Y = dominantDirections(H);
    const residual = Math.abs(hessenberg.data[steps + (steps - 1) * hessenberg.rows]) * Y.rowRange(steps - 1, 1).norm();
    if (radius < 1 - CIRCLE_WIDTH && (radius + residual < 1 || steps === MAX_STEPS || residual > 1e-3 * radius)) {
      return { kind: "stable" };
    }
    if (radius >= 1 - CIRCLE_WIDTH && residual <= Math.max(CIRCLE_WIDTH, 1e-4 * (radius - 1))) {
      return { kind: radius > 1 + CIRCLE_WIDTH ? "unstable" : "marginal", directions: basis.expand(Y.save()) };
    }
    if (invariant) break;
  }
  return { kind: "undecided" };
}

/** w ↦ (E − γ(A − BK))⁻ᵀ(A − BK − γE)ᵀw, by the Sherman–Morrison–Woodbury formula. */
function transformedLoop(
  { A, B, gain, timeScale }: ClosedLoop,
  pencil: PencilSolver,
  pole: Complex,
  workspace: Workspace,
): ((w: Dense) => Dense) | null {
  const solved = pencil.solve(pole, gain);
  if (!solved) return null;
  const left = timeScale ? timeScale * (1 + pole.real) : pole.real;
  const right = timeScale ? left : 1;
  const Y = workspace.load(solved);
  const lu = factorLu(workspace.load(addTransposedProduct(B, solved, left)).addToDiagonal(1));
  if (!lu) return null;
  return (w) =>
    workspace.scope(() => {
      // A − γE = (1 − γ²)A − γ(E − γA)
      const open = pencil.solve(pole, addTransposedProduct(A, w, 1 - pole.real ** 2)) as Dense;
      for (let i = 0; i < w.rows; i++) open.data[i] -= pole.real * w.data[i];
      const input = addTransposedProduct(B, open, left, addTransposedProduct(B, w, right));
      return workspace
        .load(open)
        .addProduct(Y, lu.solve(workspace.load(input)), -1)
        .save();
    });
}

/** Two unit vectors in the invariant subspace of the eigenvalues of largest modulus, from a high power of H. */
function dominantDirections(H: Block): Block {
  let power = H;
  for (let step = 0; step < 40 && power.norm() > 0; step++) power = power.times(power, power.norm() ** -2);
  const first = power.columnRange(0, 1);
  const unit = (vector: Block): Dense => vector.copy(1 / (vector.norm() || 1)).save();
  return H.workspace.load(joinColumns(H.rows, [unit(first), unit(H.times(first))]));
}
