import { Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { solveStochasticDare } from "../../src/equations/index.ts";
import { solveDare } from "../../src/index.ts";
import { plus, times } from "../support/algebra.ts";
import { expectError } from "../support/failures.ts";
import { randomMatrices } from "../support/matrices.ts";
import { expectClose } from "./adapter.ts";
import {
  caseOf,
  congruent,
  expectStochasticDare,
  forRandomData,
  gramOf,
  leastOf,
  meanSquareRadiusOf,
  reportsOf,
} from "./robust-checks.ts";

const VARIANTS = [{}, { inner: "gmres" }, { method: "stein" }, { method: "stein", start: "noise-free" }];
const { input, expected } = caseOf("kono-stochastic-dare", "strong-noise");
const { F0: _, tol: __, ...strong } = input;

/** A problem that some gain stabilizes in mean square, with a radius of `radius` at most. */
function randomProblem(random, n, m, count, radius) {
  const factors = Array.from({ length: count }, () => random(n, n));
  const size = Math.sqrt(-leastOf(plus(...factors.map(gramOf)).neg()) / radius);
  const [loop, ...noise] = factors.map((A) => A.div(size));
  const B = random(n, m);
  return {
    A0: plus(loop, times(B, random(m, n))),
    noise,
    B,
    C: random(2, n),
    R: gramOf(random(m, m)).add(Matrix.eye(m)),
  };
}

test.each(VARIANTS)("%o needs no start gain", (options) => {
  expectClose(solveStochasticDare(strong, options).P, expected.P, 1e-10);
  const hopeless = { A0: 0.5, noise: [1.1], B: 1, C: 1, R: 1 };
  expectError(() => solveStochasticDare(hopeless, options), "not-stabilizable", /not mean-square stabilizable/);
});

test.each(["newton", "stein"])("the iterates of %s decrease", (method) => {
  const V = reportsOf((onIteration) => solveStochasticDare(strong, { method, onIteration })).map(
    ({ iterate }) => iterate.V,
  );
  expect(V.length).toBeGreaterThan(3);
  for (let k = 1; k < V.length; k++) expect(leastOf(Matrix.sub(V[k - 1], V[k]))).toBeGreaterThan(-1e-10);
});

test("the gain of the noise-free equation is refused as a start", () => {
  const { K } = solveDare({ A: strong.A0, B: strong.B, Q: gramOf(strong.C), R: strong.R });
  for (const inner of ["lu", "gmres"]) {
    expectError(() => solveStochasticDare(strong, { initialGain: K, inner }), "invalid-matrix", /radius is 1\.80555/);
  }
});

test("without noise it is the DARE", () => {
  const { X } = solveDare({ A: strong.A0, B: strong.B, Q: gramOf(strong.C), R: strong.R });
  expectClose(solveStochasticDare({ ...strong, noise: [] }).P, X, 1e-12);
});

test("the root P = 0 is returned only where it stabilizes", () => {
  const problem = { A0: 0.9, B: 1, C: 0, R: 1 };
  expect(solveStochasticDare({ ...problem, noise: [0.1] }).P.norm()).toBe(0);
  // 1 − 0.36 = 0.81 / (1 + P)
  expectClose(solveStochasticDare({ ...problem, noise: [0.6] }).P, [[0.81 / 0.64 - 1]], 1e-12);
  const options = { method: "stein", start: "noise-free" };
  expectError(() => solveStochasticDare({ ...problem, noise: [0.6] }, options), "no-solution", /radius 1\.17/);
});

test("a limit on the boundary of stability is refused", () => {
  const hidden = {
    A0: [
      [1, 0],
      [0, 0.5],
    ],
    noise: [
      [
        [0, 0],
        [0, 0.3],
      ],
    ],
    B: [[1], [1]],
    C: [[0, 1]],
    R: 1,
  };
  expectError(() => solveStochasticDare(hidden), "boundary-mode", /no stabilizing solution.*not detectable at 1/);
  expectError(
    () => solveStochasticDare({ A0: 0.8, noise: [0.6], B: 1, C: 0, R: 1 }, { initialGain: 0.5 }),
    "boundary-mode",
    /boundary/,
  );
});

test("a problem at the edge of stabilizability is solved, and one on it is left undecided", () => {
  const problem = { A0: [[0.5]], noise: [[[0.9999]]], B: [[1]], C: [[1]], R: [[1]] };
  expectStochasticDare(problem, solveStochasticDare(problem), 1e-13);
  expectError(() => solveStochasticDare({ ...problem, noise: [1] }), "not-converged", /no .* gain was found/);
});

test("a violently unstable plant is not taken for one that cannot be stabilized", () => {
  // P = A₀²P/(1 + P) + 1 + P/100
  expectClose(solveStochasticDare({ A0: 1e8, noise: [0.1], B: 1, C: 1, R: 1 }).P, [[1e16 / 0.99]], 1e-12);
});

test("the units of the states do not matter", () => {
  const units = [1, 1e4, 1e-4, 1];
  const [T, inverse] = [units, units.map((unit) => 1 / unit)].map((entries) => Matrix.diag(entries));
  const [A0, ...noise] = [strong.A0, ...strong.noise].map((A) => times(inverse, A, T));
  const problem = { A0, noise, B: times(inverse, strong.B), C: times(strong.C, T), R: strong.R };
  for (const inner of ["lu", "gmres"])
    expectClose(congruent(solveStochasticDare(problem, { inner }).P, inverse), expected.P, 1e-8);
});

test("all variants solve random problems, and report the radius of the Kronecker sum", () =>
  forRandomData(15, (random, n, m, count) => {
    const problem = randomProblem(random, n, m, count, 0.9);
    for (const options of VARIANTS) {
      const result = solveStochasticDare(problem, options);
      expectStochasticDare(problem, result, 1e-10);
      expect(Math.abs(result.meanSquareRadius - meanSquareRadiusOf(problem, result.F))).toBeLessThan(1e-6);
    }
  }));

test("the radius is right where the Krylov space is smaller than the operator", () => {
  const problem = randomProblem(randomMatrices(5), 12, 2, 3, 0.95);
  const { F, meanSquareRadius } = solveStochasticDare(problem);
  expectClose(meanSquareRadius, meanSquareRadiusOf(problem, F), 1e-9);
});

test("40 states go by GMRES", () => {
  const problem = randomProblem(randomMatrices(6), 40, 4, 3, 0.95);
  expectStochasticDare(problem, solveStochasticDare(problem), 1e-12);
});

test("bad input is refused by name", () => {
  const solve = (change, options) => () => solveStochasticDare({ ...strong, ...change }, options);
  expectError(
    solve({
      R: [
        [1, 2],
        [2, 1],
      ],
    }),
    "invalid-matrix",
    /R is not positive definite/,
  );
  expectError(solve({ noise: [[[1]]] }), "invalid-matrix", /noise\[0\] is 1 x 1/);
  expectError(solve({}, { start: "noise-free" }), "invalid-argument", /needs the method "stein"/);
});
