import type { Dense } from "../base/matrix.ts";
import type { Certificate } from "./certificate.ts";
import type { ParameterValues } from "./parameters.ts";
import type { Interpolation, Layout, Outline, Ports, Term, Terms } from "./problem.ts";

export interface BoundedTerm extends Term<Dense> {
  /** For each column, a bound on its rounding error, both as stored and as a query goes on to use it. */
  readonly errors: Float64Array;
}

/** EᵀW, AᵀW and Cᵀ, term by term, in the coordinates of one orthonormal basis U. */
export type ImageData = Readonly<Record<"E" | "A" | "C", readonly BoundedTerm[]>>;

/** What the user's Euclidean norms need, where the plant was reduced in other coordinates. */
export interface ViewData {
  /** The user's X̂ is Y Z Zᵀ Yᵀ. This is Y, term by term, in the coordinates of an orthonormal basis. */
  readonly basis?: readonly BoundedTerm[];
  /** The images as functions of the user's states. */
  readonly images?: ImageData;
}

export interface ResidualData extends ImageData {
  /** For a certificate with virtual sensors: their image F, and FᵀW. */
  readonly virtualSensors?: { readonly image: BoundedTerm; readonly projected: Dense };
  /** For output feedback: the transposed C of the ports. */
  readonly ports?: readonly BoundedTerm[];
  /** UᵀS⁻¹U ⪯ diag(weights)², for the certificate's S. Without one, all are 1. */
  readonly weights: Float64Array;
  /** At least ‖S^(−1/2)‖₂, and at least every weight. */
  readonly weightBound: number;
}

/** What the paper's bound needs. Its γ comes from the Stein equation of the closed loop, projected on a basis V. */
export interface GammaData {
  /** VᵀEV, VᵀAV, VᵀB and WᵀAV. */
  readonly E: readonly Term<Dense>[];
  readonly A: readonly Term<Dense>[];
  readonly B: readonly Term<Dense>[];
  readonly coupling: readonly Term<Dense>[];
  /** B in the coordinates of an orthonormal basis of all its terms. */
  readonly input: readonly Term<Dense>[];
  /** For each term of A, at least its spectral norm. */
  readonly norms: readonly number[];
  /** The factor on the projected γ. */
  readonly safety: number;
}

/** The parts whose size grows with n. Bounds do not need them. */
export interface FullParts {
  /** W. It has no columns in a model that is solved in full. */
  readonly basis: Dense;
  /** With a row for each row of W, and a column for each of the user's states. */
  readonly E: Terms;
  readonly A: Terms;
  /** Where the gain has a term in C, likewise. */
  readonly C?: Terms;
  /** For a model that is solved in full: its states from the user's. */
  readonly K?: Terms;
  /** The user's X̂ has the factor leftᵀWZ. Default: the identity. */
  readonly left?: Terms;
  /** The certificate's P in the user's states, unless that is (E + Eᵀ)/2. Without terms, its norm stands in for it. */
  readonly P: Terms | null;
  readonly layout: Layout | null;
  readonly secondOrder?: true;
}

/** One round of the greedy algorithm. */
export interface BuildStep {
  readonly size: number;
  /** The worst value of the indicator that was found at this size, and where. `null` stands for no finite value. */
  readonly worst: number | null;
  readonly point: ParameterValues;
  /** What `worst` is a value of. A bound above 1 stands for one that does not hold yet. */
  readonly indicator: BuildReport["indicator"];
  /** Full solutions computed so far. */
  readonly snapshots: number;
}

export interface BuildReport {
  readonly tolerance: number;
  /** Present if a bound on the gain was asked for. With `gainOnly`, that was the only target, and is `tolerance` too. */
  readonly gainTolerance?: number;
  readonly gainOnly?: boolean;
  /**
   * What `tolerance` and `worst` refer to: `relativeErrorBound`; without a bound the true relative error of X and K at
   * the points where it was `measured`; or the residual relative to ‖CᵀQC‖_F.
   */
  readonly indicator: "certified" | "estimated" | "measured" | "residual";
  readonly stop: "tolerance" | "size-limit" | "stalled";
  /** The worst value of the indicator over the `points` at which the final basis was tried. */
  readonly worst: number | null;
  readonly points: number;
  /** The worst `relativeGainErrorBound` over those points, and the worst true one at `checks` full solutions. */
  readonly gain?: { readonly worstBound: number | null; readonly worstError: number | null; readonly checks: number };
  /** For output feedback, over those points: the largest order of the default compensator, and how many are not proven. */
  readonly compensator?: { readonly order: number; readonly unproven: number };
  readonly history: readonly BuildStep[];
}

