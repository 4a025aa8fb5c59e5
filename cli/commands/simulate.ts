import type { Trajectory } from "../../offline/analysis/closed-loop-run.ts";
import type { Simulation, SimulationOptions } from "../../offline/analysis/simulate.ts";
import { withNestedRows } from "../../offline/export/nested-rows.ts";
import { requireCount, requireOption } from "../../src/base/arguments.ts";
import { RbdareError } from "../../src/base/errors.ts";
import { transposeDense } from "../../src/dense/dense.ts";
import type { Problem } from "../../src/model/problem.ts";
import { defineCommand, readAssignments, SHARED } from "../arguments.ts";
import { openProblem } from "../open-problem.ts";
import { EXIT, print, printJson, printNote } from "../output.ts";

const PRINTED_ROWS = 1000;

interface Signal {
  readonly reference: string;
  readonly amplitude: number;
  readonly steps?: number;
  readonly period?: number;
}

async function readSignal(problem: Problem, signal: Signal): Promise<SimulationOptions["reference"]> {
  const { DEFAULT_STEPS } = await import("../../offline/analysis/simulate.ts");
  const { reference, amplitude, steps = DEFAULT_STEPS, period = steps } = signal;
  requireOption(Number.isFinite(amplitude), "--amplitude", amplitude, "a finite number");
  if (signal.period !== undefined) {
    requireCount("--period", period, 2, 1e9);
    requireOption(reference === "square", "--reference", reference, '"square" for --period to apply');
  }
  if (reference === "none") return undefined;
  if (reference === "step") return amplitude;
  if (reference === "square") return (step) => (step % period < period / 2 ? amplitude : -amplitude);
  requireOption(reference.includes("."), "--reference", reference, '"step", "square", "none" or a matrix file');

  const { readMatrix } = await import("../../offline/files/access.ts");
  const { denseFromSparse } = await import("../../src/sparse/sparse.ts");
  const stored = await readMatrix(reference);
  const { rows, columns } = stored;
  const signals = problem.reference?.[0].matrix.columns ?? columns;
  if (rows !== signals && columns !== signals) {
    const message = `the matrix is ${rows} x ${columns}, but needs a column for each of ${signals} reference signals`;
    throw new RbdareError("invalid-matrix", `${reference}: ${message}`);
  }
  const dense = "data" in stored ? stored : denseFromSparse(stored);
  const { columns: length, data } = columns === signals ? transposeDense(dense) : dense;
  return Array.from({ length }, (_, k) => data.slice(k * signals, (k + 1) * signals).map((r) => amplitude * r));
}

function toRows({ reference, reduced, optimal }: Simulation, time?: readonly number[]): (string | number)[][] {
  const numbered = (stem: string, list: number[][]): [string[], number[][]] => [
    (list[0] ?? []).map((_, index) => `${stem}${index + 1}`),
    list,
  ];
  const single = (name: string, list: readonly number[]): [string[], number[][]] => [[name], list.map((x) => [x])];
  const ofRun = (
    prefix: string,
    { outputs, inputs, measurements = [], cost }: Trajectory,
  ): [string[], number[][]][] => [
    numbered(`${prefix}y`, outputs),
    numbered(`${prefix}u`, inputs),
    ...(measurements.length > 0 ? [numbered("sensor", measurements)] : []),
    single(`${prefix}cost`, cost),
  ];
  const groups = [
    single("step", [...reference.keys()]),
    ...(time ? [single("time", time)] : []),
    numbered("r", reference),
    ...ofRun("", reduced),
    ...(optimal ? ofRun("optimal_", optimal) : []),
  ];
  const length = Math.min(...groups.map(([, list]) => list.length));
  const rows = Array.from({ length }, (_, step) => groups.flatMap(([, list]) => list[step]));
  return [groups.flatMap(([names]) => names), ...rows];
}

/** In parts, since the whole may exceed the longest string. */
async function printRows(rows: readonly (string | number)[][]): Promise<void> {
  const { formatTable } = await import("../../src/io/text/table.ts");
  for (let start = 0; start < rows.length; start += PRINTED_ROWS) {
    if (!(await print(formatTable(rows.slice(start, start + PRINTED_ROWS))))) return;
  }
}

