import { readFileSync } from "node:fs";
import { Matrix, QrDecomposition } from "ml-matrix";
import { expect, test } from "vitest";
import {
  optimizeRealization,
  solveBalancingEquation,
  solveConjugateDare,
  solveConjugateStein,
  solveExtremeDare,
  solveInverseEquation,
  solveInversePair,
  solveMatrixPolynomial,
  solveMinimalDare,
  solvePowerRiccati,
} from "../../../src/equations/index.ts";
import { solveDare } from "../../../src/index.ts";
import { randomMatrices } from "../../support/matrices.ts";
import { expectClose } from "../adapter.ts";

const diag = (...entries) => Matrix.diag(entries);
const I = diag(1, 1);
const shift = (size) => Matrix.zeros(2, 2).set(0, 1, size);
const power = { M: 1, B: 1, R: 1, p: 1 };
const triple = { A: 0.5, G: 1, H: 1 };
const pair = { A: 0.1, B: 0.1, alpha: 0.5, beta: 1 };
const system = { A: diag(0.5, 0.2), B: [[1], [1]], C: [[1, 1]], objective: "l2-sensitivity" };
const regulator = { A: diag(2, 0.5), B: [[1], [1]], Q: I, R: 1 };

// biome-ignore format: one row for each fault
const FAULTS = {
  "invalid-argument": [
    [/given by name/, solvePowerRiccati, [[1]]],
    [/a name in the problem is "q"/, solvePowerRiccati, { ...power, q: 1 }],
    [/unknown option "tol"/, solvePowerRiccati, power, { tol: 1e-9 }],
    [/method is "qz"/, solvePowerRiccati, power, { method: "qz" }],
    [/tolerance is NaN/, solvePowerRiccati, power, { tolerance: NaN }],
    [/maxIterations is 1.5/, solvePowerRiccati, power, { maxIterations: 1.5 }],
    [/p is 0/, solvePowerRiccati, { ...power, p: 0 }],
    [/order is 1/, solveMinimalDare, triple, { order: 1 }],
    [/order belongs to/, solveMinimalDare, triple, { order: 3, method: "fixed-point" }],
    [/a part of A is "imag"/, solveMinimalDare, { ...triple, A: { re: 1, imag: 1 } }],
    [/sign is 0/, solveConjugateDare, { ...triple, sign: 0 }],
    [/A must be a list of length 2/, solveMatrixPolynomial, { A: [1] }],
    [/weights has the length 1/, solveMatrixPolynomial, { A: [1, -2] }, { weights: [1] }],
    [/beta is 1.5/, solveInversePair, { ...pair, beta: 1.5 }],
    [/alpha is missing/, optimizeRealization, system, { method: "first-order" }],
    [/objective is "l2"/, optimizeRealization, { ...system, objective: "l2" }],
    [/G must be a function/, solveBalancingEquation, { F: () => 1, G: 1, initial: 1 }],
  ],
  "invalid-matrix": [
    [/B is not positive semidefinite/, solvePowerRiccati, { ...power, B: -1 }],
    [/H is not Hermitian/, solveMinimalDare, { ...triple, H: { re: 1, im: 1 } }],
    [/G is 2 x 2, but must be 1 x 1/, solveMinimalDare, { ...triple, G: { re: I } }],
    [/G is not positive definite/, solveConjugateDare, { ...triple, G: 0 }],
    [/B has 1 row, but A is 2 x 2/, solveExtremeDare, { ...regulator, B: { re: 1, im: 1 } }],
    [/B is 1 x 2, but must be 2 x 1/, solveInversePair, { ...pair, A: [[0.1, 0.1]], B: [[0.1, 0.1]] }],
    [/A\[2\] is negative in row 1, column 1/, solveMatrixPolynomial, { A: [0.1, -1, -0.1] }],
    [/−A\[1\] must be a nonsingular M-matrix/, solveMatrixPolynomial, { A: [I, [[-1, 2], [2, -1]]] }],
    [/negating the equation fixes it/, solveMatrixPolynomial, { A: [-0.1, 1, -0.1] }],
    [/initial is not positive definite/, optimizeRealization, system, { initial: diag(1, 0) }],
  ],
  "assumption-violated": [
    [/not applicable: it needs p = 1/, solvePowerRiccati, { ...power, p: 2 }, { method: "cyclic-reduction" }],
    [/not applicable: B is not/, solvePowerRiccati, { ...power, B: 0 }, { method: "inversion-free" }],
    [/not applicable: R is not/, solvePowerRiccati, { ...power, R: 0 }, { method: "modified-fixed-point" }],
    [/singular and reducible/, solveMatrixPolynomial, { A: [diag(0.6, 0.6), diag(-1, -1), diag(0.4, 0.4)] }],
    [/sufficient condition for the minus equation fails/, solveConjugateDare, { A: 2, G: 1, H: 1, sign: -1 }],
    [/requires a nonsingular A/, solveConjugateDare, { ...triple, A: 0 }, { negative: true }],
    [/not applicable: A is singular/, solveInverseEquation, { A: shift(0.3), L: I }, { method: "symplectic" }],
    [/not applicable.*unit circle/, solveInverseEquation, { A: 0.5, L: 1 }, { method: "symplectic" }],
    [/smallest solution needs a nonsingular A/, solveInverseEquation, { A: shift(0.3), L: I }, { smallest: true }],
    [/smallest solution needs a nonsingular A/, solveExtremeDare, { ...regulator, A: shift(1) }, { smallest: true }],
    [/not applicable: it needs alpha = beta = 1/, solveInversePair, pair, { method: "cyclic-reduction" }],
    [/not observable/, optimizeRealization, { ...system, C: [[0, 1]] }],
    [/system is not stable/, optimizeRealization, { ...system, A: diag(1, 0.2) }],
    [/not supported/, optimizeRealization, { ...system, B: I }],
    [/not applicable/, optimizeRealization, { ...system, objective: "euclidean-norm" }, { method: "coupled", alpha: 1 }],
    [/F\(X\) is not positive definite/, solveBalancingEquation, { F: () => -1, G: () => 1, initial: 1 }],
  ],
  "no-solution": [
    [/no positive definite solution/, solvePowerRiccati, { M: diag(1, 0), B: I, R: diag(1, 0), p: 2 }],
    [/grow without bound/, solveMinimalDare, { A: 1, G: 0, H: 1 }],
    [/grow without bound/, solveMinimalDare, { A: 1, G: 0, H: 1 }, { method: "fixed-point" }],
    [/grow without bound/, solveMinimalDare, { A: diag(2, 0.5), G: diag(0, 1), H: I }, { order: 5 }],
    [/ρ\(ĀA\) is 1,/, solveConjugateStein, { A: { re: 0, im: 1 }, Q: 1 }],
    [/numerical radius.* is 0.6,/, solveInverseEquation, { A: shift(1.2), L: I }],
    [/no positive definite solution/, solveInverseEquation, { A: shift(1), L: I }],
    [/no smallest solution/, solveExtremeDare, { ...regulator, B: [[1], [0]] }, { smallest: true }],
    [/‖A‖₂ is 1,/, solveInversePair, { ...pair, A: 1 }],
    ...["inversion-free", "dynamic", "cyclic-reduction"].map((method) =>
      [/no positive definite solution pair/, solveInversePair, { A: 0.6, B: 0.6, alpha: 1, beta: 1 }, { method }]),
  ],
  "not-stabilizable": [
    ...[1, 2].map((M) => [/no stabilizing solution/, solvePowerRiccati, { ...power, M, B: 0 }]),
    ...["auto", "symplectic", "deflation", "cyclic-reduction"].map((method) =>
      [/no stabilizing solution/, solveExtremeDare, { ...regulator, B: [[0], [1]] }, { method }]),
  ],
  "boundary-mode": [[/no stabilizing solution/, solvePowerRiccati, { ...power, R: 0 }]],
  "not-admissible": [
    [/no stabilizing solution.*not detectable/, solvePowerRiccati, { ...power, M: 2, R: 0 }],
    [/minimal solution is not stabilizing/, solveMinimalDare, { A: 2, G: 1, H: 0 }, { requireStabilizing: true }],
  ],
  "not-converged": [
    [/in 2 steps: its last residual is/, solvePowerRiccati, { ...power, p: 2 }, { maxIterations: 2 }],
    [/in 2 steps/, solveMinimalDare, { A: 1, G: 1e-6, H: 1 }, { maxIterations: 2 }],
    [/did not converge/, solveMatrixPolynomial, { A: [0.6, -1, 0.6] }, { checkExistence: false }],
  ],
  "too-large": [
    [/orders up to 48/, solveMatrixPolynomial, { A: [Matrix.eye(49), Matrix.eye(49).mul(-2)] }, { condition: true }],
  ],
};

