import type { Block, Workspace } from "../../src/kernels/block.ts";
import type { ReducedModel, Starts } from "../../src/model/model-data.ts";
import { shareOf } from "../../src/model/parameters.ts";

/** Puts the starts in the workspace. The function that is returned gives a new block with their X at a point. */
export function loadStarts(
  { parameters, size }: ReducedModel,
  { cores, warps }: Starts,
  workspace: Workspace,
): (point: ArrayLike<number>) => Block {
  const blocks = cores.map((core) => workspace.load(core));
  return (point) => {
    let { offset } = blocks.reduceRight((series, core, k) => {
      const x = (2 * Math.log1p(warps[k] * shareOf(parameters[k], point[k]))) / Math.log1p(warps[k]) - 1;
      const T = workspace.block(series.rows / core.columns, 1);
      for (let i = 0; i < T.rows; i++) T.set(i, 0, i > 1 ? 2 * x * T.get(i - 1, 0) - T.get(i - 2, 0) : x ** i);
      return core.times(series.reshape(core.columns, T.rows).times(T));
    });
    const X = workspace.block(size, size);
    for (let j = 0; j < size; j++) for (let i = j; i < size; i++) X.set(i, j, workspace.data[offset++]);
    return X.symmetrize("lower");
  };
}
