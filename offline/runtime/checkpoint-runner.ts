import { describeFailure } from "../files/access.ts";
import { CheckpointFile, type CheckpointHeader, removeCheckpoint } from "./checkpoint-file.ts";
import { hashExactly } from "./exact-data.ts";
import type { TaskInput, TaskKind, TaskOutput, TaskRunner } from "./tasks.ts";

/** These are quick, and how they are cut up depends on the number of workers. */
const UNKEPT: readonly TaskKind[] = ["sweep", "solutions", "query"];

/**
 * A snapshot only proposes columns for the basis, and the bound holds for any basis, so every release may use it. Any
 * other result may be part of a proof, and only the code that computed it ever finds it again.
 */
function keyOf(kind: TaskKind, input: unknown, { problem, release }: CheckpointHeader): string {
  return hashExactly([problem, kind, input, kind === "snapshot" ? null : release]);
}

function describeStart({ found, count }: CheckpointFile, path: string, header: CheckpointHeader): string | null {
  if (found && found.problem !== header.problem)
    return `the problem has changed since ${path} was written, so the build starts afresh`;
  if (!found || count === 0) return null;
  const resuming = `resuming from ${path}, which holds ${count} ${count === 1 ? "result" : "results"}`;
  if (found.release === header.release) return resuming;
  return `${resuming}. Another release began it: its snapshots are used where they still fit, and its proofs are done again`;
}

/**
 * Opens the checkpoint, and then starts a runner whose costly results go there. A build is deterministic, so it resumes
 * by running again from the start and finding them.
 */
export async function startWithCheckpoint(
  path: string,
  header: CheckpointHeader,
  start: () => Promise<TaskRunner>,
  notify: (message: string) => void,
): Promise<TaskRunner> {
  const file = await CheckpointFile.open(path, header);
  let state: "open" | "full" | "closed" = "open";
  const closeFile = async (): Promise<void> => {
    state = "closed";
    file.close();
    if (file.count === 0) await removeCheckpoint(path);
  };
  let runner: TaskRunner;
  try {
    const notice = describeStart(file, path, header);
    if (notice) notify(notice);
    runner = await start();
  } catch (error) {
    await closeFile();
    throw error;
  }

  const keep = (key: string, output: unknown): void => {
    try {
      if (state === "open") file.append(key, output);
    } catch (error) {
      state = "full";
      notify(`cannot add to ${path} (${describeFailure(error)}), so the build goes on without doing so`);
    }
  };
  return {
    get concurrency(): number {
      return runner.concurrency;
    },
    async run<Kind extends TaskKind>(kind: Kind, input: TaskInput<Kind>): Promise<TaskOutput<Kind>> {
      if (state === "closed" || UNKEPT.includes(kind)) return runner.run(kind, input);
      const key = keyOf(kind, input, header);
      const record = file.read(key);
      if (record) return record.output as TaskOutput<Kind>;
      const output = await runner.run(kind, input);
      keep(key, output);
      return output;
    },
    close: () => runner.close().finally(closeFile),
  };
}
