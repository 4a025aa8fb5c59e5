// The factor of an ADI iteration stays in its blocks, and passes through the kernels a slice at a time.

import type { Dense } from "../../../base/matrix.ts";
import { randomColumns } from "../../../base/random.ts";
import { columnNorms, denseColumns, joinColumns, zeroDense } from "../../../dense/dense.ts";
import { denseView } from "../../../dense/entries.ts";
import { rowNorms } from "../../../dense/norms.ts";
import { Qr } from "../../../dense/qr.ts";
import { symmetricEigen } from "../../../dense/symmetric-eigen.ts";
import type { Block, Workspace } from "../../../kernels/block.ts";
import { withWorkspace } from "../../../kernels/shared-workspace.ts";

/** The rows of a slice. They are no power of two, at which columns would evict each other from the cache. */
const SLICE = 504;

/** With so many random probes, a squared length seems to be below this share of itself with a chance under 1e-3. */
const [PROBES, SKETCH_SHARE] = [8, 0.1];

export const countColumns = (blocks: readonly Dense[]): number => blocks.reduce((sum, { columns }) => sum + columns, 0);

/** Copies so many rows of each column, from one array of columns to another. */
function copyRows(
  { rows, columns }: Pick<Dense, "rows" | "columns">,
  source: Float64Array,
  sourceStep: number,
  target: Float64Array,
  targetStep: number,
): void {
  for (let j = 0; j < columns; j++) target.set(source.subarray(j * sourceStep, j * sourceStep + rows), j * targetStep);
}

/** Hands the rows of the blocks, side by side, to `visit`. What that allocates is freed. */
function forEachSlice(
  workspace: Workspace,
  blocks: readonly Dense[],
  visit: (slice: Block, first: number) => void,
): void {
  const rows = blocks[0]?.rows ?? 0;
  for (let first = 0; first < rows; first += SLICE) {
    workspace.scope(() => {
      const slice = workspace.block(Math.min(SLICE, rows - first), countColumns(blocks));
      let start = 0;
      for (const { columns, data } of blocks) {
        const part = slice.columnRange(start, columns);
        copyRows(part, data.subarray(first), rows, denseView(part).data, part.rows);
        start += columns;
      }
      visit(slice, first);
    });
  }
}

/** ZT, for the Z of these blocks. */
export function multiplyBlocks(rows: number, blocks: readonly Dense[], T: Block): Dense {
  const result = zeroDense(rows, T.columns);
  forEachSlice(T.workspace, blocks, (slice, first) => {
    const product = slice.times(T);
    copyRows(product, denseView(product).data, product.rows, result.data.subarray(first), rows);
  });
  return result;
}

/** ZZᵀV */
export function multiplyByGram(blocks: readonly Dense[], V: Dense): Dense {
  return withWorkspace((workspace) => {
    const width = countColumns(blocks);
    const T = workspace.zeros(width, V.columns);
    forEachSlice(workspace, [...blocks, V], (slice) =>
      T.addProduct(slice.columnRange(0, width).T, slice.columnRange(width, V.columns)),
    );
    return multiplyBlocks(V.rows, blocks, T);
  });
}

/** The blocks side by side, or an equivalent square factor if that is smaller. */
export function joinFactor(rows: number, blocks: readonly Dense[]): Dense {
  const Z = joinColumns(rows, blocks);
  return Z.columns <= rows ? Z : withWorkspace((workspace) => new Qr(workspace.load(Z).T.copy()).upper().T.save());
}

/**
 * The same ZZᵀ from orthogonal columns, with their squared lengths in descending order. Those that are `negligible`
 * beside the largest are left out.
 */
export function compress(
  rows: number,
  given: readonly Dense[],
  negligible: (largest: number) => number,
): { Z: Dense; eigenvalues: number[] } {
  const blocks = countColumns(given) > rows ? [joinFactor(rows, given)] : given;
  return withWorkspace((workspace) => {
    const gram = workspace.zeros(countColumns(blocks), countColumns(blocks));
    const sketch = workspace.zeros(PROBES, gram.columns);
    forEachSlice(workspace, blocks, (slice, first) => {
      gram.addProduct(slice.T, slice, 1, "lower");
      sketch.addProduct(workspace.load(randomColumns(slice.rows, PROBES, first)).T, slice);
    });
    const { values, vectors } = symmetricEigen(gram.symmetrize("lower"));
    const least = negligible(values[0]);
    // Small eigenvalues of the Gram matrix may be rounding noise, and then only the columns tell. A sketch of them spares
    // forming those that are far too short.
    const sketched = rowNorms(sketch.times(vectors).T);
    let rank =
      least > Number.EPSILON * values[0]
        ? values.filter((value) => value > least).length
        : 1 + sketched.findLastIndex((length) => !(length ** 2 <= SKETCH_SHARE * PROBES * least));
    const Z = multiplyBlocks(rows, blocks, vectors.columnRange(0, rank));
    while (rank > 0 && columnNorms(denseColumns(Z, rank - 1, rank))[0] ** 2 <= least) rank--;
    return { Z: denseColumns(Z, 0, rank), eigenvalues: values.slice(0, rank).map((value) => Math.max(value, 0)) };
  });
}