for (const [code, rows] of Object.entries(FAULTS)) {
  for (const [message, solver, problem, options] of rows) {
    test(`${solver.name} throws ${code}: ${message.source} ${options?.method ?? ""}`, () => {
      const error = expect.objectContaining({ name: "RbdareError", code, message: expect.stringMatching(message) });
      expect(() => solver(problem, options)).toThrow(error);
    });
  }
}

test.each([2, 3, 5, 8])("Chiang's indefinite example does not converge at the order %i", (order) => {
  const { cases } = JSON.parse(
    readFileSync(new URL("../cases/chiang-accelerated-fixed-point.json", import.meta.url), "utf8"),
  );
  const { input } = cases.find(({ source }) => source === "Example 4.2 as printed");
  const solve = () => solveMinimalDare(input, { order, checkDefiniteness: false });
  expect(solve).toThrow(expect.objectContaining({ code: "not-converged" }));
});

test("a small residual does not end an iteration that still grows", () => {
  expectClose(solveMinimalDare({ A: 1, G: 1e-28, H: 1 }).X, [[1e14]], 1e-2);
});

test("a weakly weighted unstable mode is stabilized, and an unweighted one is left alone", () => {
  const problem = { A: diag(0, 2), G: I };
  for (const method of ["doubling", "fixed-point"]) {
    expectClose(solveMinimalDare({ ...problem, H: diag(1, 1e-20) }, { method }).X, diag(1, 3), 1e-10);
  }
  const { X, stabilizing, warnings } = solveMinimalDare({ ...problem, H: diag(1, 0) });
  expectClose(X, diag(1, 0), 0);
  expect([stabilizing, warnings]).toEqual([false, [expect.stringContaining("spectral radius 2")]]);
});

