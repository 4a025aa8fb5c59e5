import type { Problem } from "../../src/model/problem.ts";
import { addSparse, symmetricPart } from "../../src/model/terms.ts";
import type { Sparse } from "../../src/sparse/sparse.ts";
import { assembleSparse } from "../full-solver.ts";
import { storageTerms } from "./storage.ts";
import { SymmetricSum } from "./symmetric-sum.ts";

/** A recipe for the weight S. Its matrices are taken at the coefficients `theta`, those of the centre of the box. */
export interface Weight {
  readonly kind: "dissipation" | "storage" | "mean";
  /** For "dissipation", the multiple of P that is added. */
  readonly rate: number;
  readonly theta: readonly number[];
}

const RATES = [0, 1e-7, 1e-5, 1e-3];

/**
 * sym(E − A) is what a diffusive system loses in a step, and P what it holds. Crank–Nicolson hardly damps its fastest
 * modes, so its losses are more like the mass matrix sym(E + A).
 */
export function candidateWeights(theta: readonly number[]): Weight[] {
  const kinds = [
    ["dissipation", 0],
    ["dissipation", 0.03],
    ["storage", 0],
    ["mean", 0],
  ] as const;
  return kinds.map(([kind, rate]) => ({ kind, rate, theta }));
}

export function describeWeight({ kind, rate }: Weight): string {
  if (kind === "dissipation") return rate ? `sym(E - A) + ${rate} P` : "sym(E - A)";
  return { storage: "P", mean: "sym(E + A)" }[kind];
}

export function weightMatrix(problem: Problem, { kind, rate, theta }: Weight): Sparse {
  const P = assembleSparse(storageTerms(problem).P, theta);
  if (kind === "storage") return P;
  const sign = kind === "mean" ? 1 : -1;
  const sum = addSparse(1, assembleSparse(problem.E, theta), sign, assembleSparse(problem.A, theta));
  return addSparse(1, symmetricPart(sum), rate, P);
}

export interface DefiniteWeight {
  readonly weight: Weight;
  /** A proven lower bound on λmin(S). */
  readonly least: number;
}

/** Proves S ≻ 0. Where sym(E − A) alone is not definite, as with an integrator, a little of P is added. */
export function makeDefinite(problem: Problem, order: Int32Array, candidate: Weight): DefiniteWeight | null {
  for (const rate of candidate.kind === "dissipation" && candidate.rate === 0 ? RATES : [candidate.rate]) {
    const weight = { ...candidate, rate };
    const least = new SymmetricSum([weightMatrix(problem, weight)], order).leastEigenvalue({ weights: [1] });
    if (least) return { weight, least };
  }
  return null;
}
