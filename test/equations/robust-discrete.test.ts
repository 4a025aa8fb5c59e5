import { Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { solveHinfDare, solvePeriodicHinfDare } from "../../src/equations/index.ts";
import { scaled, times } from "../support/algebra.ts";
import { expectError } from "../support/failures.ts";
import { randomMatrices } from "../support/matrices.ts";
import { expectClose } from "./adapter.ts";
import {
  caseOf,
  diagonal,
  expectHinfDare,
  feasibleLevel,
  forRandomData,
  leastOf,
  plantsOf,
  reportsOf,
} from "./robust-checks.ts";

const ITERATIONS = ["two-sequences", "one-sequence"];
const METHODS = ["auto", "direct", "schur", ...ITERATIONS];
const VARIANTS = ITERATIONS.flatMap((method) => ["stein", "sweep", "simultaneous"].map((inner) => ({ method, inner })));

function problemOf(file, name) {
  const { input, expected } = caseOf(file, name);
  const { tol: _, period: __, ...problem } = input;
  return { problem, expected };
}

const example = problemOf("ivanov-indefinite-dare", "example-1");
const experiment = problemOf("ivanov-bogdanova-periodic-hinf", "experiment-1");

function randomPlant(random, n, m1, m2, extra) {
  const p = m2 + extra - 1;
  const D2 = random(p, m2).add(Matrix.eye(p, m2).mul(2));
  return { A: random(n, n), B1: random(n, m1), B2: random(n, m2), C: random(p, n), D1: random(p, m1), D2 };
}

const asLists = (plants) =>
  Object.fromEntries(Object.keys(plants[0]).map((key) => [key, plants.map((plant) => plant[key])]));

describe("the H∞ DARE", () => {
  test.each(METHODS)("%s passes by the root X = 0, and refuses the indefinite one", (method) => {
    expectClose(solveHinfDare(example.problem, { method }).X, example.expected.X, 1e-10);
    expectError(
      () => solveHinfDare({ ...example.problem, gamma: 2 }, { method }),
      "no-solution",
      /gamma = 2 is too small/,
    );
  });

  test.each([4.5, 5.5, 6.5, 8])("takes the three published steps at gamma = %f", (gamma) => {
    for (const method of ITERATIONS) {
      const options = { method, tolerance: 1e-9, absolute: true };
      expect(solveHinfDare({ ...example.problem, gamma }, options).iterations).toBe(3);
    }
  });

  test("sees a negative eigenvalue that the units of the states hide", () => {
    const problem = {
      A: [
        [0.5, 0],
        [0, 2],
      ],
      B1: [
        [0, 0],
        [0, 1e6],
      ],
      B2: [
        [1, 0],
        [0, 1e6],
      ],
    };
    const output = {
      C: [
        [1, 0],
        [0, 0],
        [0, 0],
      ],
      D2: [
        [0, 0],
        [1, 0],
        [0, 1],
      ],
    };
    expectError(() => solveHinfDare({ ...problem, ...output, gamma: 0.4 }), "no-solution", /eigenvalue -5\.71e-13/);
  });

  test("reports the margins of the sign conditions", () => {
    // With A = 0, X = C² = 1 and G = [1 − γ², 1; 1, 2].
    const result = solveHinfDare({ A: 0, B1: 1, B2: 1, C: [[1], [0]], D2: [[0], [1]], gamma: 2 });
    expectClose([result.controlMargin, result.disturbanceMargin], [2, 3.5], 1e-14);
  });

  test.each(METHODS)("%s names a defect of the plant", (method) => {
    const plant = { B1: 1, C: [[1], [0]], D2: [[0], [1]], gamma: 5 };
    expectError(() => solveHinfDare({ ...plant, A: 2, B2: 0 }, { method }), "not-stabilizable", /\(A, B2\).* at 2/);
    expectError(
      () => solveHinfDare({ ...plant, A: 2, B2: 1, C: 1, D2: 1 }, { method }),
      "boundary-mode",
      /zero on the unit circle/,
    );
  });

  test("only the iterations need a regular control weight", () => {
    const problem = { A: 2, B1: 1, B2: 1, C: 1, D2: 0, gamma: 3 };
    expectClose(solveHinfDare(problem).X, [[1]], 1e-14);
    expectError(() => solveHinfDare(problem, { method: "two-sequences" }), "singular", /control weight/);
  });

  test.each(METHODS)("%s finds X = 0 where that is the answer", (method) => {
    for (const C of [0, 0.1]) {
      expect(solveHinfDare({ A: 0.5, B1: 1, B2: 1, C, D2: 1, gamma: 1 }, { method }).X.norm()).toBeLessThan(1e-14);
    }
  });

  test("all methods agree on random plants, and on the levels that they refuse", () =>
    forRandomData(15, (random, ...sizes) => {
      const plant = randomPlant(random, ...sizes);
      const level = feasibleLevel((gamma) => solveHinfDare({ ...plant, gamma }, { method: "direct" }));
      for (const method of METHODS) {
        const gamma = 1.2 * level;
        expectHinfDare([plant], gamma, [solveHinfDare({ ...plant, gamma }, { method }).X], 1e-8);
        if (level > 0.25)
          expectError(() => solveHinfDare({ ...plant, gamma: level / 2 }, { method }), "no-solution", /small/);
      }
    }));
});

describe("the periodic H∞ DARE", () => {
  test.each(VARIANTS)("$method with $inner takes the three published steps, upwards", (variant) => {
    const iterates = [];
    const onIteration = ({ iterate }) => iterates.push(iterate.X1);
    const result = solvePeriodicHinfDare(experiment.problem, {
      ...variant,
      tolerance: 1e-5,
      absolute: true,
      onIteration,
    });
    expect(result.iterations).toBe(3);
    expectClose(result.history[1], 93.7569, 1e-5);
    expectClose(result.X, experiment.expected.X, 1e-8);
    for (const k of [1, 2, 3]) expect(leastOf(Matrix.sub(iterates[k], iterates[k - 1]))).toBeGreaterThan(-1e-7);
  });

  test("both methods make the same iterates", () => {
    const [two, one] = ITERATIONS.map((method) =>
      reportsOf((onIteration) => solvePeriodicHinfDare(experiment.problem, { method, onIteration })),
    );
    for (const k of [0, 1, 2]) expectClose(two[k].iterate, one[k].iterate, 1e-10);
  });

  test("names the time at which a sign condition fails", () => {
    expectError(
      () => solvePeriodicHinfDare({ ...experiment.problem, gamma: 6 }),
      "no-solution",
      /H₂ solution.* at t = \d/,
    );
  });

  test.each(VARIANTS.slice(0, 2))("$inner names a defect of the plant", (options) => {
    const plant = { B1: [1, 1], C: [1, 1], D2: [1, 1], gamma: 50 };
    const solve = (more) => () => solvePeriodicHinfDare({ ...plant, ...more }, options);
    expectError(solve({ A: [4, 0.5], B2: [0, 0] }), "not-stabilizable", /mode at 2/);
    expectError(solve({ A: [3, 1.5], B2: [1, 1] }), "boundary-mode", /unit circle/);
    expectError(solve({ A: [3, 1], B2: [1, 1], D2: [1, 0] }), "singular", /t = 1/);
  });

  test("starts even where sweeps would take thousands of steps to stabilize", () => {
    const plant = { A: [[1.0001]], B1: [[1e-5]], B2: [[1e-4]], C: [[1], [0]], D1: [[0], [0]], D2: [[0], [1]] };
    const plants = [plant, { ...plant, A: [[1]] }];
    expectHinfDare(plants, 2, solvePeriodicHinfDare({ ...asLists(plants), gamma: 2 }).X, 1e-12);
  });

  test("solves a period of 200 with unstable steps", () => {
    const random = randomMatrices(3);
    const plants = Array.from({ length: 200 }, () => ({ ...randomPlant(random, 3, 1, 2, 3), A: random(3, 3).mul(2) }));
    expectHinfDare(plants, 200, solvePeriodicHinfDare({ ...asLists(plants), gamma: 200 }).X, 1e-11);
  });

  test("agrees with the time-invariant equation of the cyclic lifting", () =>
    forRandomData(10, (random, n, m1, m2, extra) => {
      const period = 1 + ((n + m1) % 4);
      const lists = asLists(Array.from({ length: period }, () => randomPlant(random, n, m1, m2, extra)));
      const shift = Matrix.zeros(n * period, n * period);
      for (let i = 0; i < shift.rows; i++) shift.set((i + n) % shift.rows, i, 1);
      const lifted = Object.fromEntries(Object.entries(lists).map(([key, list]) => [key, list.reduce(diagonal)]));
      for (const key of ["A", "B1", "B2"]) lifted[key] = times(shift, lifted[key]);
      const gamma = 1.2 * feasibleLevel((gamma) => solveHinfDare({ ...lifted, gamma }, { method: "direct" }));
      const { X } = solveHinfDare({ ...lifted, gamma });
      for (const method of ITERATIONS) {
        const found = solvePeriodicHinfDare({ ...lists, gamma }, { method }).X;
        expectHinfDare(plantsOf(lists), gamma, found, 1e-9);
        expect(found.reduce(diagonal).sub(X).norm()).toBeLessThan(1e-7 * (1 + X.norm()));
      }
    }));

  test("does not depend on the unit of the output", () => {
    for (const factor of [1e-8, 1e8]) {
      const problem = { ...experiment.problem, gamma: 6.5 * factor };
      for (const key of ["C", "D1", "D2"]) problem[key] = problem[key].map((M) => scaled(M, factor));
      expectClose(
        solvePeriodicHinfDare(problem).X.map((X) => X.div(factor ** 2)),
        experiment.expected.X,
        1e-9,
      );
    }
  });

  test.each(VARIANTS.slice(0, 4))("$method with $inner does not depend on the units of the states", (options) => {
    const [T, inverse] = [1, -1].map((sign) => Matrix.diag([1e5 ** sign, 1, 1e-4 ** sign]));
    const problem = { ...experiment.problem };
    for (const key of ["A", "B1", "B2"]) problem[key] = problem[key].map((M) => times(inverse, M));
    for (const key of ["A", "C"]) problem[key] = problem[key].map((M) => times(M, T));
    const { X, F } = solvePeriodicHinfDare(problem, options);
    expectClose(
      X.map((M) => times(inverse, M, inverse)),
      experiment.expected.X,
      1e-9,
    );
    expectClose(
      F.map((M) => times(M, inverse)),
      experiment.expected.F,
      1e-9,
    );
  });

  test("refuses bad input by name", () => {
    const { problem } = experiment;
    const solve = (change, options) => () => solvePeriodicHinfDare({ ...problem, ...change }, options);
    expectError(
      solve({ C: problem.C.slice(1) }),
      "invalid-argument",
      /C is a list of length 2, but A has the period 3/,
    );
    expectError(solve({ A: problem.A.with(2, [[1]]) }), "invalid-matrix", /A\[2\] is 1 x 1, but must be 3 x 3/);
    expectError(solve({ gamma: 0 }), "invalid-argument", /gamma is 0/);
    expectError(solve({}, { inner: "newton" }), "invalid-argument", /inner is "newton"/);
    expectError(solve({}, { maxIterations: 1 }), "not-converged", /1 steps/);
  });
});
