import { LoadedModel, type Model } from "../online/model.ts";
import type { Problem } from "../src/model/problem.ts";
import { type BuildOptions, readBuildOptions } from "./build-options.ts";
import { analysePencil } from "./full-solver.ts";
import { Greedy } from "./greedy/greedy.ts";
import { withThreads } from "./tasks/thread-runner.ts";

/**
 * Builds a reduced model with its certificate. Where the tolerance cannot be reached, the best model is still returned,
 * and its `build.stop` says why.
 * @throws RbdareError if an option is wrong, or the full equation has no stabilizing solution at a point of the box.
 */
export async function buildModel(problem: Problem, options: BuildOptions = {}): Promise<Model> {
  const settings = readBuildOptions(problem, options);
  const context = { problem, analysis: analysePencil(problem) };
  const data = await withThreads(context, settings.workers, (runner) => new Greedy(context, runner, settings).run());
  return new LoadedModel(data);
}
