import { choleskyInPlace } from "../dense/cholesky.ts";
import { eigenpairs } from "../dense/eigenvectors.ts";
import { factorLu } from "../dense/lu.ts";
import { solveTriangular } from "../dense/triangular.ts";
import type { Block } from "../kernels/block.ts";
import type { Workspace } from "../kernels/workspace.ts";
import type { WeightedSystem } from "./shifted-doubling.ts";

const MAX_STEPS = 8;
/** The contraction that is assumed until one is measured. */
const FIRST_RATE = 0.03;
/** With a slower contraction, the derivative is worth renewing. */
const STALE_RATE = 0.1;

/** The gain K for X, as K = L⁻ᵀ · whitened. */
function feedback({ E, A, B, timeScale }: WeightedSystem, X: Block): { whitened: Block; L: Block } {
  const BX = X.times(B).T;
  const H = timeScale ? X.workspace.identity(B.columns) : BX.times(B).addToDiagonal(1);
  const L = choleskyInPlace(H) ?? H.scale(NaN);
  return { whitened: solveTriangular(L, (timeScale ? E : A).T.times(BX.T).T, "lower"), L };
}

/**
 * Newton's method with a derivative that is kept from a nearby equation. In the eigenvectors of that equation's closed
 * loop, its Stein or Lyapunov operator is diagonal, so a step costs a few products. It converges to the solution near
 * its start, which need not be the stabilizing one: the caller has to prove that.
 */
export class ChordNewton {
  /** Whether `freeze` should be called before the next `refine`. */
  stale = true;
  private rate = FIRST_RATE;
  private readonly V: Block;
  /** (EV)⁻¹ */
  private readonly inverse: Block;
  /** For each entry, the four weights with which it follows from the 2 × 2 block around it. */
  private readonly weights: Float64Array;
  /** The other index of a complex pair. A real eigenvalue is its own partner. */
  private readonly partners: Int32Array;

  constructor(workspace: Workspace, size: number) {
    this.V = workspace.block(size, size);
    this.inverse = workspace.block(size, size);
    this.weights = new Float64Array(4 * size * size);
    this.partners = new Int32Array(size);
  }

  /** Takes the derivative at X. False if the closed loop has no basis of eigenvectors. */
  freeze(system: WeightedSystem, X: Block): boolean {
    const { E, A, B, timeScale } = system;
    const { V, weights, partners } = this;
    const { whitened, L } = feedback(system, X);
    const loop = factorLu(E)?.solve(A.copy().addProduct(B, solveTriangular(L.T, whitened, "upper"), -1));
    if (!loop || !(loop.norm() < Infinity)) return false;
    const real: number[] = [];
    const imaginary: number[] = [];
    // On the real and imaginary part of an eigenvector for α + iβ, the loop acts as [α, β; −β, α].
    for (const { value, vector } of eigenpairs(loop)) {
      const parts = value.imaginary ? [value.imaginary, -value.imaginary] : [0];
      V.columnRange(real.length, parts.length).assign(vector.columnRange(0, parts.length));
      real.push(...parts.map(() => value.real));
      imaginary.push(...parts);
    }
    if (!factorLu(E.times(V))?.solve(this.inverse.clear().addToDiagonal(1))) return false;
    weights.fill(0);
    for (let j = 0, at = 0; j < V.rows; j++) {
      partners[j] = j + Math.sign(imaginary[j]);
      for (let i = 0; i < V.rows; i++, at += 4) {
        // The operator multiplies by 1 − λμ, or by −(λ + μ), where μ is the second eigenvalue or its conjugate.
        for (let sign = -1; sign <= 1; sign += 2) {
          const [a, b, c, d] = [real[i], imaginary[i], real[j], sign * imaginary[j]];
          const x = timeScale ? -a - c : 1 - a * c + b * d;
          const y = timeScale ? -b - d : -a * d - b * c;
          const half = 0.5 / (x * x + y * y);
          weights[at] += half * x;
          weights[at + 1] += half * y;
          weights[at + 2] += sign * half * y;
          weights[at + 3] -= sign * half * x;
        }
      }
    }
    this.rate = FIRST_RATE;
    this.stale = false;
    return true;
  }

  /** Improves X in place to the relative `accuracy`. False if the steps do not contract well. */
  refine(system: WeightedSystem, X: Block, accuracy: number): boolean {
    const wanted = accuracy * X.norm();
    for (let step = 0, previous = Infinity; step < MAX_STEPS; step++) {
      const length = X.workspace.scope(() => {
        const change = this.invert(residual(system, X));
        X.add(change, -1);
        return change.norm();
      });
      if (step > 0) this.rate = length / previous;
      this.stale = !(this.rate < STALE_RATE);
      if (!(length < 0.4 * previous)) break;
      if (Math.max(this.rate, FIRST_RATE) * length <= wanted) return true;
      previous = length;
    }
    this.stale = true;
    return false;
  }

  private invert(residual: Block): Block {
    const { V, inverse, weights, partners } = this;
    const { workspace, rows: size } = V;
    const modal = workspace.zeros(size, size).addSymmetricProduct(V.T, residual.times(V));
    const { data } = workspace;
    for (let j = 0; j < size; j++) {
      const own = modal.index(0, j);
      const other = modal.index(0, partners[j]);
      for (let i = j, at = 4 * (j + j * size); i < size; i++, at += 4) {
        const k = partners[i];
        data[residual.offset + i + j * size] =
          weights[at] * data[own + i] +
          weights[at + 1] * data[own + k] +
          weights[at + 2] * data[other + i] +
          weights[at + 3] * data[other + k];
      }
    }
    return modal.clear().addSymmetricProduct(inverse.T, residual.symmetrize("lower").times(inverse));
  }
}

function residual(system: WeightedSystem, X: Block): Block {
  const { E, A, C, timeScale } = system;
  const { whitened } = feedback(system, X);
  const sum = X.workspace.zeros(X.rows, X.rows);
  if (timeScale) sum.addProduct(A.T, X.times(E), -2).symmetrize();
  else sum.addProduct(E.T, X.times(E), 1, "lower").addProduct(A.T, X.times(A), -1, "lower");
  return sum.addProduct(whitened.T, whitened, 1, "lower").addSymmetricProduct(C.T, C, -1);
}