/**
 * The reduced X over the box, as a Chebyshev series in each parameter, held as a tensor train. From the last core on, each is
 * folded to as many rows as the one before has columns, summed over its Chebyshev polynomials, and multiplied by that one.
 */
export interface Starts {
  /** One more than there are parameters. The first has a row for each entry in the lower triangle of X, column by column. */
  readonly cores: readonly Dense[];
  /** For each parameter a w > −1. At the share s of its range, its series is taken at 2 ln(1 + ws) / ln(1 + w) − 1. */
  readonly warps: readonly number[];
  /** An answer from them stands if its relative bound is no larger. */
  readonly limit: number;
}

/** All that a query needs, as plain data. */
export interface ReducedModel extends Outline {
  readonly size: number;
  /** WᵀEW, WᵀAW, BᵀW (so that its columns, too, belong to those of W), CW, D, Q and R. */
  readonly E: readonly Term<Dense>[];
  readonly A: readonly Term<Dense>[];
  readonly B: readonly BoundedTerm[];
  readonly C: readonly Term<Dense>[];
  readonly D?: readonly Term<Dense>[];
  readonly Q: readonly Term<Dense>[];
  readonly R: readonly Term<Dense>[];
  /** For output feedback. Its B and C are projected as those above are. */
  readonly ports?: Ports<Dense> & { readonly B: readonly BoundedTerm[] };
  /** For the online solver: its Möbius shifts, their scale in continuous time, and the relative accuracy to stop at. */
  readonly shifts: readonly number[];
  /** For the square-root recursion, which without any is not tried. */
  readonly recursionShifts: readonly number[];
  readonly starts?: Starts;
  /** Marks a model that only a build tries. Its evaluations have bounds, but spare the norm of the residual. */
  readonly isDraft?: true;
  readonly timeScale?: number;
  readonly accuracy: number;
  /** The accuracy in the norm of the bound, where that is finer. */
  readonly boundAccuracy?: number;
  /** The columns of W that belong to algebraic states. Each of the others is zero at those states. */
  readonly algebraic?: readonly number[];
  readonly view?: ViewData;
  /**
   * Marks a model that is solved and proven in full at each query. W is then the identity, and there are no images.
   * `stateMap` gives its states from the user's, unless that keeps norms. A stiff one is proven in the coordinates of
   * `change`: its equations are multiplied by leftᵀ, and its states are `right` times the new ones.
   */
  readonly whole?: { readonly stateMap?: Dense; readonly change?: { readonly left: Dense; readonly right: Dense } };
  readonly residual: ResidualData;
  readonly certificate: Certificate | null;
  /** Why the certificate is missing or leaves gaps. */
  readonly uncertified: string | null;
  /** For the points without a certificate. It is missing if there are none, or if γ could not be estimated. */
  readonly estimator?: GammaData;
  /** Parts of the box that answer for this model, which then has neither images nor a certificate of its own. */
  readonly regions?: readonly Region[];
}

/** A model for the box of its `parameters`, on the basis W · lift. Rows that `lift` lacks are zero. */
export interface Region extends ReducedModel {
  readonly lift: Dense;
}

/** The content of a model file. */
export interface ModelData extends ReducedModel {
  /** A hash of the problem that the model was built from. */
  readonly fingerprint: string;
  readonly build: BuildReport;
  /** WᵀF for the problem's `reference` F, and its `observe` times W. Each is there only if the problem has it. */
  readonly reference?: readonly Term<Dense>[];
  readonly observe?: readonly Term<Dense>[];
  /** The problem's `step`. */
  readonly step?: number;
  readonly interpolation?: Interpolation;
  readonly full: FullParts | null;
}
