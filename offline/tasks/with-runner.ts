import type { TaskRunner } from "./tasks.ts";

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
