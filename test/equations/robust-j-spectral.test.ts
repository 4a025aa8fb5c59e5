import { Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { solveJSpectral } from "../../src/equations/index.ts";
import { times } from "../support/algebra.ts";
import { expectError } from "../support/failures.ts";
import { expectClose } from "./adapter.ts";
import { caseOf, designAt, expectDesign, feasibleLevel, forRandomData, polesOf, responseAt } from "./robust-checks.ts";

const medium = caseOf("lanzon-hinf-weight-update", "medium-step");
const large = caseOf("lanzon-hinf-weight-update", "large-step-needs-continuation");
const { P, weights, newWeights, W3Path } = large.input;
const before = { P, gamma: 1, ...weights };
const after = { ...before, ...newWeights };
const initial = solveJSpectral(before).Xi;
const responses = (system) => [0, 1, 10].map((omega) => responseAt(system, omega));

test.each([
  ["(39)", before, {}, medium.published],
  ["(41)", after, { initial, method: "continuation" }, large.published],
])("reproduces the controller %s, which is printed for negative feedback", (_, problem, options, published) => {
  const { K } = solveJSpectral(problem, options);
  const gain = times(K.C, K.B).get(0, 0);
  expect(-gain).toBeCloseTo(published.gain, 4);
  const factors = polesOf(K.A)
    .filter(([, imaginary]) => imaginary >= 0)
    .map(([real, imaginary]) => (imaginary ? [1, -2 * real, real ** 2 + imaginary ** 2] : [1, -real]));
  const printed = (numbers) => numbers.map((number) => Number(number.toPrecision(4)));
  expect(factors.map(printed).sort()).toEqual(published.denominatorFactors.toSorted());
  // The zeros, beside one at 0, are the poles of the dynamics that keep the output constant.
  const zeros = polesOf(times(K.B, K.C, K.A).div(-gain).add(K.A)).map(([real]) => real);
  expect(printed(zeros.filter((zero) => Math.abs(zero) > 1e-6)).sort()).toEqual(published.zeros.toSorted());
});

test("plain Newton fails from W3 = 1/30 to 1/6, and converges along the published path", () => {
  const options = { initial, method: "newton" };
  expectError(() => solveJSpectral({ ...before, W3: 1 / 6 }, options), "not-converged", /step is too large/);
  const result = solveJSpectral(after, { ...options, path: W3Path.slice(0, -1).map((W3) => ({ W3 })) });
  expect(result.stages).toBe(4);
  expectDesign(after, result, 1e-10);
});

test("the continuation finds its own stages, and leaves no old states", () => {
  const result = solveJSpectral(after, { initial });
  expect(result).toMatchObject({ method: "continuation", stages: 7 });
  expect(result.Xi.A.rows).toBe(4);
});

test("an update that runs out of steps falls back on the direct method", () => {
  expect(solveJSpectral(after, { initial, maxIterations: 3 }).method).toBe("direct");
  expectError(
    () => solveJSpectral(after, { initial, maxIterations: 3, method: "continuation" }),
    "not-converged",
    /of the way/,
  );
});

test.each(["change", "norm"])("an update to the same weights changes nothing, under the rule %s", (stopping) => {
  const result = solveJSpectral(before, { initial, method: "newton", stopping });
  expect(result.iterations).toBeLessThanOrEqual(1);
  expectClose(responses(result.Xi), responses(initial), 1e-10);
});

test("the error of the first-order update is of second order", () => {
  const [coarse, fine] = [0.02, 0.002].map((change) => {
    const problem = { ...before, W3: { D: [[(1 + change) / 30]] } };
    const result = solveJSpectral(problem, { initial, method: "first-order" });
    return { distance: designAt(problem, result, 10).distance, residual: result.residual };
  });
  expectClose(coarse.distance / fine.distance, 100, 0.1);
  expectClose(coarse.residual / fine.residual, 100, 0.1);
});

test("a factor whose controller does not stabilize is refused", () => {
  const options = { initial: solveJSpectral({ ...before, gamma: 0.8 }).Xi };
  for (const given of [{}, options]) {
    expectError(() => solveJSpectral({ ...after, gamma: 0.8 }, given), "no-solution", /pole of real part 50\.52/);
  }
});

test("the norm finds the peak of a sharp resonance", () => {
  const resonant = {
    A: [
      [0, 1],
      [-49, -1e-4],
    ],
    B: [[0], [1]],
    C: [[1, 0]],
  };
  const problem = { P: resonant, W1: 1, W2: 1e-4, W3: 100, W4: 1e-3, gamma: 10 };
  const [W1, W2, W3, W4] = [1, 1e-4, 100, 1e-3].map((D) => ({ D: [[D]] }));
  const result = solveJSpectral(problem);
  const gains = Array.from(
    { length: 401 },
    (_, k) => designAt({ ...problem, W1, W2, W3, W4 }, result, 7 + (k - 200) * 1e-5).gain,
  );
  expectClose(result.closedLoopNorm, Math.max(...gains), 1e-4);
});

test("on random plants the update agrees with a new design", () =>
  forRandomData(8, (random, n, p, q) => {
    const weight = (size) => ({
      A: random(1, 1).sub(1.5),
      B: random(1, size),
      C: random(size, 1),
      D: random(size, size).mul(0.2).add(Matrix.eye(size)),
    });
    const plant = { A: random(n, n), B: random(n, p), C: random(q, n) };
    const [old, changed] = [0, 1].map(() => ({ P: plant, W1: weight(p), W2: weight(q), W3: weight(q), W4: weight(p) }));
    const gamma =
      1.5 * Math.max(...[old, changed].map((design) => feasibleLevel((gamma) => solveJSpectral({ ...design, gamma }))));
    const problem = { ...changed, gamma };
    const anew = solveJSpectral(problem);
    const updated = solveJSpectral(problem, { method: "continuation", initial: solveJSpectral({ ...old, gamma }).Xi });
    for (const result of [anew, updated]) expectDesign(problem, result, 1e-7);
    expectClose(responses(updated.K), responses(anew.K), 1e-6);
  }));

test("broken assumptions are refused by name", () => {
  const solve = (change, options) => () => solveJSpectral({ ...before, ...change }, options);
  const lag = { A: -1, B: 1, C: 1 };
  expectError(solve({ P: { ...lag, D: 1 } }), "invalid-matrix", /strictly proper/);
  expectError(solve({ P: { ...lag, A: 0 } }), "invalid-matrix", /pole at 0/);
  expectError(solve({ P: { A: 1, B: 0, C: 1 } }), "not-stabilizable", /mode at 1/);
  expectError(solve({ W1: { ...lag, A: 1 } }), "invalid-matrix", /W1 has a pole of real part 1/);
  expectError(solve({ W2: Matrix.eye(2) }), "invalid-matrix", /W2 is 2 x 2, but must be 1 x 1/);
  expectError(solve({ W4: lag }), "singular", /W4\(∞\)/);
  expectError(solve({ gamma: 0.3 }), "no-solution", /gamma is too small/);
  expectError(solve({}, { method: "newton" }), "invalid-argument", /needs initial/);
  expectError(
    solve({}, { initial: { ...initial, B: Matrix.mul(initial.B, -1) } }),
    "invalid-matrix",
    /inverse of initial/,
  );
  expectError(solve({}, { initial, path: [{ W5: 1 }] }), "invalid-argument", /a name in path\[0\]/);
});
