// The entry point of a worker thread.
import { workerData } from "node:worker_threads";
import { describeFailure, type Reply } from "./tasks/outcome.ts";
import { createExecutor, type TaskContext, type TaskInput, type TaskKind } from "./tasks/tasks.ts";

const execute = createExecutor(workerData as TaskContext);

export default function run({ kind, input }: { kind: TaskKind; input: TaskInput<TaskKind> }): Reply {
  try {
    return { value: execute(kind, input) };
  } catch (error) {
    return describeFailure(error);
  }
}
