import fc from "fast-check";
import { Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import * as equations from "../../../src/equations/index.ts";
import { solveDare } from "../../../src/index.ts";
import { randomMatrices } from "../../support/matrices.ts";
import { expectClose } from "../adapter.ts";
import * as check from "./residuals.ts";

/** Sources of matrices. `any` and `definite` are complex in half of the runs. */
function sources(seed) {
  const real = randomMatrices(seed);
  const scaled = (M, size) => M.mul(size / M.norm());
  const any = (rows, columns, size = Math.sqrt(rows)) =>
    seed % 2
      ? { re: scaled(real(rows, columns), size * 0.8), im: scaled(real(rows, columns), size * 0.6) }
      : scaled(real(rows, columns), size);
  const gram = (M, shift) => {
    const { re, im } = check.times(check.complex(M), check.adjoint(check.complex(M)));
    re.add(Matrix.eye(re.rows).mul(shift));
    return M.re ? { re, im } : re;
  };
  return { real, scaled, any, gram, definite: (n) => gram(any(n, n), 1) };
}

const forAll = (name, property) =>
  test(name, () => {
    const inputs = [fc.integer({ min: 1, max: 1e6 }), fc.integer({ min: 1, max: 6 })];
    fc.assert(
      fc.property(...inputs, (seed, n) => void property(sources(seed), n)),
      { seed: 9, numRuns: 25 },
    );
  });

const below = (lower, upper) => check.leastEigenvalue(check.plus(check.complex(upper), check.complex(lower), -1)) > 0;

forAll("all methods for p = 1 give the solution of the DARE", ({ real, gram }, n) => {
  const [M, E, R] = [real(n, n), real(n, n).mul(0.1).add(Matrix.eye(n)), gram(real(n, n), 1)];
  const { X } = solveDare({ A: M, B: E, Q: R, R: Matrix.eye(n) });
  for (const method of ["doubling", "fixed-point", "modified-fixed-point", "inversion-free", "cyclic-reduction"]) {
    expectClose(equations.solvePowerRiccati({ M, B: gram(E, 0), R, p: 1 }, { method }).X, X.to2DArray(), 1e-11);
  }
});

forAll(
  "the condition number bounds the change of a power's solution, also for singular B and R",
  ({ real, gram }, n) => {
    const problem = {
      M: real(n, n).mul(0.3).add(Matrix.eye(n)),
      B: gram(real(n, 1), 0),
      R: gram(real(n, 1), 0),
      p: 2 + (n % 4),
    };
    const { X, condition } = equations.solvePowerRiccati(problem, { condition: true });
    expect(check.powerRiccatiResidual(problem, X)).toBeLessThan(1e-12);
    expect(check.leastEigenvalue(X)).toBeGreaterThan(0);
    const change = real(n, n).mul(1e-7);
    const moved = equations.solvePowerRiccati({ ...problem, M: Matrix.add(problem.M, change) }).X;
    expectClose(
      moved,
      X,
      (1.01 * condition * change.norm()) / Math.hypot(problem.M.norm(), problem.B.norm(), problem.R.norm()),
    );
  },
);

forAll("a step of order r is r plain steps, and the limit solves the DARE", ({ any, gram, definite }, n) => {
  const problem = { A: any(n, n), G: gram(any(n, 2), 0), H: definite(n) };
  const iterates = (options) => {
    const list = [];
    const { X } = equations.solveMinimalDare(problem, {
      ...options,
      onIteration: ({ iterate }) => list.push(iterate.X ?? iterate.H),
    });
    expect(check.minimalDareResidual(problem, X)).toBeLessThan(1e-11);
    return list;
  };
  const plain = iterates({ method: "fixed-point" });
  for (const order of [2, 3, 5, 6]) {
    for (const [k, H] of iterates({ order }).entries()) expectClose(H, plain[order ** k - 1] ?? plain.at(-1), 1e-9);
  }
});

forAll("the conjugate equations have solutions of both signs", ({ any, definite }, n) => {
  for (const sign of [1, -1]) {
    const problem = { A: any(n, n, sign > 0 ? 3 : 0.9), G: definite(n), H: definite(n), sign };
    const { X, Xnegative } = equations.solveConjugateDare(problem, { negative: true });
    expect(check.conjugateDareResidual(problem, X)).toBeLessThan(1e-12);
    expect(check.conjugateDareResidual(problem, Xnegative)).toBeLessThan(1e-6);
    expect([below(Xnegative, Matrix.zeros(n, n)), below(Matrix.zeros(n, n), X)]).toEqual([true, true]);
    expectClose(equations.solveConjugateDare(problem, { method: "fixed-point" }).X, X, 1e-11);
  }
  const problem = { A: any(n, n, 0.95), Q: definite(n) };
  expect(check.conjugateSteinResidual(problem, equations.solveConjugateStein(problem).X)).toBeLessThan(1e-14);
});

forAll("the methods for X + A*X⁻¹A = L agree on its extreme solutions", ({ any, real, definite }, n) => {
  const A = check.plus(check.complex(any(n, n, 0.15)), check.complex(Matrix.eye(n).mul(0.3)));
  const problem = { A, L: definite(n) };
  const { X, Xsmallest } = equations.solveInverseEquation(problem, { smallest: true });
  for (const M of [X, Xsmallest]) expect(check.inverseEquationResidual(problem, M)).toBeLessThan(1e-12);
  expect(below(Xsmallest, X)).toBe(true);
  for (const method of ["symplectic", "deflation"]) {
    const other = equations.solveInverseEquation(problem, { method, smallest: true });
    expectClose([other.X, other.Xsmallest], [X, Xsmallest], 1e-10);
  }
  const rankOne = { A: check.times(check.complex(any(n, 1, 0.4)), check.complex(real(1, n).mul(1 / n))), L: problem.L };
  const deflated = equations.solveInverseEquation(rankOne, { method: "deflation" });
  expect(deflated.deflations).toBe(n - 1);
  expectClose(deflated.X, equations.solveInverseEquation(rankOne).X, 1e-8);
});

forAll("the numerical radius of a rank-one matrix is (|v*u| + ‖u‖‖v‖) / 2", ({ any, definite }, n) => {
  const [u, v] = [any(n, 1, 0.7), any(n, 1, 0.7)].map(check.complex);
  const F = check.complex(definite(n));
  const problem = { A: check.times(F, u, check.adjoint(v), F), L: check.times(F, F) };
  const { numericalRadius } = equations.solveInverseEquation(problem);
  expectClose(numericalRadius, (check.norm(check.times(check.adjoint(v), u)) + 0.49) / 2, 1e-13);
});

forAll("the methods for the DARE agree on its extreme solutions", ({ any, definite }, n) => {
  const A = check.plus(check.complex(any(n, n, 0.6)), check.complex(Matrix.eye(n)));
  const problem = { A, B: any(n, n + 1), Q: definite(n), R: definite(n + 1) };
  const { X, Xsmallest, closedLoopRadius } = equations.solveExtremeDare(problem, { smallest: true });
  expect(check.extremeDareResidual(problem, X)).toBeLessThan(1e-12);
  expect(check.extremeDareResidual(problem, Xsmallest)).toBeLessThan(1e-9);
  expect(closedLoopRadius).toBeLessThan(1);
  expect(below(Xsmallest, Matrix.zeros(n, n))).toBe(true);
  for (const method of ["symplectic", "deflation", "cyclic-reduction"]) {
    expectClose(equations.solveExtremeDare(problem, { method }).X, X, 1e-8);
  }
});

forAll("the inversion-free iteration rises to the pair that the other methods find", ({ real, scaled }, n) => {
  for (const [alpha, beta, method] of [
    [0.3, 0.8, "dynamic"],
    [1, 1, "cyclic-reduction"],
  ]) {
    const problem = { A: scaled(real(3, n), 0.48), B: scaled(real(n, 3), 0.48), alpha, beta };
    let last = Matrix.zeros(n, n);
    const onIteration = ({ iterate }) => {
      expect(check.leastEigenvalue(Matrix.sub(iterate.Phi, last))).toBeGreaterThan(-1e-13);
      last = iterate.Phi;
    };
    const { X, Y } = equations.solveInversePair(problem, { onIteration });
    expect(check.inversePairResidual(problem, { X, Y })).toBeLessThan(1e-11);
    const other = equations.solveInversePair(problem, { method });
    expectClose([other.X, other.Y], [X, Y], 1e-10);
  }
});

forAll("the bounds of a matrix polynomial hold for a random change of its entries", ({ real }, n) => {
  const parts = [4, 1, 1, 0.5].map((size) => real(n, n).abs().add(0.5).mul(size));
  const rowSums = parts.reduce((total, M) => Matrix.add(total, M)).sum("row");
  const A = parts.map((M) => M.divColumnVector(rowSums).mul(0.99));
  A[1].sub(Matrix.eye(n));
  const changes = A.map((M) => real(n, n).mul(M).mul(1e-7));
  const Y = equations.solveMatrixPolynomial({ A: A.map((M, k) => Matrix.add(M, changes[k])) }).X;
  const { X, condition, backwardError } = equations.solveMatrixPolynomial({ A }, { condition: true, approximation: Y });
  expect(check.polynomialResidual({ A }, X)).toBeLessThan(1e-13);
  expectClose(equations.solveMatrixPolynomial({ A }, { method: "fixed-point" }).X, X, 1e-11);
  const sizes = changes.map((M, k) => M.norm() / A[k].norm());
  const total = (list) => Math.hypot(...list.map((M) => M.norm()));
  const normwise = [
    condition.k1 * Math.hypot(...sizes),
    condition.k2 * Math.max(...sizes),
    (condition.k3 * total(changes)) / total(A),
  ];
  const error = Matrix.sub(Y, X).abs();
  const chains = [
    [error.norm() / X.norm(), Math.min(...normwise)],
    [error.max() / X.max() / 1e-7, condition.mixed, condition.mixedUpper],
    [Matrix.div(error, X).max() / 1e-7, condition.componentwise, condition.componentwiseUpper],
    [backwardError.lower, backwardError.exact, Math.min(backwardError.upper, Math.hypot(...sizes))],
  ];
  for (const chain of chains)
    for (let k = 1; k < chain.length; k++) expect(chain[k - 1]).toBeLessThan(1.001 * chain[k]);
});

forAll("no change of coordinates improves a norm-balanced realization", ({ real }, n) => {
  const problem = { A: real(n, n), B: real(n, 2), C: real(3, n), objective: "euclidean-norm" };
  const result = equations.optimizeRealization(problem);
  const { A, B, C } = result;
  const cost = (system) => Math.hypot(system.A.norm(), system.B.norm(), system.C.norm()) ** 2;
  expectClose([result.costBefore, result.costAfter], [cost(problem), cost(result)], 1e-12);
  expect(check.transferMismatch(problem, result)).toBeLessThan(1e-11);
  // The gradient of the cost with respect to T, at T = I.
  const [At, Bt, Ct] = [A, B, C].map((M) => M.transpose());
  expectClose(A.mmul(At).add(B.mmul(Bt)), At.mmul(A).add(Ct.mmul(C)), 1e-7);
});

forAll("user maps are balanced by every method", ({ real, gram }, n) => {
  const [Q, G] = [gram(real(n, n), 1), gram(real(n, n), 1)];
  const F = (X) => check.power(X, 0.5).add(Q);
  for (const method of ["geometric-mean", "first-order", "second-order"]) {
    const { X } = equations.solveBalancingEquation({ F, G: () => G, initial: Matrix.eye(n) }, { method, alpha: 3 });
    expectClose(X.mmul(G).mmul(X), F(X), 2e-10);
  }
});
