import { expect } from "vitest";
import { solveHinfDare, solvePeriodicHinfDare } from "../../../src/equations/index.ts";
import { solveDare } from "../../../src/index.ts";
import { type Adapter, close, expectClose, expectCount, qualifies } from "../adapter.ts";
import { expectCritical, expectHinfDare, gameDare, leastOf, plantsOf, reportsOf } from "../robust-checks.ts";

const isPeriodic = ({ A }) => Array.isArray(A[0]?.[0]);
const DIRECT = ["auto", "direct", "schur"];

function run({ tol: _, period, method, ...problem }, options = {}) {
  if (!isPeriodic(problem)) return solveHinfDare(problem, { method, ...options });
  const result = solvePeriodicHinfDare(problem, { method, ...options });
  expect(result.X).toHaveLength(period ?? problem.A.length);
  return result;
}

/** The options of each iteration that the case's figures hold for, with the papers' stopping rule. */
function iterations({ method, tol }) {
  const methods = method && !DIRECT.includes(method) ? [method] : ["two-sequences", "one-sequence"];
  return methods.map((name) => ({ method: name, tolerance: tol, absolute: tol !== undefined }));
}

const checkCount = (count, { input, testCase }) => {
  for (const options of iterations(input)) {
    expectCount(run(input, options).iterations, count, testCase.expected.iterationSlack ?? 0);
  }
};

export default {
  required: ["A", "B1", "B2", "C", "D1", "D2", "gamma"],
  optional: ["tol", "period"],
  solve: (input) => run(input),
  verify: ({ input, result }) =>
    expectHinfDare(isPeriodic(input) ? plantsOf(input) : [input], input.gamma, [result.X].flat(), 1e-11),
  expected: {
    X: close("X"),
    F: close("F"),
    XH2: (expected, { input, rtol }) => {
      const [{ iterate }] = reportsOf((onIteration) => run(input, { ...iterations(input)[0], onIteration }));
      expectClose(isPeriodic(input) ? Object.values(iterate) : iterate.X0, expected, rtol);
    },
    iterations: checkCount,
    iterationSlack: qualifies("iterations"),
    residuals: (expected, { input }) => {
      for (const options of iterations(input)) {
        const reports = reportsOf((onIteration) => run(input, { ...options, absolute: true, onIteration }));
        // The residual of the H₂ start is not listed, and the last ones are near the rounding errors.
        const noise = 1e-11 * Math.max(...Object.values(reports[0].iterate).map((X) => X.norm()));
        for (const [k, value] of expected.entries()) {
          expect(Math.abs(reports[k + 1].residual - value)).toBeLessThan(1e-4 * value + noise);
        }
      }
    },
    closedLoopRadius: close("closedLoopRadius"),
    monodromyRadius: close("closedLoopRadius"),
    // The recorded levels have four to five good digits: value iteration gives 6.14373 where a case has 6.14385.
    criticalGamma: (expected, { input, rtol }) =>
      expectCritical((gamma) => run({ ...input, gamma }), expected, Math.max(rtol, 1e-4)),
    indefiniteStabilizingSolution: (expected, { input, rtol }) => {
      const { X } = solveDare(gameDare(input, input.gamma));
      expectClose(X, expected, rtol);
      expect(leastOf(X)).toBeLessThan(0);
    },
  },
  published: { iterations: checkCount },
  errors: [
    [/gamma|semidefinite|admissible|sign condition/i, "no-solution", /gamma = .* is too small/],
    [/not stabilizable/i, "not-stabilizable", /not stabilizable/],
    [/unit circle/i, "boundary-mode", /unit circle/],
    [/singular/i, "singular", /control weight/],
    [/no stabilizing solution/i, "no-solution", /no stabilizing solution/],
    [/breakdown/i, "not-converged", /breaks down/],
  ],
} satisfies Adapter;
