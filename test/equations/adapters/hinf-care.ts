import { Matrix } from "ml-matrix";
import { expect } from "vitest";
import { solveHinfCare, solveHjbi } from "../../../src/equations/index.ts";
import { solveCare } from "../../../src/index.ts";
import { scaled } from "../../support/algebra.ts";
import { type Adapter, close, expectClose, expectCount, qualifies } from "../adapter.ts";
import { blocks, diagonal, expectHinfCare, gramOf, leastOf, reportsOf } from "../robust-checks.ts";

const ERRORS: Adapter["errors"] = [
  [/semidefinite|gamma|diverge/i, "no-solution", /no positive semidefinite stabilizing solution/],
  [/not stabilizable/i, "not-stabilizable", /not stabilizable/],
  [/axis/i, "boundary-mode", /mode at/],
  [/detectable|unobservable/i, "invalid-problem", /not detectable/],
  [/[fh]\(0\)|invalid input/i, "invalid-argument", /./],
];

const paperRule = (tolerance) => ({ method: "game", tolerance, absolute: tolerance !== undefined });
const runLinear = ({ delta: _, method, ...problem }, options = {}) => solveHinfCare(problem, { method, ...options });
const runSeries = ({ tol: _, method, ...problem }, options = {}) => solveHjbi(problem, { method, ...options });

const linearReports = (input) =>
  reportsOf((onIteration) => runLinear(input, { ...paperRule(input.delta), absolute: true, onIteration }));
const seriesReports = (input) =>
  reportsOf((onIteration) => runSeries(input, { ...paperRule(input.tol), absolute: true, onIteration }));

/** The cases count every inner solve, and the solver those after the first. */
const countOf =
  (run, key) =>
  (count, { input, testCase }) =>
    expectCount(run(input, paperRule(input[key])).iterations + 1, count, testCase.expected.iterationSlack ?? 0);

const historyOf =
  (reportsFor) =>
  (expected, { input }) => {
    const reports = reportsFor(input);
    for (const [k, value] of expected.entries()) expectClose(reports[k].residual, value, 1e-4);
  };

function expectPolynomial(found, expected, rtol) {
  const keys = [...new Set([...found, ...expected].map(({ e }) => e.join()))];
  const coefficients = (terms) => keys.map((key) => terms.find(({ e }) => e.join() === key)?.c ?? 0);
  expectClose(coefficients(found), coefficients(expected), rtol);
}

const linear: Adapter = {
  required: ["A", "B1", "B2", "C"],
  optional: ["delta", "gamma"],
  solve: (input) => runLinear(input),
  verify: ({ input, result }) => expectHinfCare(input, result, 1e-10),
  expected: {
    P: close("P"),
    P1: close((_, { input }) => linearReports(input)[0].iterate.P),
    P2: close((_, { input }) => linearReports(input)[1].iterate.P),
    iterations: countOf(runLinear, "delta"),
    iterationSlack: qualifies("iterations"),
    stopQuantities: historyOf(linearReports),
    closedLoopAbscissa: close("closedLoopAbscissa"),
    indefiniteStabilizingSolution: (expected, { input: { A, B1, B2, C, gamma = 1 }, rtol }) => {
      const R = diagonal(scaled(Matrix.eye(B1[0].length), -(gamma ** 2)), Matrix.eye(B2[0].length));
      const { X } = solveCare({ A, B: blocks([[B1, B2]]), Q: gramOf(C), R });
      expectClose(X, expected, rtol);
      expect(leastOf(X)).toBeLessThan(0);
    },
  },
  errors: ERRORS,
};

const polynomial: Adapter = {
  required: ["f", "g1", "g2", "h", "degree"],
  optional: ["tol", "gamma"],
  solve: (input) => runSeries(input),
  verify: ({ result }) => expect(result.relativeResidual).toBeLessThan(1e-10),
  expected: {
    V: (expected, { result, rtol }) => expectPolynomial(result.V, expected, rtol),
    P: close("P"),
    iterations: countOf(runSeries, "tol"),
    iterationSlack: qualifies("iterations"),
    residuals: historyOf(seriesReports),
    firstIterates: (expected, { input, rtol }) => {
      const reports = seriesReports(input);
      for (const [k, V] of expected.entries()) {
        const { coefficients, exponents } = reports[k].iterate;
        const terms = exponents.to2DArray().map((e, i) => ({ c: coefficients.get(i, 0), e }));
        expectPolynomial(terms, V, rtol);
      }
    },
  },
  errors: ERRORS,
};

export default [linear, polynomial];
