// A reduced model on the basis WV, from that on W, with no work of size n.

import type { Dense } from "../../src/base/matrix.ts";
import { roundoff, SAFETY } from "../../src/base/rounding.ts";
import { addBoundedProduct } from "../../src/dense/bounded-product.ts";
import { columnNorms, joinColumns } from "../../src/dense/dense.ts";
import { absolute } from "../../src/dense/entries.ts";
import { pivotedFactors } from "../../src/dense/gram-schmidt.ts";
import { OrthonormalBasis } from "../../src/dense/orthonormal-basis.ts";
import type { Block } from "../../src/kernels/block.ts";
import { withWorkspace } from "../../src/kernels/shared-workspace.ts";
import type { BoundedTerm, ImageData, ReducedModel, ResidualData } from "../../src/model/model-data.ts";
import { mapTerms, type Term } from "../../src/model/problem.ts";
import { type Coordinates, IMAGE_DROP } from "../../src/riccati/sparse/krylov/projection.ts";
import { type Gram, mapImages, weighImages } from "../reduction/residual-coordinates.ts";
import { bounded } from "../reduction/user-images.ts";

/** Each column of a product takes on the errors of the columns that it combines. */
function combine({ matrix, errors }: Coordinates, V: Block): Coordinates {
  const { workspace } = V;
  return workspace.scope(() => {
    const product = workspace.zeros(matrix.rows, V.columns);
    const rounding = addBoundedProduct(product, workspace.load(matrix), V, 1, [...columnNorms(matrix)]);
    const inherited = absolute(V).T.times(
      workspace.load({ rows: V.rows, columns: 1, data: Float64Array.from(errors) }),
    );
    return { matrix: product.save(), errors: Array.from(rounding, (error, j) => error + SAFETY * inherited.get(j, 0)) };
  });
}

/** The images keep their rows, which is quick to do and slow to query. */
export function restrictModel(model: ReducedModel, lift: Dense): ReducedModel {
  return withWorkspace((workspace) => {
    const V = workspace.load(lift);
    const columns = (M: Dense): Block => workspace.load(M).times(V);
    const square = (terms: readonly Term<Dense>[]): Term<Dense>[] =>
      mapTerms(terms, (M) => workspace.scope(() => V.T.times(columns(M)).save()));
    const tall = (terms: readonly BoundedTerm[]): BoundedTerm[] =>
      bounded(
        terms,
        terms.map(({ matrix, errors }) => combine({ matrix, errors: [...errors] }, V)),
      );
    const change = (image: Coordinates, part: string): Coordinates => (part === "C" ? image : combine(image, V));
    const { view } = model;
    const { virtualSensors, ...residual } = mapImages(model.residual, change);
    return {
      ...model,
      size: V.columns,
      E: square(model.E),
      A: square(model.A),
      B: tall(model.B),
      C: mapTerms(model.C, (M) => columns(M).save()),
      ...(view && {
        view: { basis: view.basis && tall(view.basis), images: view.images && mapImages(view.images, change) },
      }),
      residual: {
        ...residual,
        ...(virtualSensors && {
          virtualSensors: { ...virtualSensors, projected: columns(virtualSensors.projected).save() },
        }),
      },
    };
  });
}

/** How far the images may be off: the sum, over their columns, of the error times the weight of the column. */
export interface Slack {
  /** For each column of the basis, and for each coefficient, the most that a query multiplies it by. */
  readonly columns: readonly number[];
  readonly coefficients: readonly number[];
  /** What is allowed, over what rounding has taken so far. */
  readonly factor: number;
}

/** The dominant directions of the weighted columns, as many as the slack asks for. */
function dominantImages({ E, A }: ImageData, { columns, coefficients, factor }: Slack, isContinuous: boolean): Dense {
  const weightsOf = (part: readonly BoundedTerm[]): number[] =>
    part.flatMap(({ coefficient }) => columns.map((weight) => weight * coefficients[coefficient]));
  const errorOf = (part: readonly BoundedTerm[]): number => {
    const own = weightsOf(part);
    return part.flatMap(({ errors }) => [...errors]).reduce((sum, error, j) => sum + error * own[j], 0);
  };
  // In continuous time a query scales E and A against each other, until they err alike.
  const balance = (isContinuous && errorOf(A) / errorOf(E)) || 1;
  const [terms, weights] = [
    [...E, ...A],
    [...weightsOf(E).map((weight) => balance * weight), ...weightsOf(A)],
  ];
  const rounding = balance * errorOf(E) + errorOf(A);
  return withWorkspace((workspace) => {
    const F = workspace.load(
      joinColumns(
        terms[0].matrix.rows,
        terms.map(({ matrix }) => matrix),
      ),
    );
    F.T.scaleRows(workspace.load({ rows: weights.length, columns: 1, data: Float64Array.from(weights) }));
    return pivotedFactors(
      F,
      (lengths) => lengths.reduce((sum, length) => sum + length, 0) <= factor * rounding,
    ).Q.save();
  });
}

/** An orthonormal basis Q of the columns, and the change to its coordinates. What Q misses goes into the errors. */
function spanOf(columns: readonly Dense[]): { Q: OrthonormalBasis; convert: (image: Coordinates) => Coordinates } {
  const Q = new OrthonormalBasis(columns[0].rows);
  for (const matrix of columns) Q.extend(matrix, IMAGE_DROP);
  const convert = ({ matrix, errors }: Coordinates): Coordinates => {
    const T = Q.project(matrix);
    const distances = Q.distances(matrix, T);
    return { matrix: T, errors: errors.map((error, j) => error + distances[j]) };
  };
  return { Q, convert };
}

/**
 * Leaves the images no more rows than they need. Their weights must all be 1. With a `gram`, they are in the coordinates
 * of its U, and come out in the norm of its S.
 */
export function compressModel(model: ReducedModel, gram: Gram | null, slack: Slack): ReducedModel {
  const { view } = model;
  const columnsOf = ({ E, A, C, virtualSensors }: ImageData & Pick<ResidualData, "virtualSensors">): Dense[] => [
    ...[...C, ...(virtualSensors ? [virtualSensors.image] : [])].map(({ matrix }) => matrix),
    dominantImages({ E, A, C }, slack, model.equation === "care"),
  ];
  const { Q, convert } = spanOf(columnsOf(model.residual));
  const images = { ...mapImages(model.residual, convert), weights: new Float64Array(Q.size).fill(1) };
  const restrictGram = ({ matrix, error, least }: Gram): Gram =>
    Q.workspace.scope(() => {
      const G = Q.workspace.load(matrix);
      const rounding = roundoff(2 * G.rows) * Q.size * G.norm();
      return { matrix: Q.matrix.T.times(G.times(Q.matrix)).save(), error: SAFETY * (error + rounding), least };
    });
  const shrink = (terms: readonly BoundedTerm[]): BoundedTerm[] => {
    const span = spanOf(terms.map(({ matrix }) => matrix));
    return bounded(
      terms,
      terms.map(({ matrix, errors }) => span.convert({ matrix, errors: [...errors] })),
    );
  };
  return {
    ...model,
    ...(view && {
      view: {
        basis: view.basis && shrink(view.basis),
        images: view.images && mapImages(view.images, spanOf(columnsOf(view.images)).convert),
      },
    }),
    residual: gram ? weighImages(images, restrictGram(gram), true) : images,
  };
}
