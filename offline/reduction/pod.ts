import type { Dense } from "../../src/base/matrix.ts";
import { semidefiniteFactor } from "../../src/dense/cholesky.ts";
import { columnNorms, zeroDense } from "../../src/dense/dense.ts";
import { absolute } from "../../src/dense/entries.ts";
import type { OrthonormalBasis } from "../../src/dense/orthonormal-basis.ts";
import { symmetricEigen } from "../../src/dense/symmetric-eigen.ts";
import type { Block } from "../../src/kernels/block.ts";
import type { FactoredSolution } from "../../src/riccati/sparse/krylov/solver.ts";

/** A snapshot of which less than this share is left over is taken to lie in the basis. */
const EXHAUSTED = 2e-15;
/** Where more than this share is left over, the rounding errors of one projection do not show in it. */
const ONE_PASS = 1e-10;
/** The weighted columns of a snapshot get ever shorter, so they are taken so many at a time until the rest cannot matter. */
const PANEL = 16;
/** Singular values come from a Gram matrix, which resolves them down to about this share of the largest. */
const RESOLUTION = 1e-6;

export interface Remainder {
  readonly columns: Dense;
  readonly norm: number;
}

/** A remainder, with the norm that it is to be given. */
export type ScaledRemainder = readonly [Remainder, number];

/** ZᵀZ, for the orthogonal columns of a snapshot. */
export function gramOfFactor({ eigenvalues }: Pick<FactoredSolution, "eigenvalues">): Dense {
  const gram = zeroDense(eigenvalues.length, eigenvalues.length);
  for (const [j, value] of eigenvalues.entries()) gram.data[j * (gram.rows + 1)] = value;
  return gram;
}

/**
 * What the basis misses of X = ZZᵀ, or `null` if that is rounding noise. Algorithm 1 takes (I − WWᵀ)Z. But the error is
 * (I − WWᵀ)Z · Zᵀ, so the columns are first weighted by the root of `gram`, the Gram matrix of that second factor in
 * the norm that is to become small. Columns that together are below `detail` times the result are left out.
 */
export function missingPart(basis: OrthonormalBasis, Z: Dense, gram?: Dense, detail: number = 0): Remainder | null {
  const { workspace, matrix: W } = basis;
  const project = (F: Block): number => F.addProduct(W, W.T.times(F), -1).norm();
  return workspace.scope(() => {
    const given = workspace.load(Z);
    const root = gram ? semidefiniteFactor(workspace.load(gram).symmetrize()) : workspace.identity(Z.columns);
    const lengths = absolute(root).T.times(workspace.load({ rows: Z.columns, columns: 1, data: columnNorms(Z) }));
    const F = workspace.block(Z.rows, root.columns);
    let [count, whole, norm] = [0, 0, 0];
    while (count < F.columns && !(lengths.rowRange(count, F.columns - count).norm() <= detail * norm)) {
      const width = Math.min(PANEL, F.columns - count);
      const panel = F.columnRange(count, width).clear().addProduct(given, root.columnRange(count, width));
      const [before, after] = [panel.norm(), project(panel)];
      whole = Math.hypot(whole, before);
      norm = Math.hypot(norm, after > ONE_PASS * before ? after : project(panel));
      count += width;
    }
    return norm > EXHAUSTED * whole ? { columns: F.columnRange(0, count).save(), norm } : null;
  });
}

/**
 * The proper orthogonal decomposition of the remainders, each scaled to the norm that comes with it. `count` says how
 * many modes to keep, given the singular values; one is always kept.
 */
export function dominantModes(
  basis: OrthonormalBasis,
  parts: readonly ScaledRemainder[],
  count: (singularValues: number[]) => number,
): Dense {
  const { workspace } = basis;
  return workspace.scope(() => {
    const width = parts.reduce((sum, [{ columns }]) => sum + columns.columns, 0);
    const F = workspace.block(basis.rows, width);
    let start = 0;
    for (const [{ columns, norm }, target] of parts) {
      F.columnRange(start, columns.columns)
        .load(columns)
        .scale(target / norm);
      start += columns.columns;
    }
    const isWide = width > F.rows;
    const { values, vectors } = symmetricEigen((isWide ? F : F.T).timesTranspose());
    const singularValues = values.filter((value) => value > RESOLUTION ** 2 * values[0]).map(Math.sqrt);
    const leading = vectors.columnRange(0, Math.max(1, count(singularValues)));
    return (isWide ? leading : F.times(leading)).save();
  });
}

/** The fewest modes that hold the given share of the energy. */
export function countByEnergy(singularValues: readonly number[], share: number): number {
  const total = singularValues.reduce((sum, value) => sum + value * value, 0);
  let kept = 0;
  const last = singularValues.findIndex((value) => {
    kept += value * value;
    return kept >= share * total;
  });
  return last < 0 ? singularValues.length : last + 1;
}
