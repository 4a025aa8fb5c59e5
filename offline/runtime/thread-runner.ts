import { availableParallelism } from "node:os";
import { setImmediate } from "node:timers/promises";
import { requireCount } from "../../src/base/arguments.ts";
import { describeSlowKernels, fitThreads, reportingShortage } from "./address-space.ts";
import {
  createExecutor,
  type TaskContext,
  type TaskInput,
  type TaskKind,
  type TaskRunner,
  withRunner,
} from "./tasks.ts";
import { ThreadPool } from "./thread-pool.ts";

/** A sweep is brief up to this many points times N³, which takes about 10 ms. */
const BRIEF_SWEEP = 2e6;

/** A brief sweep is done sooner than it reaches a worker, let alone one that is busy with a snapshot. */
function isBrief(kind: TaskKind, input: unknown): boolean {
  if (kind !== "sweep" && kind !== "solutions") return false;
  const { model, points } = input as TaskInput<typeof kind>;
  return points.length * model.size ** 3 <= BRIEF_SWEEP;
}

/** The event loop turns before each task, so that timers and an abort get through. */
function startInPlace(context: TaskContext | null): TaskRunner {
  const execute = createExecutor(context);
  let closed = false;
  let turn: Promise<void> = Promise.resolve();
  return {
    concurrency: 1,
    run: async (kind, input) => {
      turn = turn.then(() => setImmediate());
      await turn;
      if (closed) throw new Error("the runner is closed");
      return reportingShortage(() => execute(kind, input));
    },
    close: async () => {
      closed = true;
    },
  };
}

/** Where a caller has no way of its own to pass on a notice. */
export function warn(message: string): void {
  process.emitWarning(message, "RbdareWarning");
}

/** Runs tasks on `workers` threads, or on as many as can be had. With none, they run on the calling thread. */
export async function startThreads(
  context: TaskContext | null,
  workers: number,
  notify?: (message: string) => void,
): Promise<TaskRunner> {
  const threads = fitThreads(workers, notify ?? warn);
  const slow = describeSlowKernels(threads);
  if (slow) notify?.(slow);
  const here = startInPlace(context);
  if (threads === 0) return here;
  const pool = new ThreadPool<{ kind: TaskKind; input: TaskInput<TaskKind> }>({
    entry: "worker.js",
    workerData: context,
    threads,
    runHere: ({ kind, input }) => here.run(kind, input),
    notify: notify ?? warn,
  });
  return {
    get concurrency(): number {
      return pool.size || 1;
    },
    run: (kind, input) => (isBrief(kind, input) ? here.run(kind, input) : pool.run(kind, { kind, input })),
    close: async () => {
      await Promise.all([here.close(), pool.close()]);
    },
  };
}

/** Runs `work` with threads that end when it does. */
export async function withThreads<Result>(
  context: TaskContext | null,
  workers: number,
  work: (runner: TaskRunner) => Promise<Result>,
): Promise<Result> {
  return withRunner(await startThreads(context, workers), work);
}

export function readWorkers(workers: number = Math.min(4, availableParallelism())): number {
  requireCount("the number of workers", workers, 0, 256);
  return workers;
}
