import { columnNorms, type Dense } from "../../dense/dense.ts";
import type { OrthonormalBasis } from "../../dense/orthonormal-basis.ts";
import type { Block } from "../../kernels/block.ts";
import { addTransposedProduct } from "../../sparse/product.ts";
import { computeFeedback, formResidual, outputWeightRoot, residualFactor } from "./projected-dare.ts";
import type { Projection } from "./projection.ts";
import type { SparseDare } from "./sparse-dare.ts";

/** X = WZZᵀWᵀ, with its full-order residual and ‖CᵀQC‖_F. */
export interface Iterate {
  readonly Z: Dense;
  readonly gainFactor: Dense;
  readonly residual: number;
  readonly cost: number;
  /** The size of the terms that cancel in the residual, times the rounding unit. */
  readonly noise: number;
}

export function measureIterate({ Q, R, timeScale }: SparseDare, projection: Projection, Z: Block): Iterate {
  const { workspace } = Z;
  const equation = timeScale ? "care" : "dare";
  const B = workspace.load(projection.B[0].matrix).T;
  const { reach, root, gainFactor } = computeFeedback(Z, B, workspace.load(R), equation);
  const [E, A, output] = [...projection.squareImages, ...projection.outputImages].map((image) =>
    workspace.load(projection.padded(image)),
  );
  const C = output.times(outputWeightRoot(workspace.load(Q)));
  const F = residualFactor({ E, A, C }, Z);
  const [partE, partA] = [0, Z.columns].map((start) => F.columnRange(start, Z.columns).norm());
  // ZᵀB cancels where an unstable mode is hard to reach.
  const control = (timeScale ? partE : partA) ** 2 * reach.norm() * Z.norm() * B.times(root.inverse.T).norm();
  const cost = C.T.timesTranspose().norm();
  return {
    Z: Z.save(),
    gainFactor: gainFactor.save(),
    residual: formResidual(F, reach, equation).norm(),
    cost,
    noise: Number.EPSILON * (cost + control + (timeScale ? 2 * partE * partA : partE ** 2 + partA ** 2)),
  };
}

/**
 * A residual that no basis gets far below. Rounding WZ entry by entry changes AᵀWZ by ε|A|ᵀ|WZ|, which for a stiff A is
 * much more than ε‖AᵀWZ‖. The columns of W may also carry rough errors of the size `roughness`, as those for a hidden
 * mode do. This takes products of size n.
 */
export function stiffFloor(
  { E, A, timeScale }: SparseDare,
  W: OrthonormalBasis,
  { Z }: Iterate,
  roughness: number,
): number {
  const factor = W.expand(Z);
  const magnitudes = { ...factor, data: factor.data.map(Math.abs) };
  const norm = (M: Dense): number => Math.hypot(...columnNorms(M));
  const [partE, partA] = [E, A].map((M) => norm(addTransposedProduct(M, factor)));
  const [boundE, boundA] = [E, A].map((M) =>
    norm(addTransposedProduct({ ...M, values: M.values.map(Math.abs) }, magnitudes)),
  );
  const products = timeScale ? boundA * partE + boundE * partA : boundE * partE + boundA * partA;
  const largest = (timeScale ? A : E).values.reduce((most, entry) => Math.max(most, Math.abs(entry)), 0);
  return 100 * Math.max(Number.EPSILON * products, roughness * largest * norm(factor) * partE);
}
