// The entry point of a worker thread.
import { workerData } from "node:worker_threads";
import { captureOutcome, type Outcome } from "./tasks/outcome.ts";
import { createExecutor, type TaskContext, type TaskInput, type TaskKind } from "./tasks/tasks.ts";

const execute = createExecutor(workerData as TaskContext);

export default function run({ kind, input }: { kind: TaskKind; input: TaskInput<TaskKind> }): Outcome<unknown> {
  return captureOutcome(() => execute(kind, input));
}
