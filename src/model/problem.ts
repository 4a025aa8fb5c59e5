import type { Dense } from "../dense/dense.ts";
import type { Sparse } from "../sparse/sparse.ts";
import type { Parameter } from "./parameters.ts";

/** One summand θ(μ) · matrix. */
export interface Term<Matrix> {
  /** Index into the list of coefficient expressions. */
  readonly coefficient: number;
  readonly matrix: Matrix;
}

/** Says that some matrices are affine approximations of the given ones. */
export interface Interpolation {
  readonly note: string;
  /** The largest error of an entry at the held-out samples, relative to the largest entry of its matrix. */
  readonly error: number;
  readonly matrices: readonly {
    readonly name: string;
    readonly terms: number;
    readonly samples: number;
    readonly heldOut: number;
    readonly error: number;
  }[];
}

/** Where the leading states lie in the plane: on a grid, whose first index runs fastest, or at given points. */
export type Layout = { readonly grid: readonly [number, number] } | { readonly coordinates: Dense };

/**
 * The checked form of a parametric problem, with one of the equations
 *
 *     dare   EᵀXE = AᵀXA − AᵀXB (R + BᵀXB)⁻¹ BᵀXA + CᵀQC,
 *     care   AᵀXE + EᵀXA − EᵀXB R⁻¹ BᵀXE + CᵀQC = 0.
 *
 * Each matrix is a sum of one or more terms with distinct coefficients. The terms of Q and R are exactly symmetric.
 */
export interface Problem {
  readonly equation: "dare" | "care";
  /** A filter is held as its dual regulator: Eᵀ, Aᵀ, B = Cᵀ and C = Gᵀ, with inputs and outputs exchanged. */
  readonly kind: "regulator" | "filter";
  readonly parameters: readonly Parameter[];
  /** The distinct coefficient expressions. The first is "1", and no other is constant or a multiple of another. */
  readonly coefficients: readonly string[];
  readonly states: number;
  readonly inputs: number;
  readonly outputs: number;
  readonly E: readonly Term<Sparse>[];
  readonly A: readonly Term<Sparse>[];
  readonly B: readonly Term<Sparse>[];
  readonly C: readonly Term<Sparse>[];
  readonly Q: readonly Term<Sparse>[];
  readonly R: readonly Term<Sparse>[];
  /** The user's symmetric P for the certificate, in place of (E + Eᵀ)/2. */
  readonly P?: readonly Term<Sparse>[];
  /** F in E x⁺ = A x + B u + F r, and the outputs to watch in place of C. Only simulations use them. */
  readonly reference?: readonly Term<Sparse>[];
  readonly observe?: readonly Term<Sparse>[];
  /** The length of a time step, if the problem was given in continuous time. */
  readonly step?: number;
  readonly layout?: Layout;
  readonly interpolation?: Interpolation;
}
