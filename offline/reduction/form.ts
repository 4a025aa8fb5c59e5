import { RbdareError } from "../../src/base/errors.ts";
import type { Dense } from "../../src/base/matrix.ts";
import type { Problem, Terms } from "../../src/model/problem.ts";
import { addTransposedProduct } from "../../src/sparse/kernel-product.ts";
import { mapValues, type Sparse, transposeSparse } from "../../src/sparse/sparse.ts";
import { assembleSparse, factorSparse } from "./assemble.ts";

/** A problem whose last `algebraic` equations and states, if it has any, have no derivative. Its index is 1. */
export interface Plant extends Problem {
  readonly algebraic?: number;
  /**
   * The t for which a step's equation is multiplied by (1 − t)x⁺ + tx to show that it loses energy. Default: 0. Waves
   * under Crank–Nicolson need nearly ½, the midpoint. P is then the symmetric part of (1 − t)E + tA.
   */
  readonly lag?: number;
}

/** How results in the coordinates of a prepared plant become the user's. */
export interface UserView {
  /** The user's X is leftᵀ · X · left. */
  readonly left: Terms;
  /** E, A and C with the prepared equations as rows and the user's states as columns. Gains are made of these. */
  readonly E: Terms;
  readonly A: Terms;
  readonly C: Terms;
  /** The prepared states are right⁻¹ · states times the user's. `right` is there only if its inverse is not sparse. */
  readonly states: Sparse;
  readonly right?: Terms;
  /** Whether the Euclidean norms of X, and those of gains and residuals, differ from the prepared ones. */
  readonly changesSolution: boolean;
  readonly changesStates: boolean;
}

/** A problem in the form that is solved and reduced. */
export interface Form {
  readonly problem: Plant;
  /** Absent where that form is the user's own. */
  readonly view?: UserView;
  /** Of a clean form: the prepared plant has leftᵀ · E · right in place of its E. A missing factor is the identity. */
  readonly toPrepared?: { readonly left?: Terms; readonly right?: Terms };
}

/** The user's gain Kᵀ, from that of the prepared plant. */
export function userGain(view: UserView | undefined, theta: readonly number[], gain: Dense): Dense {
  if (!view) return gain;
  const { states, right } = view;
  const solved = right && factorSparse(assembleSparse(right, theta))?.solveTransposed(gain);
  if (right && !solved) throw new RbdareError("singular", "the energy of the model is singular at this point");
  return addTransposedProduct(states, solved ?? gain);
}

/** A factor of the user's X, from one of the prepared plant's. */
export function userFactor(view: UserView | undefined, theta: readonly number[], Z: Dense): Dense {
  return view ? addTransposedProduct(assembleSparse(view.left, theta), Z) : Z;
}

/** The selection of the user's states that are plain states, from the map of the former to the latter. */
export function ownStates(states: Sparse): Sparse {
  return transposeSparse(mapValues(states, (value) => Math.max(value, 0)));
}
