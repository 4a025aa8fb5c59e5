import { LoadedModel, type Model } from "../online/model.ts";
import type { ModelData } from "../src/model/model-data.ts";
import type { Problem } from "../src/model/problem.ts";
import { type BuildOptions, readBuildOptions } from "./build-options.ts";
import { fingerprint } from "./fingerprint.ts";
import { analysePencil } from "./full-solver.ts";
import { runGreedy } from "./greedy/greedy.ts";
import { checkInvertible } from "./invertible.ts";
import { modelData } from "./model-files.ts";
import { startQueue } from "./queue/queue-runner.ts";
import { identifyRelease } from "./release.ts";
import { startWithCheckpoint } from "./tasks/checkpoint-runner.ts";
import type { TaskRunner } from "./tasks/tasks.ts";
import { startThreads } from "./tasks/thread-runner.ts";
import { withRunner } from "./tasks/with-runner.ts";

/**
 * Builds a reduced model with its certificate. Where the tolerance cannot be reached, the best model is still returned,
 * and its `build.stop` says why.
 * @throws RbdareError if an option is wrong, or the full equation has no stabilizing solution at a point of the box.
 */
export async function buildModel(problem: Problem, options: BuildOptions = {}): Promise<Model> {
  const settings = readBuildOptions(problem, options);
  const { checkpoint, extend, signal } = options;
  const notify = (message: string): void => settings.onProgress({ stage: "notice", message });
  signal?.throwIfAborted();
  if (extend && modelData(extend).fingerprint !== fingerprint(problem))
    notify("the model to extend was built from another problem: its basis is the start, but its answers will change");
  const context = { problem, analysis: analysePencil(problem) };

  const start = (): Promise<TaskRunner> =>
    settings.queue ? startQueue(context, settings.queue, notify, signal) : startThreads(context, settings.workers);
  const runner = await (checkpoint === undefined
    ? start()
    : startWithCheckpoint(checkpoint, { problem: fingerprint(problem), release: identifyRelease() }, start, notify));
  const work = (): Promise<ModelData> => {
    // The threads start up in the meantime.
    checkInvertible(context);
    return runGreedy(context, runner, settings);
  };
  return new LoadedModel(await withRunner(runner, work, signal));
}
