import type { Matrix } from "ml-matrix";
import { toMatrix } from "../../dense/matrix-input.ts";
import type { Block } from "../../kernels/block.ts";

/**
 * "converged": the stopping rule met the tolerance. "stalled": rounding errors keep it a little above, and the best
 * iterate is returned. "direct": the method does not iterate.
 */
export type StopReason = "converged" | "stalled" | "direct";

/** How an iteration went. */
export interface Progress {
  /** The updates after the start. */
  readonly iterations: number;
  readonly stopReason: StopReason;
  /** What the stopping rule measured at the start and after each update. */
  readonly history: number[];
}

export interface Residual {
  /** The Frobenius norm of the difference of the two sides, over all equations of a system. */
  readonly residual: number;
  /** `residual` over the sum of the norms of the terms; for a system, the largest such ratio. */
  readonly relativeResidual: number;
}

/** What every solver returns beside the solution's matrices, which keep their letters. */
export interface EquationResult<Method extends string = string> extends Progress, Residual {
  readonly method: Method;
}

/** The progress of a method that does not iterate. */
export function direct(): Progress {
  return { iterations: 0, stopReason: "direct", history: [] };
}

/** a / b, where 0 / 0 is 0. */
export function ratio(a: number, b: number): number {
  return a === 0 ? 0 : a / b;
}

/** The residual of one or more equations, each given as the terms that should add up to zero. */
export function residualOf(...equations: (readonly Block[])[]): Residual {
  let residual = 0;
  let relativeResidual = 0;
  for (const terms of equations) {
    const { workspace, rows, columns } = terms[0];
    const norm = workspace.scope(() =>
      terms.reduce((sum, term) => sum.add(term), workspace.zeros(rows, columns)).norm(),
    );
    residual = Math.hypot(residual, norm);
    relativeResidual = Math.max(relativeResidual, norm === 0 ? 0 : norm / terms.reduce((sum, M) => sum + M.norm(), 0));
  }
  return { residual, relativeResidual };
}

/** The common fields of a result. */
export function report<Method extends string>(
  method: Method,
  { iterations, stopReason, history }: Progress,
  { residual, relativeResidual }: Residual,
): EquationResult<Method> {
  return { residual, relativeResidual, method, iterations, stopReason, history };
}

/** Copies outside the workspace, under the same names. */
export function toMatrices<Name extends string>(blocks: Readonly<Record<Name, Block>>): Record<Name, Matrix> {
  const entries = Object.entries<Block>(blocks).map(([name, block]) => [name, toMatrix(block)]);
  return Object.fromEntries(entries);
}