export const simulateCommand = defineCommand({
  command: "simulate <model> <problem> [values..]",
  describe: "Run the full-order system under the reduced gain or the compensator, and print one step a row",
  examples: [
    ["simulate model.rbd problem.yaml rigidity=1 effort=0.1 --state x0.csv > run.csv", "start from a given state"],
    ["simulate model.rbd problem.yaml speed=1.2 growth=0.5 --set-point 1", "a compensator under noise"],
  ],
  builder: (yargs) =>
    yargs
      .positional("model", SHARED.model)
      .positional("problem", SHARED.problem)
      .positional("values", SHARED.values)
      .options({
        steps: { type: "number", requiresArg: true, describe: "how many [default: 100, or the reference file's rows]" },
        reference: {
          type: "string",
          requiresArg: true,
          describe: "step, square, none, or a matrix file with a row a step [default: step; with --state, none]",
        },
        amplitude: { type: "number", requiresArg: true, default: 1, describe: "a factor on the reference" },
        period: { type: "number", requiresArg: true, describe: "steps in a period of the square wave [default: all]" },
        state: { type: "string", requiresArg: true, describe: "a matrix file with the initial state [default: zero]" },
        optimal: { type: "boolean", default: false, describe: "also run the optimal full-order gain" },
        step: {
          type: "number",
          requiresArg: true,
          describe: "in continuous time, the length of a step [default: from the slowest pole]",
        },
        order: SHARED.order,
        "set-point": {
          type: "string",
          requiresArg: true,
          describe: "with kind: lqg, values for the outputs to follow, such as 1 or 1,0.5",
        },
        noise: {
          type: "number",
          requiresArg: true,
          describe: "with kind: lqg, a factor on the noise; 0 for none [default: 1]",
        },
        seed: {
          type: "number",
          requiresArg: true,
          describe: "with kind: lqg, another seed gives other noise [default: 0]",
        },
        size: SHARED.size,
        json: SHARED.json,
      }),
  handler: async (options) => {
    const { openModel, simulate } = await import("../../offline/index.ts");
    const { readStateColumns } = await import("../matrix-files.ts");
    const { steps, state, size, optimal, order, noise, seed } = options;
    const targets = options.setPoint?.split(",").map((text) => (text.trim() ? Number(text) : NaN));
    const setPoint = targets?.length === 1 ? targets[0] : targets;
    const values = readAssignments(options.values);
    const model = await openModel(options.model);
    const problem = await openProblem(options.problem);
    const signal = options.reference ?? (problem.reference && state === undefined ? "step" : "none");
    const reference = await readSignal(problem, { ...options, reference: signal });
    const initialState = state === undefined ? undefined : (await readStateColumns(state, problem.states)).data;
    const result = simulate(model, problem, values, {
      steps,
      reference,
      initialState,
      size,
      optimal,
      step: options.step,
      order,
      setPoint,
      noise,
      seed,
    });
    const doubt = result.compensator?.reason;
    if (doubt) printNote(`rbdare: ${doubt}`);
    if (signal === "none" && !initialState && !result.compensator) {
      printNote('rbdare: nothing moves without --state, or a signal that enters through the problem\'s "reference"');
    }
    const { step: length } = result;
    const time = length ? result.reference.map((_, step) => Number((step * length).toPrecision(15))) : undefined;
    const plain = (run: Trajectory | null): object | null => run && { ...run, finalState: [...run.finalState] };
    if (options.json)
      await printJson({
        time,
        ...result,
        compensator: result.compensator && withNestedRows(result.compensator),
        reduced: plain(result.reduced),
        optimal: plain(result.optimal),
      });
    else await printRows(toRows(result, time));
    const overflowed = [result.reduced, result.optimal].find((run) => run?.stopReason === "overflow");
    if (!overflowed) return;
    printNote(`rbdare: the closed loop overflows at step ${overflowed.cost.length}, so the rows end there`);
    process.exitCode = EXIT.notSolved;
  },
});
