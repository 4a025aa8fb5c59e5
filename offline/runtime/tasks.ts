import { Regions } from "../../online/regions.ts";
import { type QuerySummary, summarize } from "../../online/result.ts";
import type { Dense } from "../../src/base/matrix.ts";
import type { ReducedModel } from "../../src/model/model-data.ts";
import type { FullOptions } from "../../src/riccati/sparse/krylov/solver.ts";
import type { Analysis } from "../../src/sparse/analysis.ts";
import { type CornerResult, CornerSolver, type CornerTask } from "../certificate/corner.ts";
import { type DefiniteWeight, makeDefinite, type Weight, WeightFamily } from "../certificate/weight.ts";
import { type GammaSample, sampleGamma } from "../gamma/dominant-directions.ts";
import type { Snapshot } from "../reduction/descriptor.ts";
import type { Form } from "../reduction/form.ts";
import { FullSolver, type LoopData } from "../reduction/full-solver.ts";
import { checkGain, type GainCheck } from "../reduction/gain-check.ts";
import { type Indication, indicate, type Steering, withEvaluator } from "../reduction/indicator.ts";
import { solveAll } from "../reduction/solve-all.ts";
import { UserSolver } from "../reduction/user-solver.ts";
import { captureOutcome, type Outcome } from "./outcome.ts";

/** What every task of a build shares. Each worker gets it once. */
export interface TaskContext extends Form {
  readonly analysis: Analysis;
  /** For the task `check`. */
  readonly clean?: Form;
}

/**
 * The units of offline work. Inputs and outputs are plain data, and an output depends on the input and the context
 * alone. That makes a build independent of how many workers there are, and of which one takes what.
 */
export interface Tasks {
  snapshot(input: FullOptions & { point: readonly number[]; form?: string }): Snapshot;
  /** A factor of the T of the closed-loop proof. */
  loop(input: LoopData & { point: readonly number[] }): Snapshot;
  /** The solution in the user's own states, and how a given gain does. */
  check(input: { point: readonly number[]; gain: Dense | null }): GainCheck;
  weight(input: Weight): DefiniteWeight | null;
  corner(input: CornerTask): CornerResult;
  /** `null` where the equation has no solution, or γ does not settle. */
  gamma(input: { point: readonly number[] }): GammaSample | null;
  sweep(input: { model: ReducedModel; points: readonly (readonly number[])[]; steering: Steering }): Indication[];
  /** The lower triangle of the reduced X at each point, as a column. `null` if one has none. */
  solutions(input: { model: ReducedModel; points: readonly (readonly number[])[] }): Dense | null;
  query(input: {
    model: ReducedModel;
    points: readonly (readonly number[])[];
    size: number;
    nested: boolean;
  }): Outcome<QuerySummary>[];
}

export type TaskKind = keyof Tasks;
export type TaskInput<Kind extends TaskKind> = Parameters<Tasks[Kind]>[0];
export type TaskOutput<Kind extends TaskKind> = ReturnType<Tasks[Kind]>;

/** Where tasks run. */
export interface TaskRunner {
  /** How many tasks run at once. It may shape how work is cut up, but never a result. */
  readonly concurrency: number;
  run<Kind extends TaskKind>(kind: Kind, input: TaskInput<Kind>): Promise<TaskOutput<Kind>>;
  close(): Promise<void>;
}

/** Above this many states, a worker holds the factorizations of only one kind of task at a time. */
const LARGE = 5e4;

/** The function that carries out tasks, with the solvers that it keeps between them. Queries need no context. */
export function createExecutor(
  context: TaskContext | null,
): <Kind extends TaskKind>(kind: Kind, input: TaskInput<Kind>) => TaskOutput<Kind> {
  const form = context ?? ({} as TaskContext);
  const { problem, analysis } = form;
  let userSolver: UserSolver | undefined;
  let fullSolver: FullSolver | undefined;
  let cornerSolver: CornerSolver | undefined;
  let weights: { key: string; family: WeightFamily } | undefined;
  /** Every task of the certificate begins here. */
  const familyOf = ({ theta }: Weight): WeightFamily => {
    if (problem.states > LARGE) fullSolver = undefined;
    if (weights?.key !== `${theta}`) weights = { key: `${theta}`, family: new WeightFamily(problem, theta) };
    return weights.family;
  };
  const solver = (): FullSolver => {
    if (problem.states > LARGE) cornerSolver = weights = undefined;
    fullSolver ??= new FullSolver(problem, analysis);
    return fullSolver;
  };
  const tasks: Tasks = {
    snapshot: ({ point, ...options }) => solver().solve(point, { ...options, anyUnits: true }),
    loop: ({ point, ...data }) => solver().solveLoop(point, data),
    check: ({ point, gain }) => {
      userSolver ??= new UserSolver(form, form.clean ?? form, analysis);
      return checkGain(userSolver, point, gain);
    },
    weight: (candidate) => makeDefinite(familyOf(candidate), analysis.order, candidate),
    corner: (task) => {
      const family = familyOf(task.weight);
      cornerSolver ??= new CornerSolver(form, analysis.order);
      return cornerSolver.solve(task, family);
    },
    gamma: ({ point }) => {
      const outcome = captureOutcome(() => {
        const { gain, poles } = tasks.snapshot({ point, tolerance: 1e-12, checkStability: true });
        return sampleGamma({ ...(fullSolver as FullSolver).assemble(point), gain }, analysis.order, poles);
      });
      return "value" in outcome ? outcome.value : null;
    },
    sweep: ({ model, points, steering }) =>
      withEvaluator(model, (evaluator) => points.map((point) => indicate(evaluator, point, steering))),
    solutions: ({ model, points }) => withEvaluator(model, (evaluator) => solveAll(evaluator, points)),
    query: ({ model, points, size, nested }) => {
      const regions = new Regions(model);
      return points.map((point) => captureOutcome(() => summarize(regions.evaluate(point, size, nested))));
    },
  };
  return (kind, input) => (tasks[kind] as (input: unknown) => never)(input);
}

/** Runs `work` on as many slices of `items` as the runner can take at once, and joins the results in order. */
export async function runInSlices<Item, Result>(
  runner: TaskRunner,
  items: readonly Item[],
  work: (slice: Item[]) => Promise<Result[]>,
): Promise<Result[]> {
  const length = Math.ceil(items.length / runner.concurrency);
  const count = length && Math.ceil(items.length / length);
  const slices = Array.from({ length: count }, (_, index) => items.slice(index * length, (index + 1) * length));
  return (await Promise.all(slices.map(work))).flat();
}

/** Runs `work` and closes the runner. An abort does not wait for `work`, which ends when its next task is refused. */
export async function withRunner<Result>(
  runner: TaskRunner,
  work: (runner: TaskRunner) => Promise<Result>,
  signal?: AbortSignal,
): Promise<Result> {
  let abort = (): void => {};
  try {
    signal?.throwIfAborted();
    return await new Promise<Result>((resolve, reject) => {
      abort = () => reject(signal?.reason);
      signal?.addEventListener("abort", abort);
      work(runner).then(resolve, reject);
    });
  } finally {
    signal?.removeEventListener("abort", abort);
    await runner.close();
  }
}
