import { solveStochasticDare } from "../../../src/equations/index.ts";
import { solveDare } from "../../../src/index.ts";
import { type Adapter, close, expectCount, qualifies } from "../adapter.ts";
import { expectStochasticDare, gramOf, meanSquareRadiusOf, reportsOf } from "../robust-checks.ts";

const ALGORITHMS = { I: "newton", II: "stein" };

function run({ F0, tol, method, ...problem }, options = {}) {
  const name = ALGORITHMS[method?.replace(/^algorithm[- ]?/i, "")] ?? method;
  return solveStochasticDare(problem, { method: name, initialGain: F0, tolerance: tol, ...options });
}

const iterateOf = (method, k) =>
  close((_, { input }) => reportsOf((onIteration) => run(input, { method, onIteration }))[k].iterate.V);

const countOf =
  (method) =>
  (count, { input, testCase }) =>
    expectCount(run(input, { method }).iterations, count, testCase.expected.iterationSlack);

export default {
  required: ["A0", "noise", "B", "C", "R"],
  optional: ["F0", "tol"],
  solve: (input) => run(input),
  verify: ({ input, result }) => expectStochasticDare(input, result, Math.max(1e-12, 2 * (input.tol ?? 0))),
  expected: {
    P: close("P"),
    F: close("F"),
    V0: iterateOf("newton", 0),
    V1AlgorithmI: iterateOf("newton", 1),
    V1AlgorithmII: iterateOf("stein", 1),
    iterationsAlgorithmI: countOf("newton"),
    iterationsAlgorithmII: countOf("stein"),
    iterationSlack: qualifies("iterationsAlgorithmI", "iterationsAlgorithmII"),
    meanSquareRadius: close("meanSquareRadius"),
    linearRateAlgorithmII: close((_, { input }) => run(input, { method: "stein" }).linearRate),
    meanSquareRadiusOfNoiseFreeGain: close((_, { input }) => {
      const { A0: A, B, C, R } = input;
      return meanSquareRadiusOf(input, solveDare({ A, B, Q: gramOf(C), R }).K);
    }),
  },
  errors: [
    [/start gain|F0/i, "invalid-matrix", /initialGain is not mean-square stabilizing/],
    [/stabilizable/i, "not-stabilizable", /not mean-square stabilizable/],
    [/no stabilizing solution/i, "boundary-mode", /no stabilizing solution/],
    [/invalid input|definite/i, "invalid-matrix", /./],
  ],
} satisfies Adapter;
