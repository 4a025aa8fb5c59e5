import type { Dense } from "../../src/base/matrix.ts";
import { roundoff } from "../../src/base/rounding.ts";
import type { Complex } from "../../src/dense/complex.ts";
import { denseColumns, mapDense, resizeDense, transposeDense } from "../../src/dense/dense.ts";
import { OrthonormalBasis } from "../../src/dense/orthonormal-basis.ts";
import type { Certificate } from "../../src/model/certificate.ts";
import type { BoundedTerm, ReducedModel, ResidualData } from "../../src/model/model-data.ts";
import { mapTerms, type Term, type Terms } from "../../src/model/problem.ts";
import { doublingShifts, recursionShifts } from "../../src/riccati/reduced/shifts.ts";
import { type Coordinates, Projection } from "../../src/riccati/sparse/krylov/projection.ts";
import { type Sparse, sparseFromDense } from "../../src/sparse/sparse.ts";
import type { Form, Plant, UserView } from "./form.ts";
import { findTimeScale } from "./full-solver.ts";
import { outlineOf, smallTerms } from "./model-parts.ts";
import { mapImages, weighImages } from "./residual-coordinates.ts";
import { bounded, UserImages } from "./user-images.ts";
import type { WeightedGram } from "./weighted-gram.ts";

export interface Certification {
  readonly certificate: Certificate | null;
  readonly gram: WeightedGram | null;
  readonly uncertified: string | null;
  /** The virtual sensors F of the certificate, as columns. */
  readonly virtualSensors?: Dense;
}

/** A basis that the greedy algorithm can grow, and the reduced model on it. */
export interface Projector extends Form {
  readonly basis: OrthonormalBasis;
  /** Returns the number of columns that the basis gained. */
  extend(columns: Dense, room?: number): number;
  /** From the coordinates of the basis to the states of the plant. */
  expand(reduced: Dense): Dense;
  toModel(certification: Certification, isDraft?: boolean): ReducedModel;
}

/** A problem projected onto a growing basis W: the Galerkin condition (6) of the paper, term by term (section 3). */
export class Reduction implements Projector {
  readonly basis: OrthonormalBasis;
  private readonly projection: Projection;
  /** Whether models hold their images twice, which is slower to query and has a lower floor of rounding. */
  readonly isApart: boolean;
  private readonly solver: Pick<ReducedModel, "accuracy" | "boundAccuracy" | "timeScale">;
  /** Closed-loop poles that have been met, from which the shifts of the online solver are chosen. */
  readonly poles: Complex[] = [];

  readonly problem: Plant;
  readonly view?: UserView;
  private readonly userImages?: UserImages;
  private readonly algebraic: number[] = [];

  /** `accuracy` is what the online solver stops at. */
  constructor(
    { problem, view }: Form,
    {
      accuracy = Number.EPSILON,
      boundAccuracy = accuracy,
      virtualSensors,
      isApart = false,
    }: { accuracy?: number; boundAccuracy?: number; virtualSensors?: Dense; isApart?: boolean } = {},
  ) {
    const matrices = (terms: Terms): Sparse[] => terms.map(({ matrix }) => matrix);
    const { ports } = problem;
    const C = [
      ...matrices([...problem.C, ...(ports?.C ?? [])]),
      ...(virtualSensors ? [sparseFromDense(transposeDense(virtualSensors))] : []),
    ];
    const terms = {
      square: matrices([...problem.E, ...problem.A]),
      B: matrices([...problem.B, ...(ports?.B ?? [])]),
      C,
    };
    this.problem = problem;
    this.view = view;
    this.isApart = isApart || view?.changesStates === true;
    this.solver = { accuracy, ...(boundAccuracy < accuracy && { boundAccuracy }), timeScale: findTimeScale(problem) };
    this.basis = new OrthonormalBasis(problem.states);
    this.projection = new Projection(terms, this.basis, new OrthonormalBasis(problem.states), { trackErrors: true });
    if (view?.changesSolution || view?.changesStates) this.userImages = new UserImages(view);
  }

