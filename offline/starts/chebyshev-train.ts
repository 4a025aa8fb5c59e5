// A smooth function from the unit cube to matrices, as a Chebyshev series in the form of `Starts.cores`.

import type { Dense } from "../../src/base/matrix.ts";
import { columnNorms, denseColumns } from "../../src/dense/dense.ts";
import { pivotedFactors } from "../../src/dense/gram-schmidt.ts";
import type { Block, Workspace } from "../../src/kernels/block.ts";
import { withWorkspace } from "../../src/kernels/shared-workspace.ts";

/** A coefficient below this share of the error is dropped. */
const NEGLIGIBLE = 0.05;

/** The extrema of a Chebyshev polynomial in [0, 1]. */
export function chebyshevNodes(count: number): number[] {
  return Array.from({ length: count }, (_, k) => (count > 1 ? 0.5 + 0.5 * Math.cos(Math.PI * (k / (count - 1))) : 0.5));
}

/** Takes the values at the nodes, as a row, to the coefficients of the series through them. */
function cosineTransform(workspace: Workspace, count: number): Block {
  const last = count - 1;
  const half = (k: number): number => (k === 0 || k === last ? 0.5 : 1);
  const cosines = workspace.block(count, count);
  for (let k = 0; k < count; k++) {
    for (let j = 0; j < count; j++)
      cosines.set(k, j, last ? (2 * half(k) * half(j) * Math.cos((Math.PI * k * j) / last)) / last : 1);
  }
  return cosines;
}

/**
 * `values` has a column for each node of the grid with `counts` nodes along the axes, the first axis fastest. The result
 * has one for each product of Chebyshev polynomials, in the same order.
 */
export function toCoefficients(values: Dense, counts: readonly number[]): Dense {
  return withWorkspace((workspace) => {
    const series = workspace.load(values);
    for (let axis = 0, rows = values.rows; axis < counts.length; rows *= counts[axis++]) {
      const cosines = cosineTransform(workspace, counts[axis]);
      const slabs = series.reshape(rows, values.data.length / rows);
      for (let first = 0; first < slabs.columns; first += counts[axis]) {
        const slab = slabs.columnRange(first, counts[axis]);
        workspace.scope(() => slab.assign(slab.times(cosines)));
      }
    }
    return series.save();
  });
}

/** The cores of a tensor train for these coefficients. Each leaves out about `error`. */
export function toTrain(coefficients: Dense, counts: readonly number[], error: number): Dense[] {
  const isEnough = (lengths: number[]): boolean => Math.hypot(...lengths) <= error;
  // Most products of high degrees are negligible.
  const kept = [...columnNorms(coefficients)].flatMap((length, j) => (length > NEGLIGIBLE * error ? j : []));
  return withWorkspace((workspace) => {
    const F = workspace.block(coefficients.rows, kept.length);
    for (const [k, j] of kept.entries()) F.columnRange(k, 1).load(denseColumns(coefficients, j, j + 1));
    const { Q, R } = pivotedFactors(F, isEnough);
    let rest = workspace.zeros(R.rows, coefficients.columns);
    for (const [k, j] of kept.entries()) rest.columnRange(j, 1).assign(R.columnRange(k, 1));
    const cores = [Q.save()];
    for (const count of counts.slice(0, -1)) {
      const next = pivotedFactors(rest.reshape(rest.rows * count, rest.columns / count), isEnough);
      cores.push(next.Q.save());
      rest = next.R.copy();
    }
    return [...cores, rest.reshape(rest.rows * rest.columns, 1).save()];
  });
}
