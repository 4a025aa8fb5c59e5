// A test of the closed loop that needs no factorization of its own: rational Arnoldi from a random vector w.
//
// A real pole γ gives the Möbius transform T of the loop, with eigenvalues t(λ) = (λ − γ)/(1 − γλ). Step j finds
// Tⱼvⱼ = Σ hᵢⱼvᵢ over i ≤ j + 1, with orthonormal vᵢ. So the parts cᵢ of these along a unit eigenvector obey
// tⱼ(λ)cⱼ = Σ hᵢⱼcᵢ, and cₖ₊₁ = r(λ)c₁ for a rational function r, whose zeros are the Ritz values. If they all lie
// inside the unit circle, |r| is nowhere outside smaller than on the circle. As |cₖ₊₁| ≤ 1, the part of w along a mode
// that is not stable is then at most ‖w‖ / min |r|. It is below δ with a chance of less than 4δ.

import { type Complex, complex, modulus, times } from "../../dense/complex.ts";
import { columnNorms, type Dense, placeDense, resizeDense, zeroDense } from "../../dense/dense.ts";
import { eigenvalues } from "../../dense/eigenvalues.ts";
import { OrthonormalBasis } from "../../dense/orthonormal-basis.ts";
import { Workspace } from "../../kernels/workspace.ts";
import { randomDense } from "../../random.ts";
import { type ClosedLoop, type Transform, transformedLoop } from "./closed-loop.ts";
import type { PencilSolver } from "./pencil-solver.ts";
import { damping } from "./poles.ts";

/** δ */
const DECAY = 1e-7;
/** Each step keeps a vector, so the method starts anew after some. A cycle must gain a factor to be followed by another. */
const CYCLE_STEPS = 25;
const MAX_CYCLES = 8;
const LEAST_GAIN = 10;
/** Some pole must damp each Ritz value this much, so that rounding cannot have moved it in from the circle. */
const CLEARLY_INSIDE = 0.999;
/** Below this share of its length, the new part of a vector is rounding noise. */
const BREAKDOWN = 1e-13;
/** Rounding may add this share of δ in each cycle. */
const BLUR_SHARE = 0.1;
const MAX_ARCS = 1e5;

/** The point of the circle around which a step with this pole does most: that with t(z) = i. */
function pointBeside({ real }: Complex): Complex {
  return { real: (2 * real) / (1 + real ** 2), imaginary: (1 - real ** 2) / (1 + real ** 2) };
}

/** The rational function r of a cycle, after any number of its steps. */
class Filter {
  /** The pole of each step. */
  readonly poles: Complex[] = [];
  /** ‖Tⱼvⱼ‖ */
  private readonly lengths: number[] = [];
  private readonly H = zeroDense(CYCLE_STEPS + 1, CYCLE_STEPS);

  /** `column` holds the hᵢⱼ of a step. It lacks the last if that is noise. */
  add(pole: Complex, column: Dense): void {
    const j = this.poles.push(pole) - 1;
    this.lengths.push(columnNorms(column)[0]);
    this.H.data[j + 1 + j * this.H.rows] = BREAKDOWN * (1 + this.lengths[j]);
    placeDense(this.H, column, 0, j);
  }

  /**
   * |r(z)| for a z on the circle after `steps` steps, and the `blur` that the rounding errors of those steps cause in c₁.
   * Both follow from how much cₖ₊₁ depends on each earlier part, which is found backwards.
   */
  at({ real: x, imaginary: y }: Complex, steps: number = this.poles.length): { size: number; blur: number } {
    const [real, imaginary] = [new Float64Array(steps + 1), new Float64Array(steps + 1)];
    real[steps] = 1;
    let errors = 0;
    for (let j = steps - 1; j >= 0; j--) {
      const h = this.H.data.subarray(j * this.H.rows, j * this.H.rows + j + 2);
      const weight = complex(real[j + 1] / h[j + 1], imaginary[j + 1] / h[j + 1]);
      // t(z) = (z − γ)² z̄ / |z − γ|², as 1 − γz = z (z̄ − γ)
      const angle = 2 * Math.atan2(y, x - this.poles[j].real) - Math.atan2(y, x);
      const turned = times(weight, complex(Math.cos(angle), Math.sin(angle)));
      real[j] += turned.real;
      imaginary[j] += turned.imaginary;
      for (let i = 0; i <= j; i++) {
        real[i] -= h[i] * weight.real;
        imaginary[i] -= h[i] * weight.imaginary;
      }
      errors += Number.EPSILON * (1 + this.lengths[j]) * modulus(weight);
    }
    const size = Math.hypot(real[0], imaginary[0]);
    return { size, blur: errors / size };
  }

