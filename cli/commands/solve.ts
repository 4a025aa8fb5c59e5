import { defineCommand, readAssignments, SHARED } from "../arguments.ts";
import { describeInterpolation } from "../model-facts.ts";
import { openProblem } from "../open-problem.ts";
import { printJson, printNote, printTable } from "../output.ts";
import { withProgress } from "../progress.ts";

export const solveCommand = defineCommand({
  command: "solve <problem> [values..]",
  describe: "Solve the full-order equation at one point",
  examples: [["solve problem.yaml rigidity=1 effort=0.1 --gain K.mtx", "write the exact gain, with no model"]],
  builder: (yargs) =>
    yargs
      .positional("problem", SHARED.problem)
      .positional("values", SHARED.values)
      .options({
        json: SHARED.json,
        gain: SHARED.gain,
        factor: SHARED.factor,
        tol: { type: "number", requiresArg: true, default: 1e-11, describe: "the relative residual to reach" },
        "check-stability": {
          type: "boolean",
          default: true,
          describe: "look for unstable modes that the cost does not see",
        },
      }),
  outputs: async ({ gain, factor }) => (await import("../matrix-files.ts")).matrixOutputs({ gain, factor }),
  handler: async (options) => {
    const { solveProblem } = await import("../../offline/analysis/solve-problem.ts");
    const { describeOutputs, writeOutputs } = await import("../matrix-files.ts");
    const values = readAssignments(options.values);
    const { problem, result } = await withProgress("solving", async () => {
      const problem = await openProblem(options.problem);
      return {
        problem,
        result: solveProblem(problem, values, { tolerance: options.tol, checkStability: options.checkStability }),
      };
    });
    for (const notice of result.notices ?? []) printNote(`rbdare: ${notice}`);
    await writeOutputs(options, result);
    if (result.closedLoop === "undecided") {
      printNote("rbdare: the closed loop has eigenvalues too near the stability boundary to confirm that it is stable");
    }
    if (options.json) return printJson({ states: problem.states, ...result });
    await printTable([
      ["states", problem.states],
      ["norm of X", result.norm],
      ["trace of X", result.trace],
      ["rank", result.rank],
      ["norm of the gain", result.gainNorm],
      ["residual", result.residual],
      ["relative residual", result.relativeResidual],
      ["stop reason", result.stopReason],
      ["closed loop", result.closedLoop],
      ...describeInterpolation(result),
      ...describeOutputs(options),
    ]);
  },
});
