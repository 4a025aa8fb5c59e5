import { RbdareError, unless } from "../src/base/errors.ts";
import { type Block, Workspace } from "../src/kernels/block.ts";
import { compileCoefficients } from "../src/model/affine.ts";
import type { ReducedModel } from "../src/model/model-data.ts";
import { ErrorEstimator } from "./bounds/estimated.ts";
import { type Evaluation, relativeBound } from "./evaluation.ts";
import { PointEvaluator } from "./point-evaluator.ts";
import { makeResident, ReducedSystem, type ResidentModel } from "./solve/reduced-system.ts";
import { solveWeighted } from "./solve/solution.ts";
import { loadStarts } from "./solve/stored-starts.ts";
import { WarmStart } from "./solve/warm-start.ts";
import { evaluateWhole } from "./whole/evaluate.ts";

interface Answer {
  readonly X: Block;
  readonly found: Evaluation;
}

/** Assembles, solves and bounds. The one implementation behind queries and the greedy sweep. */
export class Evaluator {
  readonly coefficients: (point: ArrayLike<number>) => number[];
  private readonly resident: ResidentModel;
  private readonly estimator?: ErrorEstimator;
  private readonly startAt?: (point: ArrayLike<number>) => Block;
  private warmStart?: WarmStart;

  constructor(
    readonly model: ReducedModel,
    readonly workspace: Workspace = new Workspace(),
  ) {
    this.coefficients = compileCoefficients(model);
    this.resident = makeResident(model, workspace);
    this.startAt = model.starts && loadStarts(model, model.starts, workspace);
    this.estimator = model.estimator && new ErrorEstimator(workspace, model.estimator);
  }

  /** The reduced equation at a point. Call it inside a scope of the workspace. */
  assemble(point: ArrayLike<number>): ReducedSystem {
    return new ReducedSystem(this.resident, this.thetaAt(point));
  }

  /** Runs `work` on the equation at a point, and then frees its memory. */
  at<Result>(point: ArrayLike<number>, work: (here: Pick<PointEvaluator, "evaluate">) => Result): Result {
    const { resident, workspace } = this;
    if (!resident.model.whole) return workspace.scope(() => work(this.open(point)));
    const theta = this.thetaAt(point);
    return work({
      evaluate: (size = resident.model.size) => workspace.scope(() => evaluateWhole(resident, theta, size)),
    });
  }

  /** The solvers at a point. Call it inside a scope of the workspace. */
  open(point: ArrayLike<number>): PointEvaluator {
    return new PointEvaluator(this.assemble(point), point, this.estimator);
  }

  private thetaAt(point: ArrayLike<number>): number[] {
    const theta = this.coefficients(point);
    const broken = theta.findIndex((value) => !Number.isFinite(value));
    if (broken < 0) return theta;
    const message = `the coefficient ${this.resident.model.coefficients[broken]} is ${theta[broken]} at this point`;
    throw new RbdareError("invalid-parameter", message);
  }

  /**
   * Evaluates the whole basis, from the stored starts where they serve. With `warm` the point is the next of a path, and
   * an answer that starts from the last ones stands if it is certified to within that tolerance.
   */
  answer(point: ArrayLike<number>, warm: number = 0): Evaluation {
    const { model } = this.resident;
    const { size, parameters, accuracy, starts } = model;
    if (!model.certificate) return this.at(point, (here) => here.evaluate());
    if (warm) this.warmStart ??= new WarmStart(this.workspace, size, parameters);
    const warmStart = warm ? this.warmStart : undefined;
    return this.workspace.scope(() => {
      const here = this.open(point);
      if (!here.inequality) return here.evaluate();
      const attempt = (X: Block, limit: number): Answer | null => {
        const found = unless(null, () => here.evaluate(size, false, X));
        return found && relativeBound(found) <= limit ? { X, found } : null;
      };
      const guess = warmStart?.guess(point, accuracy);
      const guessed = guess?.limit && attempt(guess.X, Math.min(guess.limit, warm));
      if (guessed) return guessed.found;
      const refined = (): Answer | null => {
        if (!guess || !warmStart) return null;
        const isRefined = unless(null, () => warmStart.refine(here.system.weighted(size), guess.X, accuracy));
        const answer = isRefined ? attempt(guess.X, warm) : null;
        if (!answer) warmStart.reject();
        return answer;
      };
      const solved = (): Answer => {
        const X = solveWeighted(model, here.system.weighted(size), here.truncation);
        return { X, found: here.evaluate(size, false, X) };
      };
      const { X, found } =
        (starts && this.startAt && attempt(this.startAt(point), starts.limit)) || refined() || solved();
      warmStart?.record(X, relativeBound(found));
      return found;
    });
  }
}
