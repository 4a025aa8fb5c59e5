import type { Problem } from "../../src/model/problem.ts";
import { addSparse, symmetricPart } from "../../src/model/terms.ts";
import { SparseSum } from "../../src/sparse/affine-sum.ts";
import { multiplySparse } from "../../src/sparse/product.ts";
import { dropZeros, type Pattern, type Sparse } from "../../src/sparse/sparse.ts";
import { SymmetricSum } from "../../src/sparse/symmetric-sum.ts";
import { assembleSparse } from "../reduction/assemble.ts";
import { storageTerms } from "./storage.ts";

/** A recipe for the weight S. Its matrices are taken at the coefficients `theta`, those of the centre of the box. */
export interface Weight {
  readonly kind: "dissipation" | "mixed" | "storage" | "mean";
  /** A typical rate of decay of the closed loop. For "mixed", `share` of it is the multiple of P that is added. */
  readonly rate: number;
  readonly share: number;
  readonly theta: readonly number[];
}

/** Shares of the typical rate. */
const LITTLE = [0, 1e-5, 1e-3, 0.03, 0.3, 3, 30, 300];

/**
 * sym(E − A), or in continuous time −sym(A), is what a diffusive system loses, and P what it holds. Their sum is tried
 * at the `typicalRate` of decay of the closed loop. Crank–Nicolson hardly damps its fastest modes, so its losses are
 * more like the mass matrix sym(E + A).
 */
export function candidateWeights({ equation }: Problem, theta: readonly number[], typicalRate: number): Weight[] {
  const kinds = ["dissipation", "mixed", "storage", "mean"] as const;
  return kinds.slice(0, equation === "care" ? 3 : 4).map((kind) => ({ kind, rate: typicalRate, share: 1, theta }));
}

export const holdsLoss = ({ kind }: Weight): boolean => kind === "dissipation" || kind === "mixed";

export function describeWeight({ equation }: Problem, { kind, rate, share }: Weight): string {
  const loss = equation === "care" ? "-sym(A)" : "sym(E - A)";
  return {
    dissipation: loss,
    mixed: `${loss} + ${Number((share * rate).toPrecision(2))} P`,
    storage: "P",
    mean: "sym(E + A)",
  }[kind];
}

/** All the weights S that are taken at one set of coefficients, on one pattern. */
export class WeightFamily {
  readonly pattern: Pattern;
  /** The loss, P, and the mean. */
  private readonly sum: SparseSum;

  constructor(problem: Problem, theta: readonly number[]) {
    const { P, multiplier } = storageTerms(problem);
    const [E, A] = [problem.E, problem.A].map((terms) => assembleSparse(terms, theta));
    const combine = (sign: number): Sparse => {
      const sum = addSparse(problem.equation === "care" ? 0 : 1, E, sign, A);
      return symmetricPart(multiplier ? multiplySparse(multiplier, sum) : sum);
    };
    this.sum = new SparseSum([combine(-1), assembleSparse(P, theta), combine(1)]);
    this.pattern = this.sum.pattern;
  }

  matrix({ kind, rate, share }: Weight): Sparse {
    const weights = { dissipation: [1, 0, 0], mixed: [1, share * rate, 0], storage: [0, 1, 0], mean: [0, 0, 1] };
    return this.sum.assemble(weights[kind]);
  }
}

export interface DefiniteWeight {
  readonly weight: Weight;
  /** A proven lower bound on λmin(S). */
  readonly least: number;
}

/** Proves S ≻ 0. Where the loss alone is not definite, as with an integrator or an unstable mode, some of P is added. */
export function makeDefinite(family: WeightFamily, order: Int32Array, candidate: Weight): DefiniteWeight | null {
  for (const share of candidate.kind === "dissipation" ? LITTLE : [0]) {
    const weight: Weight = share ? { ...candidate, kind: "mixed", share } : candidate;
    const least = new SymmetricSum([dropZeros(family.matrix(weight))], order).leastEigenvalue({ weights: [1] });
    if (least) return { weight, least };
  }
  return null;
}
