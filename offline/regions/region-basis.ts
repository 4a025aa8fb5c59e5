import type { Dense } from "../../src/base/matrix.ts";
import { columnNorms, resizeDense, transposeDense } from "../../src/dense/dense.ts";
import { OrthonormalBasis } from "../../src/dense/orthonormal-basis.ts";
import { compileCoefficients } from "../../src/model/affine.ts";
import type { ReducedModel, Region } from "../../src/model/model-data.ts";
import { BASIS_DROP } from "../../src/riccati/sparse/krylov/projection.ts";
import type { Box } from "../certificate/cell-geometry.ts";
import type { Surrogate } from "../greedy/surrogate.ts";
import type { Plant, UserView } from "../reduction/form.ts";
import { evaluateOrFail, withEvaluator } from "../reduction/indicator.ts";
import type { Projector, Reduction } from "../reduction/reduction.ts";
import { compressModel, restrictModel, type Slack } from "./restriction.ts";

/** What the images leave out may add this share to the worst residual. */
export const IMAGE_SHARE = 0.04;

function findSlack(model: ReducedModel, points: readonly (readonly number[])[]): Slack {
  const found = withEvaluator(model, (evaluator) => points.flatMap((point) => evaluateOrFail(evaluator, point) ?? []));
  const largest = (lists: readonly ArrayLike<number>[], length: number): number[] =>
    Array.from({ length }, (_, k) => Math.max(Number.MIN_VALUE, ...lists.map((list) => Math.abs(list[k]))));
  const rows = found.map(({ Z }) =>
    columnNorms(transposeDense(Z)).map((length) => length / (Math.hypot(...columnNorms(Z)) || 1)),
  );
  const [linear, floor] = largest(
    found.map(({ indicator }) => [indicator?.linear ?? 0, indicator?.floor ?? Infinity]),
    2,
  );
  return {
    columns: found.length > 0 ? largest(rows, model.size) : Array(model.size).fill(1),
    coefficients: largest(points.map(compileCoefficients(model)), model.coefficients.length),
    factor: found.length > 0 ? (IMAGE_SHARE * linear) / floor : 0,
  };
}

/** The basis WV of one region. It grows in the coordinates of the global basis W, which may grow too. */
export class RegionBasis implements Projector {
  readonly problem: Plant;
  readonly view?: UserView;
  private V = new OrthonormalBasis(0);

  /** `global` makes drafts, and has the region's certificate. */
  constructor(
    private readonly reduction: Reduction,
    private readonly global: Surrogate,
    private readonly box: Box,
  ) {
    this.problem = reduction.problem;
    this.view = reduction.view;
  }

  get basis(): OrthonormalBasis {
    const { V } = this;
    const { size } = this.reduction.basis;
    if (V.rows === size) return V;
    this.V = new OrthonormalBasis(size);
    this.V.resize(V.size);
    this.V.matrix.load(resizeDense(V.columnsFrom(0), size, V.size));
    return this.V;
  }

  extend(columns: Dense): number {
    const { basis } = this;
    const before = basis.size;
    basis.extend(columns, BASIS_DROP);
    return basis.size - before;
  }

  expand(reduced: Dense): Dense {
    return this.reduction.expand(this.basis.expand(reduced));
  }

  toModel(): ReducedModel {
    return restrictModel(this.global.model, this.basis.columnsFrom(0));
  }

  /** The model as it is stored. Its images leave out what does not show in the bounds at these points. */
  toRegion(points: readonly (readonly number[])[]): Region {
    const { reduction, global } = this;
    const { certification } = global;
    const lift = this.basis.columnsFrom(0);
    const draft = restrictModel(global.model, lift);
    const { isDraft: _, ...restricted } = draft;
    const slack = findSlack(draft, points);
    const model = reduction.isApart
      ? compressModel(restricted, null, slack)
      : compressModel(
          restrictModel(reduction.toModel({ ...certification, gram: null }), lift),
          certification.gram,
          slack,
        );
    return { ...model, parameters: this.box, lift };
  }
}
