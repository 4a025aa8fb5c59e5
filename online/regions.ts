import type { Dense } from "../src/base/matrix.ts";
import { Workspace } from "../src/kernels/block.ts";
import type { ReducedModel, Region } from "../src/model/model-data.ts";
import type { Parameter } from "../src/model/parameters.ts";
import type { Evaluation } from "./evaluation.ts";
import { Evaluator } from "./evaluator.ts";

/** The evaluator that answers at a point, with the size of its basis and, in a region, the lift to the global one. */
export interface Answering {
  readonly evaluator: Evaluator;
  readonly size: number;
  readonly lift?: Dense;
}

/** Queries of a model with or without regions. */
export class Regions {
  private readonly parts: (Answering & { readonly box: readonly Parameter[] })[];

  constructor(model: ReducedModel) {
    const workspace = new Workspace();
    const parts: readonly (ReducedModel & Partial<Region>)[] = model.regions ?? [model];
    this.parts = parts.map((part) => ({
      box: part.parameters,
      evaluator: new Evaluator(part, workspace),
      size: part.size,
      lift: part.lift,
    }));
  }

  /** The point must lie in the model's box. On a shared face, the first region serves. */
  find(point: ArrayLike<number>): Answering {
    const { parts } = this;
    if (parts.length === 1) return parts[0];
    return parts.find(({ box }) => box.every(({ min, max }, k) => min <= point[k] && point[k] <= max)) ?? parts[0];
  }

  /** On at most `size` columns. With `warm`, the tolerance that an answer from the last ones has to meet. */
  evaluate(point: ArrayLike<number>, size: number, nested: boolean, warm?: number): Evaluation {
    const part = this.find(point);
    const { evaluator, lift } = part;
    const evaluation =
      size >= part.size ? evaluator.answer(point, warm) : evaluator.at(point, (here) => here.evaluate(size, nested));
    return lift ? { ...evaluation, lift } : evaluation;
  }
}
