import { availableParallelism } from "node:os";
import { requireCount } from "../src/arguments.ts";

export function readWorkers(workers: number = Math.min(4, availableParallelism())): number {
  requireCount("the number of workers", workers, 0, 256);
  return workers;
}
