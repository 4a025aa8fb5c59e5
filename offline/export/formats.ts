import { parse } from "node:path";
import { requireOption } from "../../src/base/arguments.ts";
import { RbdareError } from "../../src/base/errors.ts";
import { transposeAsDense } from "../../src/base/matrix.ts";
import { transposeDense } from "../../src/dense/dense.ts";
import { writeMat } from "../../src/io/matrices/mat.ts";
import { putVariable } from "../files/mat-variables.ts";
import { cHeader } from "./c-header.ts";
import type { Deployment } from "./deployment.ts";
import { withNestedRows } from "./nested-rows.ts";

const FORMATS = [".json", ".mat", ".h"];

/** @throws RbdareError unless the name ends in one of the formats. */
export function exportFormat(path: string): string {
  const format = parse(path).ext.toLowerCase();
  requireOption(FORMATS.includes(format), "the file to write", `"${path}"`, "a name that ends in .json, .mat or .h");
  return format;
}

/** The variables go beside the others of `host`, if the file is there already. */
function matFile({ matrices, figures, sampleTime, stabilizing }: Deployment, host?: Uint8Array): Uint8Array {
  const scalars = Object.entries({ Ts: sampleTime, stabilizing: Number(stabilizing === true), ...figures });
  const variables = [
    ...Object.entries(matrices).map(([name, M]) => writeMat(transposeDense(transposeAsDense(M)), name)),
    ...scalars.map(([name, value]) =>
      writeMat({ rows: 1, columns: 1, data: Float64Array.of(value ?? Infinity) }, name),
    ),
  ];
  return [...(host ? [host] : []), ...variables].reduce((file, variable) => putVariable(file, variable));
}

/** The content of the file `path`. `host` is its present content, if it has any. */
export function encodeDeployment(deployment: Deployment, path: string, host?: Uint8Array): Uint8Array {
  const format = exportFormat(path);
  if (format === ".mat") return matFile(deployment, host);
  const { matrices, figures, isSound: _, ...facts } = deployment;
  if (format === ".h" && facts.kind === "lqg" && !facts.sampleTime) {
    const message =
      'a C header takes steps, but this compensator is in continuous time. Give --step, or use "discretize" in the problem, which also gives a proof for the sampled loop';
    throw new RbdareError("invalid-argument", message);
  }
  const text =
    format === ".h"
      ? cHeader(deployment, parse(path).name)
      : `${JSON.stringify({ ...facts, ...figures, ...withNestedRows(matrices) }, null, 2)}\n`;
  return new TextEncoder().encode(text);
}
