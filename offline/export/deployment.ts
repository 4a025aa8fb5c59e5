import type { Compensator } from "../../online/compensator/compensator.ts";
import { stepMatrix } from "../../online/compensator/runner.ts";
import type { Model } from "../../online/model.ts";
import { requireOption } from "../../src/base/arguments.ts";
import { type RowMajorMatrix, transposeAsDense, transposeAsRowMajor } from "../../src/base/matrix.ts";
import { withWorkspace } from "../../src/kernels/shared-workspace.ts";
import { namePoint, type ParameterValues, readPoint } from "../../src/model/parameters.ts";
import { modelData } from "../files/model-files.ts";

export interface ExportOptions {
  readonly order?: number;
  /** For a compensator in continuous time: the sample time to discretize it at. */
  readonly step?: number;
}

/** A controller at one point, as all formats write it. */
export interface Deployment {
  readonly kind: Model["kind"];
  readonly parameters: ParameterValues;
  /** 0 in continuous time, and 1 for a plant that came in discrete time. */
  readonly sampleTime: number;
  /** K, L, or those of a compensator. */
  readonly matrices: Readonly<Record<string, RowMajorMatrix>>;
  readonly figures: Readonly<Record<string, number | null>>;
  readonly stabilizing: true | null;
  readonly reason: string | null;
  /** Whether all that lacks a proof is the sampling of a continuous compensator. */
  readonly isSound: boolean;
}

/** The blocks of `stepMatrix`. */
function sample(compensator: Compensator, step: number): Record<string, RowMajorMatrix> {
  const { order, B, Br, C } = compensator;
  return withWorkspace((workspace) => {
    const M = workspace.load(transposeAsDense(stepMatrix(compensator, step)));
    const block = (row: number, rows: number, column: number, columns: number): RowMajorMatrix =>
      transposeAsRowMajor(M.part(column, row, columns, rows).save());
    const blocks = (row: number, rows: number): RowMajorMatrix[] => [
      block(row, rows, 0, order),
      block(row, rows, order, B.columns),
      block(row, rows, order + B.columns, Br.columns),
    ];
    const [upper, lower] = [blocks(0, order), blocks(order, C.rows)];
    return { A: upper[0], B: upper[1], C: lower[0], D: lower[1], Br: upper[2], Dr: lower[2] };
  });
}

/** @throws RbdareError if an option does not suit the model, or the query fails. */
export function deploy(model: Model, values: ParameterValues, { order, step }: ExportOptions): Deployment {
  const { kind, equation } = model;
  if (step !== undefined) {
    requireOption(
      kind === "lqg" && equation === "care",
      "the step",
      step,
      "left out, except for a compensator in continuous time",
    );
    requireOption(step > 0 && step < Infinity, "the step", step, "above 0");
  }
  const result = model.query(values);
  const parameters = namePoint(model.parameters, readPoint(model.parameters, values));
  const shared = { kind, parameters, sampleTime: step ?? (equation === "care" ? 0 : (modelData(model).step ?? 1)) };
  if (kind !== "lqg" && order === undefined) {
    const { gainErrorBound, relativeGainErrorBound, stabilizing } = result;
    const reason = stabilizing ? null : (result.reason ?? "the gain is not proven to stabilize");
    const matrices = { [kind === "filter" ? "L" : "K"]: result.gain() };
    return {
      ...shared,
      matrices,
      figures: { gainErrorBound, relativeGainErrorBound },
      stabilizing,
      reason,
      isSound: stabilizing === true,
    };
  }
  const compensator = result.compensator({ order });
  const { A, B, C, D, Br, Dr, stabilizing, reason, ...figures } = compensator;
  const isSound = stabilizing === true;
  if (!step) return { ...shared, matrices: { A, B, C, D, Br, Dr }, figures, stabilizing, reason, isSound };
  return {
    ...shared,
    matrices: sample(compensator, step),
    figures: { ...figures, costBound: null },
    stabilizing: null,
    reason:
      reason ??
      `the compensator is proven in continuous time, but not as sampled every ${step}. "discretize" in the problem gives a proof for the sampled loop`,
    isSound,
  };
}
