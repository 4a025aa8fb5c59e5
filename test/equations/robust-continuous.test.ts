import { Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { solveHinfCare, solveHjbi } from "../../src/equations/index.ts";
import { times } from "../support/algebra.ts";
import { expectError } from "../support/failures.ts";
import { expectClose } from "./adapter.ts";
import { caseOf, expectHinfCare, feasibleLevel, forRandomData, leastOf, reportsOf } from "./robust-checks.ts";

const FILE = "anderson-game-theoretic-hjbi";
const GAMES = [{}, { inner: "schur" }, { inner: "kleinman" }, { constantTerm: "product" }].map((options) => ({
  method: "game",
  ...options,
}));
const VARIANTS = [{}, { method: "direct" }, ...GAMES];

describe("the H∞ CARE", () => {
  const { input, published } = caseOf(FILE, "no-semidefinite-solution");
  const { delta: _, ...unsolvable } = input;

  test("reproduces the diverging iterates of Example 3", () => {
    const reports = reportsOf((onIteration) =>
      solveHinfCare(unsolvable, { method: "game", absolute: true, onIteration }),
    );
    expectClose(reports[0].iterate.P, published.P1, published.rtol);
    for (const [k, norm] of published.residualNorms.entries()) expectClose(reports[k].residual, norm, published.rtol);
    expectClose(reports[15].residual, 4.7489e15, 5e-3);
  });

  test.each(VARIANTS)("%o refuses Example 3, whose stabilizing solution is indefinite", (options) => {
    expectError(
      () => solveHinfCare(unsolvable, options),
      "no-solution",
      /no positive semidefinite stabilizing solution/,
    );
  });

  test("solves the chain of 21 integrators of Example 2", () => {
    const unit = (k) => Matrix.eye(21).getColumnVector(k);
    const A = Matrix.zeros(21, 21).setSubMatrix(Matrix.eye(20), 0, 1);
    const problem = { A, B1: unit(19).mul(0.01), B2: unit(20), C: unit(0).transpose() };
    const game = solveHinfCare(problem, { method: "game", absolute: true, tolerance: 1e-3 });
    expect(game.history).toHaveLength(3);
    expectClose(game.history[0], 7.3e7, 0.01);
    expectClose(game.history[1], 2988, 0.001);
    for (const result of [game, solveHinfCare(problem)]) expectHinfCare(problem, result, 1e-12);
  });

  test.each(VARIANTS)("%o passes by the root P = 0, and names a defect of the plant", (options) => {
    const solve = (problem) => solveHinfCare({ A: 1, B1: 1, B2: 1, C: 1, gamma: 2, ...problem }, options);
    const { P, K, L } = solve({ C: 0 });
    expectClose([P, K, L], [[[8 / 3]], [[8 / 3]], [[2 / 3]]], 1e-12);
    expectError(() => solve({ B2: 0 }), "not-stabilizable", /\(A, B2\).* at 1/);
    expectError(() => solve({ A: 0, C: 0 }), "boundary-mode", /imaginary axis.* mode at 0/);
  });

  test("sees a negative eigenvalue that the units of the states hide", () => {
    const problem = {
      A: [
        [-1, 0],
        [0, 1],
      ],
      B1: [[0], [2e6]],
      B2: [
        [1, 0],
        [0, 1e6],
      ],
      C: [[1, 0]],
    };
    expectError(() => solveHinfCare(problem), "no-solution", /eigenvalue -6\.67e-13/);
  });

  test("all variants agree on random plants, and the iterates rise", () =>
    forRandomData(12, (random, n, m1, m2, p) => {
      const plant = { A: random(n, n), B1: random(n, m1), B2: random(n, m2), C: random(p, n) };
      const level = feasibleLevel((gamma) => solveHinfCare({ ...plant, gamma }, { method: "direct" }));
      const problem = { ...plant, gamma: 1.1 * level };
      for (const options of VARIANTS) {
        const iterates = [];
        const result = solveHinfCare(problem, { ...options, onIteration: ({ iterate }) => iterates.push(iterate.P) });
        expectHinfCare(problem, result, 1e-9);
        for (const P of iterates) expect(leastOf(Matrix.sub(result.P, P))).toBeGreaterThan(-1e-9 * P.norm());
      }
      if (level > 0.25)
        expectError(() => solveHinfCare({ ...plant, gamma: level / 2 }, GAMES[0]), "no-solution", /small/);
    }));
});

describe("the HJBI equation", () => {
  const METHODS = [{}, { method: "game" }, { method: "game", inner: "policy" }];
  const { tol: _, ...scalar } = caseOf(FILE, "hjbi-scalar").input;
  const term = (c, ...e) => ({ c, e });

  test.each(METHODS)("%o finds Vₓ = x/√(1 − x²)", (options) => {
    const result = solveHjbi({ ...scalar, degree: 30 }, options);
    const [x, root] = [0.3, Math.sqrt(1 - 0.3 ** 2)];
    expectClose(
      [result.value([x]), result.control([x]), result.disturbance([x])],
      [1 - root, [-x / root], [(x * x) / root]],
      1e-13,
    );
    expect(Math.abs(result.residualAt([x]))).toBeLessThan(1e-15);
    expect(Math.abs(result.residualAt([0.95]))).toBeGreaterThan(0.1);
  });

  test("the derivatives of the second and third iterates are exact through x⁵ and x¹³", () => {
    const exact = solveHjbi(scalar).V;
    const reports = reportsOf((onIteration) => solveHjbi(scalar, { method: "game", onIteration }));
    const firstWrong = ({ iterate }) =>
      exact.find(({ c, e }) => Math.abs(iterate.coefficients.get(e[0], 0) - c) > 1e-12).e[0];
    expect(reports.slice(0, 3).map(firstWrong)).toEqual([4, 8, 16]);
  });

  test("on random data the methods agree, and the equation holds to the order of the degree", () =>
    forRandomData(12, (random, size, m1, m2, extra) => {
      const [n, degree] = [Math.min(size, 3), 2 + extra];
      const [A, B1, B2, C] = [random(n, n).sub(Matrix.eye(n)), random(n, m1), random(n, m2), random(n, n)];
      const power = (...variables) => Array.from({ length: n }, (_, i) => variables.filter((j) => j === i).length);
      const field = (M) =>
        M.to2DArray().map((row, i) => [
          ...row.map((c, j) => ({ c, e: power(j) })),
          { c: random(1, 1).get(0, 0), e: power(i, 0) },
        ]);
      const inputs = (M) =>
        M.to2DArray().map((row, i) =>
          row.map((c) => [
            { c, e: power() },
            { c: c / 2, e: power(i) },
          ]),
        );
      const gamma = 2 * feasibleLevel((gamma) => solveHinfCare({ A, B1, B2, C, gamma }));
      const problem = { f: field(A), g1: inputs(B1), g2: inputs(B2), h: field(C), degree, gamma };
      const [first, ...others] = METHODS.map((options) => solveHjbi(problem, options));
      expectHinfCare({ A, B1, B2, C, gamma }, first, 1e-12);
      for (const { V } of others) expectClose(V, first.V, 1e-9);
      const worst = (radius) =>
        Math.max(
          ...times(Matrix.eye(n).add(0.5), Matrix.eye(n).mul(radius))
            .to2DArray()
            .map((x) => Math.abs(first.residualAt(x))),
        );
      expect(worst(0.002) / worst(0.008)).toBeLessThan(2 * 4 ** -(degree + 1));
    }));

  test("refuses broken assumptions", () => {
    const solve = (change) => () => solveHjbi({ ...scalar, ...change });
    expectError(solve({ f: [[term(1, 0)]] }), "invalid-argument", /f\[0\] is 1 at x = 0/);
    expectError(solve({ h: [[term(1, 1, 0)]] }), "invalid-argument", /h\[0\]\[0\]\.e has length 2/);
    expectError(solve({ f: [[term(1, 1)]], h: [[term(1, 2)]] }), "invalid-problem", /not detectable.* at 1/);
    expectError(solve({ g2: [[[term(1, 1)]]] }), "not-stabilizable", /mode at 0/);
    expectError(solve({ g1: [[[term(2, 0)]]] }), "no-solution", /too small/);
    expectError(solve({ degree: 1e9 }), "too-large", /degree is 1000000000/);
    expectError(() => solveHjbi(scalar).value([1, 2]), "invalid-argument", /x has length 2/);
  });
});
