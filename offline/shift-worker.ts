// The entry point of a thread that factors and solves for `solveLowRankCareInParallel`.

import { workerData } from "node:worker_threads";
import type { Complex } from "../src/dense/complex.ts";
import type { Dense } from "../src/dense/dense.ts";
import { ShiftedSolver } from "../src/riccati/adi/shifted-solver.ts";
import { describeFailure, type Reply } from "./tasks/outcome.ts";

const solver = new ShiftedSolver(workerData, workerData.analysis);

export default function run({ shift, F }: { shift: Complex; F: Dense }): Reply {
  try {
    return { value: solver.solveNear(shift, F) };
  } catch (error) {
    return describeFailure(error);
  }
}