  /** Algebraic states get columns of their own. */
  extend(columns: Dense, room: number = Infinity): number {
    const { basis, projection, problem } = this;
    const start = basis.size;
    const add = (M: Dense): void => {
      const added = projection.extend(denseColumns(M, 0, Math.min(M.columns, start + room - basis.size)));
      this.userImages?.extend(added);
    };
    if (!problem.algebraic) add(columns);
    else {
      const differential = resizeDense(
        resizeDense(columns, problem.states - problem.algebraic, columns.columns),
        problem.states,
        columns.columns,
      );
      add(mapDense(columns, (entry, k) => entry - differential.data[k]));
      this.algebraic.push(...Array.from({ length: basis.size - start }, (_, k) => start + k));
      add(differential);
    }
    return basis.size - start;
  }

  expand(reduced: Dense): Dense {
    return this.basis.expand(reduced);
  }

  /** A draft is quicker to make. It holds the images twice: in the norm of the certificate, and in the user's. */
  toModel({ certificate, gram, uncertified }: Certification, isDraft: boolean = false): ReducedModel {
    const { problem, projection, images } = this;
    gram?.update(projection.U);

    const { ports } = problem;
    const view = this.userImages?.toData();

    const shown =
      view?.images ??
      (gram && (isDraft || this.isApart)
        ? mapImages({ E: images.E, A: images.A, C: images.C }, (image) => image)
        : undefined);

    const label = (terms: readonly Term<Sparse>[], matrices: readonly Dense[]): Term<Dense>[] =>
      mapTerms(terms, (_, index) => matrices[index]);
    return {
      ...outlineOf({ problem, view: this.view }),
      size: this.basis.size,
      E: label(problem.E, projection.square),
      A: label(problem.A, projection.square.slice(problem.E.length)),
      B: bounded(problem.B, projection.B),
      C: label(problem.C, projection.C),
      ...smallTerms(problem),
      ...(ports && {
        ports: {
          inputs: ports.inputs,
          outputs: ports.outputs,
          ...smallTerms(ports),
          B: bounded(ports.B, projection.B.slice(problem.B.length)),
          C: label(ports.C, projection.C.slice(problem.C.length)),
        },
      }),
      shifts: doublingShifts(this.poles),
      recursionShifts: certificate ? recursionShifts(this.poles) : [],
      ...this.solver,
      ...(isDraft && { isDraft }),
      ...(problem.algebraic && { algebraic: [...this.algebraic] }),
      ...((view || shown) && { view: { ...view, images: shown } }),
      residual: gram ? weighImages(images, gram, !shown) : mapImages(images, (image) => image),
      certificate,
      uncertified,
    };
  }

  /** The images in the coordinates of U, before the rounding of a query. */
  private get images(): ResidualData {
    const { problem, projection } = this;
    const label = (terms: Terms, images: readonly Coordinates[]): BoundedTerm[] =>
      terms.map(({ coefficient }, k) => ({
        coefficient,
        matrix: projection.padded(images[k]),
        errors: Float64Array.from(images[k].errors),
      }));
    const { ports } = problem;
    const projected = projection.C[problem.C.length + (ports?.C.length ?? 0)];
    const [image] = label([{ ...problem.C[0], coefficient: 0 }], projection.outputImages.slice(-1));
    return {
      ...(projected && { virtualSensors: { image, projected } }),
      E: label(problem.E, projection.squareImages),
      A: label(problem.A, projection.squareImages.slice(problem.E.length)),
      C: label(problem.C, projection.outputImages),
      ...(ports && { ports: label(ports.C, projection.outputImages.slice(problem.C.length)) }),
      weights: new Float64Array(projection.U.size).fill(1),
      weightBound: 1 + roundoff(4),
    };
  }
}
