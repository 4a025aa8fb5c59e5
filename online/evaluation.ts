import type { Dense } from "../src/base/matrix.ts";
import type { Estimate } from "./bounds/estimated.ts";

export type Status = "certified" | "estimated" | "unavailable";

export type GainPart = "E" | "A" | "C" | "K";

/** The answer at one point, with nothing of size n and nothing in the workspace. */
export interface Evaluation {
  readonly theta: readonly number[];
  readonly size: number;
  readonly Z: Dense;
  /** In a region, W below stands for W · lift. */
  readonly lift?: Dense;
  /** K̂ᵀ = EᵀW · gain.E + AᵀW · gain.A + Cᵀ · gain.C, or in a model that is solved in full gain.K. */
  readonly gain: Partial<Record<GainPart, Dense>>;
  readonly norm: number;
  readonly gainNorm: number;
  readonly residual: number;
  readonly relativeResidual: number;
  readonly status: Status;
  readonly reason: string | null;
  readonly errorBound: number | null;
  readonly gainErrorBound: number | null;
  /** K̂ loses at most factor · (x₀ᵀPx₀ + weight · ‖Zᵀ · image · x₀‖²) of cost, where ‖P‖₂ ≤ greatestStorage. */
  readonly cost:
    | (Readonly<Record<"factor" | "greatestStorage" | "weight", number>> & {
        readonly image: GainPart;
        readonly Z: Dense;
      })
    | null;
  /**
   * Where the certificate covers the point: the relative error bound to first order in the residual, which exists also
   * where that is too large for a proof, and the part of it that allows for rounding. `loop` is the share of the
   * decay that the Stein equation of the closed loop leaves unproven. A proof needs a residual that is smaller by the factor `shortfall`, if that is above 1.
   */
  readonly indicator: (Readonly<Record<"linear" | "floor" | "shortfall", number>> & { readonly loop?: number }) | null;
  /** Elsewhere: the constants of the paper's bound, or `null` if the projected loop is unstable. */
  readonly estimate?: Estimate | null;
}

/** A quotient in which nothing over nothing is nothing. */
export function relative(value: number, scale: number): number {
  return value && value / scale;
}

export function relativeBound({ errorBound, norm }: Evaluation): number {
  return relative(errorBound ?? Infinity, norm);
}
