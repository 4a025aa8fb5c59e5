import { observabilityGramian } from "../../online/bounds/estimated.ts";
import { ResidentTerms } from "../../online/solve/resident-terms.ts";
import type { Dense } from "../../src/base/matrix.ts";
import { denseColumns, joinColumns, transposeDense, zeroDense } from "../../src/dense/dense.ts";
import { symmetricNorm } from "../../src/dense/norms.ts";
import { OrthonormalBasis } from "../../src/dense/orthonormal-basis.ts";
import { Workspace } from "../../src/kernels/block.ts";
import type { GammaData } from "../../src/model/model-data.ts";
import { mapTerms, type Problem } from "../../src/model/problem.ts";
import { addProduct, addTransposedProduct } from "../../src/sparse/kernel-product.ts";
import { denseFromSparse, mapValues, type Sparse } from "../../src/sparse/sparse.ts";

/** A direction is left out if less than this share of it is new. */
const DROP = 1e-3;
const NORM_STEPS = 20;
/** The most columns that `extend` gives V. A query spends about 70 times their cube on γ. */
export const MAX_DIRECTIONS = 160;

/** An upper bound on ‖M‖₂² ≤ ρ(|M|ᵀ|M|), which for any x > 0 is at most the largest (|M|ᵀ|M|x)ᵢ / xᵢ (Collatz). */
function squaredNormBound(M: Sparse): number {
  const magnitudes = mapValues(M, Math.abs);
  const x = zeroDense(M.columns, 1);
  x.data.fill(1);
  let least = Infinity;
  for (let step = 0; step < NORM_STEPS && least > 0; step++) {
    const { data } = addTransposedProduct(magnitudes, addProduct(magnitudes, x));
    const bound = data.reduce((largest, entry, i) => Math.max(largest, entry / x.data[i]), 0);
    least = Math.min(least, bound);
    x.data.set(data.map((entry) => Math.max(entry / bound, 1e-100)));
  }
  return least;
}

/** The basis V on which the Stein equation (25) for γ is projected. */
export class GammaSpace {
  readonly basis: OrthonormalBasis;
  /** The factor on the projected γ. */
  safety = 1;
  /** The optimal gains Kᵀ at the points where γ was computed. */
  readonly samples: { readonly point: readonly number[]; readonly gain: Dense }[] = [];
  private readonly fixed: Pick<GammaData, "input" | "norms">;
  private readonly workspace = new Workspace();
  private projected?: Pick<GammaData, "E" | "A" | "B">;

  constructor(private readonly problem: Problem) {
    const { states, inputs, A, B } = problem;
    const columns = B.map(({ matrix }) => denseFromSparse(matrix));
    const T = new OrthonormalBasis(states).extend(joinColumns(states, columns), Number.EPSILON);
    this.basis = new OrthonormalBasis(states);
    this.fixed = {
      input: mapTerms(B, (_, index) => joinColumns(T.rows, [denseColumns(T, index * inputs, (index + 1) * inputs)])),
      norms: A.map(({ matrix }) => Math.sqrt(squaredNormBound(matrix))),
    };
  }

  /** Takes as many of the directions as there is room for. */
  extend(directions: Dense): void {
    this.basis.extend(directions, DROP);
    this.basis.resize(Math.min(this.basis.size, MAX_DIRECTIONS));
    this.projected = undefined;
  }

  /** The projected γ for the gain Kᵀ, without the safety factor. `null` if the projected loop is not stable. */
  gamma(theta: readonly number[], gain: Dense): number | null {
    const { workspace, basis } = this;
    return workspace.scope(() => {
      const [E, A, B] = Object.values(this.terms()).map((sum) => new ResidentTerms(workspace, sum).assemble(theta));
      A.addProduct(B, workspace.load(basis.project(gain)).T, -1);
      const H = observabilityGramian(E, A);
      return H && symmetricNorm(H);
    });
  }

  /** What a query needs, for the reduced basis W. */
  toData(W: OrthonormalBasis): GammaData {
    const V = this.basis.columnsFrom(0);
    const coupling = mapTerms(this.problem.A, (matrix) => W.project(addProduct(matrix, V)));
    return { ...this.terms(), ...this.fixed, coupling, safety: this.safety };
  }

  private terms(): Pick<GammaData, "E" | "A" | "B"> {
    if (this.projected) return this.projected;
    const { basis, problem } = this;
    const V = basis.columnsFrom(0);
    const [E, A] = [problem.E, problem.A].map((sum) => mapTerms(sum, (matrix) => basis.project(addProduct(matrix, V))));
    this.projected = { E, A, B: mapTerms(problem.B, (matrix) => transposeDense(addTransposedProduct(matrix, V))) };
    return this.projected;
  }
}
