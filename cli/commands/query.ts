import { withNestedRows } from "../../offline/export/nested-rows.ts";
import { defineCommand, readAssignments, SHARED } from "../arguments.ts";
import { describeCompensator, describeInterpolation } from "../model-facts.ts";
import { printJson, printTable } from "../output.ts";

export const queryCommand = defineCommand({
  command: "query <model> [values..]",
  describe: "Solve the reduced model at one point, with its error bounds",
  examples: [["query model.rbd rigidity=1 effort=0.1 --gain K.mtx", "show the bounds, and write the gain"]],
  builder: (yargs) =>
    yargs
      .positional("model", SHARED.model)
      .positional("values", SHARED.values)
      .options({
        json: SHARED.json,
        gain: SHARED.gain,
        factor: SHARED.factor,
        size: SHARED.size,
        nested: SHARED.nested,
        order: SHARED.order,
        state: {
          type: "string",
          requiresArg: true,
          describe: "bound the cost lost from the initial state in this file",
        },
      }),
  outputs: async ({ gain, factor }) => (await import("../matrix-files.ts")).matrixOutputs({ gain, factor }),
  handler: async (options) => {
    const { openModel } = await import("../../offline/files/model-files.ts");
    const { readStateColumns, describeOutputs, writeOutputs } = await import("../matrix-files.ts");
    const { size, nested, state } = options;
    const model = await openModel(options.model);
    const result = model.query(readAssignments(options.values), { size, nested });
    const costBound =
      state === undefined ? undefined : result.costBound((await readStateColumns(state, model.states)).data);
    const { order } = options;
    const compensator = model.sensors || order !== undefined ? result.compensator({ order }) : undefined;
    await writeOutputs(options, result);
    if (options.json)
      return printJson({ ...result, costBound, compensator: compensator && withNestedRows(compensator) });
    await printTable([
      ["status", result.status],
      ...(result.reason ? [["reason", result.reason]] : []),
      ["basis size", result.size],
      ["norm of X", result.norm],
      ["residual", result.residual],
      ["error bound", result.errorBound],
      ["relative error bound", result.relativeErrorBound],
      ["norm of the gain", result.gainNorm],
      ["gain error bound", result.gainErrorBound],
      ["relative gain error bound", result.relativeGainErrorBound],
      ...(state === undefined ? [] : [["lost cost bound", costBound]]),
      ["stabilizing", result.stabilizing ? "proven" : "not proven"],
      ...(compensator ? describeCompensator(compensator) : []),
      ...describeInterpolation(result),
      ...describeOutputs(options),
    ]);
  },
});