test("in a rotated basis, rounding does not lead from the minimal solution to a larger one", () => {
  for (let seed = 1; seed <= 40; seed++) {
    const random = randomMatrices(seed);
    const U = new QrDecomposition(random(6, 6)).orthogonalMatrix;
    const rotate = (M) => U.transpose().mmul(M).mmul(U);
    // H sees neither of the first two states, whose modes are unstable and, for even seeds, a Jordan block.
    const hidden = Matrix.eye(2)
      .mul(1.1 + seed / 20)
      .set(0, 1, 1)
      .set(1, 0, -(seed % 2));
    const A = random(6, 6).setSubMatrix(hidden, 0, 0).setSubMatrix(Matrix.zeros(4, 2), 2, 0);
    const H = diag(0, 0, 0, 0, 1, 2);
    const seen = { A: A.subMatrix(2, 5, 2, 5), B: Matrix.eye(4), Q: H.subMatrix(2, 5, 2, 5), R: Matrix.eye(4) };
    const minimal = rotate(Matrix.zeros(6, 6).setSubMatrix(solveDare(seen).X, 2, 2));
    for (const method of ["doubling", "fixed-point"]) {
      expectClose(solveMinimalDare({ A: rotate(A), G: Matrix.eye(6), H: rotate(H) }, { method }).X, minimal, 1e-10);
    }
  }
});

test("the existence condition can be overridden", () => {
  const { X } = solveMatrixPolynomial({ A: [2, -1, 0.1] }, { checkExistence: false });
  expectClose(X, [[5 - Math.sqrt(5)]], 1e-13);
});

test("zeros of the minimal solution are exact and leave the componentwise condition finite", () => {
  const A = [Matrix.zeros(3, 3).setColumn(1, [0.5, 0.4, 0.6]), diag(-1, -1, -1), Matrix.ones(3, 3).mul(0.1)];
  const { X, condition } = solveMatrixPolynomial({ A }, { condition: true });
  expect([...X.getColumn(0), ...X.getColumn(2)]).toEqual(Array(6).fill(0));
  expect(condition.componentwise).toBeLessThan(10);
  expect(condition.componentwiseUpper).toBe(Infinity);
});

test("the bound on k2 is attained for 1 − 2x = 0", () => {
  expectClose(solveMatrixPolynomial({ A: [1, -2] }, { condition: true }).condition.k2U, 2, 1e-14);
});

test("cyclic reduction reaches the double solution at the numerical radius 1/2", () => {
  const { X, Xsmallest } = solveInverseEquation({ A: { re: 0.3, im: 0.4 }, L: 1 }, { smallest: true });
  for (const M of [X, Xsmallest]) expectClose(M, [[0.5]], 1e-7);
});

test("the plus equation needs no bound on ρ(ĀA)", () => {
  expectClose(solveConjugateDare({ A: { re: 0, im: 3 }, G: 1, H: 1 }).X, [[(9 + Math.sqrt(85)) / 2]], 1e-13);
});

test("a direct method reports the digits that a nearly singular A costs it", () => {
  const U = new QrDecomposition(randomMatrices(3)(4, 4)).orthogonalMatrix;
  const A = randomMatrices(4)(4, 4)
    .mmul(diag(1, 1, 1, 1e-8))
    .mmul(U);
  const problem = { A, B: randomMatrices(5)(4, 2), Q: Matrix.eye(4), R: I };
  expect(() => solveExtremeDare(problem, { method: "deflation" })).toThrow(/lost too many digits|not applicable/);
  expectClose(solveExtremeDare(problem, { method: "cyclic-reduction" }).X, solveExtremeDare(problem).X, 1e-13);
});

test("states in very uneven units are still a minimal realization", () => {
  const uneven = optimizeRealization({ ...system, B: [[1e-7], [1e7]], C: [[1e7, 1e-7]] });
  expectClose(uneven.costAfter, optimizeRealization(system).costAfter, 1e-8);
});
