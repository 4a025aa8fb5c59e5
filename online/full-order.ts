import { type Dense, transposeDense } from "../src/dense/dense.ts";
import type { Block } from "../src/kernels/block.ts";
import { Workspace } from "../src/kernels/workspace.ts";
import { multiplyTransposed } from "../src/model/affine.ts";
import type { FullParts, ReducedModel } from "../src/model/model-data.ts";
import { gainSide } from "../src/riccati/low-rank/projected-dare.ts";
import { gamma } from "../src/rounding.ts";
import { frobeniusNorm } from "../src/sparse/sparse.ts";
import { SAFETY } from "./dissipation.ts";
import type { Evaluation } from "./evaluator.ts";

/** A matrix whose entry (i, j) is `data[i * columns + j]`. */
export interface RowMajorMatrix {
  readonly rows: number;
  readonly columns: number;
  readonly data: Float64Array;
}

/** The transpose of a matrix by columns is that matrix by rows. */
export function transposeAsRowMajor({ rows, columns, data }: Dense): RowMajorMatrix {
  return { rows: columns, columns: rows, data };
}

export function transposeAsDense({ rows, columns, data }: RowMajorMatrix): Dense {
  return { rows: columns, columns: rows, data };
}

/** The work of size n, which is done only on demand. */
export class FullOrder {
  private readonly parts: FullParts;
  private readonly model: ReducedModel;
  private readonly workspace = new Workspace();
  private readonly basis: Block;

  constructor(parts: FullParts, model: ReducedModel) {
    this.model = model;
    this.parts = parts;
    this.basis = this.workspace.load(parts.basis);
  }

  gain({ theta, gainFactor }: Evaluation): RowMajorMatrix {
    const transposed = multiplyTransposed(this.parts[gainSide(this.model)], theta, this.expand(gainFactor));
    // A filter's gain is the transpose of its dual regulator's.
    return transposeAsRowMajor(this.model.kind === "filter" ? transposeDense(transposed) : transposed);
  }

  factor({ Z }: Evaluation): RowMajorMatrix {
    return transposeAsRowMajor(transposeDense(this.expand(Z)));
  }

  /** share · (xᵀPx + price · ‖ZᵀWᵀEx‖²) */
  costBound({ theta, cost }: Evaluation, state: Dense): number | null {
    if (!cost?.share) return cost && 0;
    const { E, P } = this.parts;
    const along = (images: Dense): Block => this.workspace.load(state).T.times(this.workspace.load(images));
    return this.workspace.scope(() => {
      const storage = along(multiplyTransposed(P ?? E, theta, state)).get(0, 0);
      const value = along(multiplyTransposed(E, theta, this.expand(cost.Z))).norm() ** 2;
      const size = (P ?? E).reduce(
        (sum, term) => sum + Math.abs(theta[term.coefficient]) * frobeniusNorm(term.matrix),
        0,
      );
      const rounding = gamma(2 * state.rows + theta.length) * size * along(state).get(0, 0);
      const bound = SAFETY * cost.share * (storage + rounding + cost.price * value);
      return Number.isNaN(bound) ? Infinity : bound;
    });
  }

  private expand(reduced: Dense): Dense {
    const { workspace, basis } = this;
    return workspace.scope(() => basis.columnRange(0, reduced.rows).times(workspace.load(reduced)).save());
  }
}