  /**
   * A lower bound on |r(λ)| for |λ| ≥ 1 after `steps` steps. It is 0 if there is none of at least `least`, or if rounding
   * could hide a part of the size 1 / `wanted`, as in a loop very far from normal.
   */
  gain(steps: number, least: number, wanted: number, workspace: Workspace): number {
    const poles = this.poles.slice(0, steps);
    const passes = (z: Complex): boolean => {
      const { size, blur } = this.at(z, steps);
      return size >= least && blur * wanted <= BLUR_SHARE;
    };
    if (![complex(1), complex(-1), ...[...new Set(poles)].map(pointBeside)].every(passes)) return 0;
    const zeros = workspace.scope(() => this.ritzValues(poles, workspace));
    const isInside = (zero: Complex): boolean =>
      modulus(zero) < 1 && poles.some((pole) => damping(zero, pole) <= CLEARLY_INSIDE);
    // The blur peaks beside the zeros.
    const angles = zeros.map(({ real, imaginary }) => Math.atan2(imaginary, real));
    if (!zeros.every(isInside) || !angles.every((angle) => passes(complex(Math.cos(angle), Math.sin(angle))))) return 0;
    const gain = this.at(complex(1), steps).size * leastOnCircle(zeros, poles);
    return gain >= least ? gain : 0;
  }

  /** The eigenvalues of (Γ + H) − λ(I + HΓ), where Γ has the poles on its diagonal. */
  private ritzValues(poles: readonly Complex[], workspace: Workspace): Complex[] {
    const A = workspace.load(resizeDense(this.H, poles.length, poles.length));
    const E = A.copy();
    for (const [j, pole] of poles.entries()) {
      A.set(j, j, A.get(j, j) + pole.real);
      E.columnRange(j, 1).scale(pole.real);
    }
    const { real, imaginary } = eigenvalues(A, E.addToDiagonal(1));
    return real.map((part, k) => ({ real: part, imaginary: imaginary[k] }));
  }
}

/** A lower bound on |r(z) / r(1)| for |z| = 1, where r(z) = Π (z − zero)/(1 − pole · z) has real coefficients. */
export function leastOnCircle(zeros: readonly Complex[], poles: readonly Complex[]): number {
  let least = Infinity;
  let first = 0;
  for (let arc = 0, angle = 0; arc < MAX_ARCS; arc++) {
    if (angle > Math.PI) return (Math.exp(-1 / 3) * least) / first;
    const [x, y] = [Math.cos(angle), Math.sin(angle)];
    let size = 1;
    let slope = 0;
    for (let k = 0; k < zeros.length; k++) {
      const toZero = Math.sqrt((x - zeros[k].real) ** 2 + (y - zeros[k].imaginary) ** 2);
      const toPole = Math.sqrt((x - poles[k].real) ** 2 + y * y);
      size *= toZero / toPole;
      slope += 1 / toZero + 1 / toPole;
    }
    if (!(size > 0 && size < Infinity)) return 0;
    if (arc === 0) first = size;
    least = Math.min(least, size);
    // On this arc no distance changes by more than a quarter, so log |r| falls by 1/3 at most.
    angle += 0.25 / slope;
  }
  return 0;
}

/**
 * Whether the loop is stable, but for a chance below 1e-6. False decides nothing. Each step takes, of the real
 * poles that are factored already, the one beside which |r| is least.
 */
export function decays(loop: Omit<ClosedLoop, "E">, pencil: PencilSolver): boolean {
  const poles = pencil.factored.filter(({ real, imaginary }) => imaginary === 0 && real > -1);
  if (poles.length === 0) return false;
  const workspace = new Workspace();
  const basis = new OrthonormalBasis(loop.A.rows);
  const transforms = new Map<Complex, Transform | null>();
  let w = randomDense(basis.rows, 1, 1, -0.5);
  let wanted = columnNorms(w)[0] / DECAY;
  for (let cycle = 0; cycle < MAX_CYCLES; cycle++) {
    const filter = new Filter();
    basis.resize(0);
    basis.extend(w, 0);
    for (let step = 1; step <= CYCLE_STEPS && step === basis.size; step++) {
      const sizes = poles.map((pole) => filter.at(pointBeside(pole)).size);
      const pole = poles[Math.max(0, sizes.indexOf(Math.min(...sizes)))];
      if (!transforms.has(pole)) transforms.set(pole, transformedLoop(loop, pencil, pole, workspace));
      const image = transforms.get(pole)?.(basis.columnsFrom(step - 1), w);
      if (!image) return false;
      filter.add(pole, basis.extend(image, BREAKDOWN));
      if (filter.gain(step, wanted, wanted, workspace) > 0) return true;
    }
    let steps = basis.size;
    let gain = 0;
    while (gain === 0 && --steps > 0) gain = filter.gain(steps, LEAST_GAIN, wanted, workspace);
    if (gain === 0) return false;
    wanted /= gain;
    w = basis.matrix.columnRange(steps, 1).save();
  }
  return false;
}
