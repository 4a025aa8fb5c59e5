import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { releaseOutcome } from "./outcome.ts";
import { createExecutor, type TaskContext, type TaskRunner } from "./tasks.ts";

/** Runs tasks on `workers` threads or, for 0, on the calling one. */
async function startThreads(context: TaskContext | null, workers: number): Promise<TaskRunner> {
  if (workers === 0) {
    const execute = createExecutor(context);
    return { concurrency: 1, run: async (kind, input) => execute(kind, input), close: async () => {} };
  }
  const { Piscina } = await import("piscina");
  const pool = new Piscina({
    filename: pathToFileURL(createRequire(import.meta.url).resolve("#worker")).href,
    workerData: context,
    minThreads: workers,
    maxThreads: workers,
    // Flags such as --input-type belong to the caller's entry point, and would break that of a worker.
    execArgv: [],
    // A worker that blocks between tasks never runs its event loop, which then cannot free WebAssembly memories.
    atomics: "disabled",
  });
  return {
    concurrency: workers,
    run: async (kind, input) => releaseOutcome(await pool.run({ kind, input })),
    close: () => pool.destroy(),
  };
}

/** Runs `work` with threads that end when it does. */
export async function withThreads<Result>(
  context: TaskContext | null,
  workers: number,
  work: (runner: TaskRunner) => Promise<Result>,
): Promise<Result> {
  const runner = await startThreads(context, workers);
  try {
    return await work(runner);
  } finally {
    await runner.close();
  }
}
