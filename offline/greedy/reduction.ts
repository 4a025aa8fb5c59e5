import type { Complex } from "../../src/dense/complex.ts";
import { columnNorms, type Dense, transposeDense } from "../../src/dense/dense.ts";
import { OrthonormalBasis } from "../../src/dense/orthonormal-basis.ts";
import { symmetricEigen } from "../../src/dense/symmetric-eigen.ts";
import type { Block } from "../../src/kernels/block.ts";
import { Workspace } from "../../src/kernels/workspace.ts";
import type { BoundedTerm, ModelData, ReducedModel, ResidualData } from "../../src/model/model-data.ts";
import type { Problem, Term } from "../../src/model/problem.ts";
import { doublingShifts, recursionShifts } from "../../src/riccati/low-rank/poles.ts";
import { type Coordinates, distanceBounds, Projection } from "../../src/riccati/low-rank/projection.ts";
import { gamma } from "../../src/rounding.ts";
import { addProduct, addTransposedProduct } from "../../src/sparse/kernel-product.ts";
import { denseFromSparse, type Sparse } from "../../src/sparse/sparse.ts";
import type { Certification } from "../certificate/certify.ts";
import type { WeightedGram } from "../certificate/weighted-gram.ts";
import type { GammaSpace } from "../estimator/gamma-space.ts";
import { findTimeScale } from "../full-solver.ts";

/** A problem projected onto a growing basis. */
export class Reduction {
  readonly basis: OrthonormalBasis;
  private readonly problem: Problem;
  private readonly projection: Projection;
  private readonly workspace = new Workspace();
  private readonly solver: Pick<ReducedModel, "accuracy" | "timeScale">;
  /** Closed-loop poles that have been met, from which the shifts of the online solver are chosen. */
  readonly poles: Complex[] = [];

  /** `accuracy` is what the online solver stops at. */
  constructor(problem: Problem, accuracy: number = Number.EPSILON) {
    const matrices = (terms: readonly Term<Sparse>[]): Sparse[] => terms.map(({ matrix }) => matrix);
    const terms = { square: matrices([...problem.E, ...problem.A]), B: matrices(problem.B), C: matrices(problem.C) };
    this.problem = problem;
    this.solver = { accuracy, timeScale: findTimeScale(problem) };
    this.basis = new OrthonormalBasis(problem.states);
    this.projection = new Projection(terms, this.basis, new OrthonormalBasis(problem.states), { trackErrors: true });
  }

  /** Returns the number of columns that the basis gained. */
  extend(columns: Dense): number {
    return this.projection.extend(columns).columns;
  }

  toModel({ certificate, gram, uncertified }: Certification, space?: GammaSpace | null): ReducedModel {
    const { problem, projection } = this;
    const { equation, kind, parameters, coefficients, states, inputs, outputs } = problem;
    const label = (terms: readonly Term<Sparse>[], matrices: readonly Dense[]): Term<Dense>[] =>
      terms.map(({ coefficient }, index) => ({ coefficient, matrix: matrices[index] }));
    const dense = (terms: readonly Term<Sparse>[]): Term<Dense>[] =>
      label(
        terms,
        terms.map(({ matrix }) => denseFromSparse(matrix)),
      );
    return {
      equation,
      kind,
      parameters,
      coefficients,
      states,
      inputs,
      outputs,
      size: this.basis.size,
      E: label(problem.E, projection.square),
      A: label(problem.A, projection.square.slice(problem.E.length)),
      B: bounded(problem.B, projection.B),
      C: label(problem.C, projection.C),
      Q: dense(problem.Q),
      R: dense(problem.R),
      shifts: doublingShifts(this.poles),
      recursionShifts: certificate ? recursionShifts(this.poles) : [],
      ...this.solver,
      residual: this.workspace.scope(() => this.residualData(gram)),
      certificate,
      uncertified,
      ...(space && { estimator: space.toData(this.basis) }),
    };
  }

  /** What a model file holds beside the data of a query. */
  finalParts(): Pick<ModelData, "reference" | "observe" | "step" | "interpolation" | "full"> {
    const { E, A, P = null, layout = null, reference, observe, step, interpolation } = this.problem;
    const basis = this.basis.columnsFrom(0);
    const project = (terms: readonly Term<Sparse>[], product: (matrix: Sparse) => Dense): Term<Dense>[] =>
      terms.map(({ coefficient, matrix }) => ({ coefficient, matrix: product(matrix) }));
    return {
      ...(reference && { reference: project(reference, (F) => transposeDense(addTransposedProduct(F, basis))) }),
      ...(observe && { observe: project(observe, (C) => addProduct(C, basis)) }),
      ...(step && { step }),
      ...(interpolation && { interpolation }),
      full: { basis, E, A, P, layout },
    };
  }

  /** U is turned so that UᵀS⁻¹U is diagonal. One residual matrix then gives the Euclidean and the weighted norm. */
  private residualData(gram: WeightedGram | null): ResidualData {
    const { problem, projection, workspace } = this;
    gram?.update(projection.U);
    const { V, weights } = gram
      ? diagonalize(gram, workspace)
      : { V: null, weights: new Float64Array(projection.U.size).fill(1) };
    const turn = (image: Coordinates): Coordinates => {
      const matrix = projection.padded(image);
      if (!V) return { matrix, errors: image.errors };
      return workspace.scope(() => {
        const T = workspace.load(matrix);
        const turned = V.T.times(T);
        const distances = distanceBounds(T.addProduct(V, turned, -1).save(), turned.save());
        return { matrix: turned.save(), errors: image.errors.map((error, j) => error + distances[j]) };
      });
    };
    const images = projection.squareImages.map(turn);
    return {
      E: bounded(problem.E, images),
      A: bounded(problem.A, images.slice(problem.E.length)),
      C: bounded(problem.C, projection.outputImages.map(turn), problem.outputs * problem.C.length),
      weights,
      weightBound: Math.max(...weights, (1 + gamma(4)) / Math.sqrt(gram?.least ?? 1)),
    };
  }
}

/** Adds the rounding of a query, which sums the terms and then combines `combined` columns, by default all. */
function bounded(terms: readonly Term<Sparse>[], parts: readonly Coordinates[], combined?: number): BoundedTerm[] {
  return terms.map(({ coefficient }, index) => {
    const { matrix, errors } = parts[index];
    const rounding = gamma(terms.length + 2 * (combined ?? 0) + matrix.columns + 4);
    return { coefficient, matrix, errors: columnNorms(matrix).map((length, j) => errors[j] + rounding * length) };
  });
}

/** V with VᵀUᵀS⁻¹UV ⪯ diag(weights)². Gershgorin's theorem takes care of what is left off the diagonal. */
function diagonalize(gram: WeightedGram, workspace: Workspace): { V: Block; weights: Float64Array } {
  const G = workspace.load(gram.matrix).symmetrize();
  const V = symmetricEigen(G).vectors;
  const turned = workspace.zeros(G.rows, G.rows).addSymmetricProduct(V.T, G.times(V));
  const slack = 1.001 * gram.error + 2 * gamma(2 * G.rows) * G.rows * G.norm();
  const weights = new Float64Array(G.rows).map((_, j) => {
    let sum = slack;
    for (let i = 0; i < G.rows; i++) sum += Math.abs(turned.get(i, j));
    return Math.sqrt(sum);
  });
  return { V, weights };
}
