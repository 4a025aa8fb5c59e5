import type { BuildProgress } from "../offline/build-options.ts";
import { SHARED } from "./arguments.ts";
import { defineCommand } from "./command.ts";
import { describeModel, modelFacts } from "./model-facts.ts";
import { EXIT, formatCell, formatPoint, printJson, printNote, printTable } from "./output.ts";

function showProgress(progress: BuildProgress): void {
  if (progress.stage === "certificate") {
    printNote("working out the certificate");
    return;
  }
  const { step, size, worst, point } = progress;
  const bound = worst === null ? "none" : worst.toExponential(1);
  printNote(
    `step ${`${step}`.padEnd(3)} N = ${`${size}`.padEnd(4)} worst bound ${bound.padEnd(7)} ${formatPoint(point)}`,
  );
}

export const buildCommand = defineCommand({
  command: "build <problem>",
  describe: "Build a certified reduced model",
  builder: (yargs) =>
    yargs
      .positional("problem", SHARED.problem)
      .options({
        output: {
          alias: "o",
          type: "string",
          requiresArg: true,
          demandOption: true,
          describe: "the model file to write",
        },
        tol: {
          type: "number",
          requiresArg: true,
          default: 1e-4,
          describe: "the largest relative error bound over the box",
        },
        workers: SHARED.workers,
        "max-size": { type: "number", requiresArg: true, describe: "the most basis columns [default: 500]" },
        "snapshots-per-round": {
          type: "number",
          requiresArg: true,
          describe: "full solutions in each round [default: 2]",
        },
        compact: {
          type: "boolean",
          default: false,
          describe: "leave out the parts of size n: bounds work, gains do not",
        },
        quiet: { alias: "q", type: "boolean", default: false, describe: "show no progress" },
        json: SHARED.json,
        indicator: {
          choices: ["bound", "residual"] as const,
          describe: "what steers the greedy, and what --tol refers to",
        },
        "training-grid": {
          type: "number",
          requiresArg: true,
          describe: "train on a fixed grid of this many points a side",
        },
        "pod-energy": {
          type: "number",
          requiresArg: true,
          describe: "the share of energy kept in a step; 0 adds one mode",
        },
        "initial-basis": { type: "string", requiresArg: true, describe: "a matrix file with columns to start from" },
      })
      .group(["indicator", "training-grid", "pod-energy", "initial-basis"], "The paper's greedy algorithm:"),
  handler: async (options) => {
    const { buildModel, loadProblem, saveModel } = await import("../offline/index.ts");
    const { checkWritable } = await import("../offline/files.ts");
    const { readStateColumns } = await import("./matrix-files.ts");
    const { transposeAsRowMajor } = await import("../online/full-order.ts");
    const { transposeDense } = await import("../src/dense/dense.ts");
    const { output, tol, workers, maxSize, snapshotsPerRound, indicator, trainingGrid, podEnergy, initialBasis } =
      options;
    await checkWritable(output);
    const problem = await loadProblem(options.problem);
    const start = initialBasis === undefined ? undefined : await readStateColumns(initialBasis, problem.states);
    const model = await buildModel(problem, {
      ...{ tolerance: tol, workers, maxSize, snapshotsPerRound, indicator, grid: trainingGrid, podEnergy },
      initialBasis: start && transposeAsRowMajor(transposeDense(start)),
      onProgress: options.quiet ? undefined : showProgress,
    });
    await saveModel(model, output, { compact: options.compact });
    const facts = modelFacts(model);
    if (options.json) printJson({ output, ...facts });
    else printTable([["model", output], ...describeModel(facts)]);
    const { stop, worst } = model.build;
    if (stop === "tolerance") return;
    const cause = stop === "size-limit" ? "the basis is at --max-size" : "a larger basis would not lower it";
    printNote(
      `rbdare: the tolerance ${tol} was not reached: the worst value is ${formatCell(worst ?? "not finite")}, and ${cause}. The best model is written.`,
    );
    process.exitCode = EXIT.notSolved;
  },
});
