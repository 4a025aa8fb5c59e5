import fc from "fast-check";
import { Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { buildModel, defineProblem, exampleProblem, solveProblem } from "../../../offline/index.ts";
import { FullSolver } from "../../../offline/reduction/full-solver.ts";
import { denseFromSparse, SparseBuilder } from "../../../src/sparse/sparse.ts";
import { readCases } from "../../support/cases.ts";
import { fromDense, randomMatrices, relativeDistance } from "../../support/matrices.ts";
import { railDescription, thermalBlockDescription } from "../../support/problems.ts";
import { closedLoopRadius, fromRowMajor, residualOf, solveDensely } from "../../support/random-problems.ts";
import { describeWithShared } from "../../support/shared.ts";
import { expandTriplets, springChain, withHiddenModes } from "./adi-models.ts";

const { cases } = readCases("parametric-models");

function matchesReference(name, makeProblem) {
  it.each(cases.filter(({ model }) => model === name))("$model, n = $expected.n, at $parameters", async (reference) => {
    const { expected, rtol } = reference;
    const problem = await makeProblem(reference);
    const solution = solveProblem(problem, reference.parameters);
    const K = fromRowMajor(solution.gain());
    expect(problem.states).toBe(expected.n);
    expect(Math.abs(solution.norm / expected.normX - 1)).toBeLessThan(rtol);
    expect(Math.abs(solution.trace / expected.traceX - 1)).toBeLessThan(rtol);
    expect(Math.abs(K.norm() / expected.frobeniusK - 1)).toBeLessThan(rtol);
    if (expected.K) expect(relativeDistance(K, new Matrix(expected.K))).toBeLessThan(rtol);
    expect(solution.closedLoop).toBe("stable");
  });
}

describe("reference solutions", () => matchesReference("tracking", ({ grid }) => exampleProblem("tracking", { grid })));

describeWithShared("reference solutions of published models", () => {
  matchesReference("steel-rail", ({ expected }) => defineProblem(railDescription(expected.n)));
  // The reference has a part of X at the fixed nodes, which are left out by default.
  matchesReference("thermal-block", () => defineProblem({ ...thermalBlockDescription(), fixed: "keep" }));

  it("has the same gain at the free nodes of the thermal block, with or without the fixed ones", async () => {
    const { parameters, expected, rtol } = cases.find(({ model }) => model === "thermal-block");
    const [kept, reduced] = await Promise.all(
      [{ fixed: "keep" }, {}].map(async (choice) =>
        fromRowMajor(solveProblem(await defineProblem({ ...thermalBlockDescription(), ...choice }), parameters).gain()),
      ),
    );
    const fixed = [...reduced.getRow(0).keys()].filter((j) => reduced.get(0, j) === 0);
    expect(fixed).toHaveLength(72);
    expect(Math.abs(kept.norm() / expected.frobeniusK - 1)).toBeLessThan(rtol);
    for (const j of fixed) kept.set(0, j, 0);
    expect(relativeDistance(reduced, kept)).toBeLessThan(rtol);
  });
});

/** A stable tridiagonal system of 400 states, followed by `tail` as an uncoupled block that only the input reaches. */
function withHiddenBlock(tail, reach = 1) {
  const size = 400 + tail.length;
  const A = new SparseBuilder(size, size);
  for (let i = 0; i < 400; i++) {
    A.add(i, i, 0.5);
    if (i > 0)
      for (const [row, column] of [
        [i, i - 1],
        [i - 1, i],
      ])
        A.add(row, column, 0.24);
  }
  for (const [i, row] of tail.entries()) for (const [j, entry] of row.entries()) A.add(400 + i, 400 + j, entry);
  const B = Matrix.zeros(size, 1).set(10, 0, 1).set(400, 0, reach);
  return { A: A.build(), B, C: Matrix.zeros(1, size).set(0, 14, 1), Q: 1, R: 1 };
}

describe("the low-rank solver", () => {
  it.each(["dare", "care"])(
    "agrees with the dense one on a random %s, unstable and with complex poles",
    async (equation) => {
      const size = (max) => fc.integer({ min: 1, max });
      const scale = fc.constantFrom(1e-8, 1, 1e8);
      const property = fc.asyncProperty(
        fc.nat(),
        size(equation === "care" ? 8 : 30),
        size(3),
        size(3),
        scale,
        scale,
        async (seed, n, m, p, units, cost) => {
          const random = randomMatrices(seed);
          const E = random(n, n)
            .mul(0.3 / Math.sqrt(n))
            .add(Matrix.eye(n))
            .mul(units);
          const A = random(n, n).mul((1.7 * units) / Math.sqrt(n));
          const system = {
            equation,
            E,
            A,
            B: random(n, m).mul(units),
            C: random(p, n),
            Q: Matrix.eye(p).mul(cost),
            R: Matrix.eye(m).mul(cost),
          };
          const solution = solveProblem(await defineProblem(system));
          const Z = fromRowMajor(solution.factor());
          const X = Z.mmul(Z.transpose());
          expect(relativeDistance(X, solveDensely(system).X)).toBeLessThan(1e-8);
          // Recomputing the residual rounds at the size of its terms, which a large gain makes large.
          const terms = X.norm() * (units + system.B.mmul(fromRowMajor(solution.gain())).norm()) ** 2;
          expect(Math.abs(residualOf(system, X).norm() - solution.residual)).toBeLessThan(1e-13 * terms);
          expect(closedLoopRadius(system, fromRowMajor(solution.gain()))).toBeLessThan(1);
        },
      );
      await fc.assert(property, { seed: 3, numRuns: Number(process.env.LOW_RANK_RUNS ?? 40), endOnFailure: true });
    },
  );

  it.each([
    [[[1.4]]],
    [[[1.02]]],
    [[[-3]]],
    [
      [
        [0.3, 1.1],
        [-1.1, 0.3],
      ],
    ],
  ])("stabilizes the mode %j that the cost does not see", async (tail) => {
    const description = withHiddenBlock(tail);
    const solution = solveProblem(await defineProblem(description));
    // The block is uncoupled, so its eigenvalues move only if the gain acts on it. The response shows the whole loop.
    const K = solution.gain().data;
    const { columnStart, rowIndex, values } = description.A;
    let state = new Float64Array(K.length).fill(1);
    for (let step = 0; step < 3000; step++) {
      const input = -K.reduce((sum, entry, i) => sum + entry * state[i], 0);
      const next = Float64Array.from(description.B.getColumn(0), (entry) => entry * input);
      for (let j = 0; j < K.length; j++)
        for (let k = columnStart[j]; k < columnStart[j + 1]; k++) next[rowIndex[k]] += values[k] * state[j];
      state = next;
    }
    expect(Math.hypot(...state)).toBeLessThan(1e-9);
    expect(solution.relativeResidual).toBeLessThan(1e-9);
  });

  it("stabilizes a hidden mode in continuous time, as the dense solver does", async () => {
    const A = Matrix.zeros(80, 80).apply(function (i, j) {
      this.set(i, j, i === j ? -2 : Number(Math.abs(i - j) === 1 && i + j < 157));
    });
    const system = {
      equation: "care",
      E: Matrix.eye(80),
      A: A.set(79, 79, 0.3),
      B: Matrix.ones(80, 1),
      C: Matrix.zeros(1, 80).set(0, 9, 1),
      Q: Matrix.eye(1),
      R: Matrix.eye(1),
    };
    expect(
      relativeDistance(fromRowMajor(solveProblem(await defineProblem(system)).gain()), solveDensely(system).K),
    ).toBeLessThan(1e-9);
  });

  it("stabilizes a slightly unstable hidden mode among lightly damped ones", async () => {
    const {
      A,
      B,
      C,
      E = 1,
    } = withHiddenModes(springChain(100, 0.1), [
      [0.01, 1],
      [-1, 0.01],
    ]);
    const dense = {
      A: expandTriplets(A),
      E: E === 1 ? Matrix.eye(B.length ?? B.rows) : expandTriplets(E),
      B: new Matrix(B),
      C: new Matrix(C),
    };
    const discretize = { method: "crank-nicolson", step: 1 };
    const solution = solveProblem(await defineProblem({ ...dense, discretize, Q: 1, R: 1 }));
    const [next, now] = [-0.5, 0.5].map((step) => Matrix.mul(dense.A, step).add(dense.E));
    expect(closedLoopRadius({ E: next, A: now, B: dense.B }, fromRowMajor(solution.gain()))).toBeLessThan(1);
  });

  /**
   * Heat in a rod with the reaction r, in continuous time. The sensor is odd about the middle, so it misses even modes.
   */
  const rod = (size, reaction) => {
    const A = new SparseBuilder(size, size);
    for (let i = 0; i < size; i++) {
      A.add(i, i, reaction - 2 * (size + 1) ** 2);
      if (i > 0)
        for (const [row, column] of [
          [i, i - 1],
          [i - 1, i],
        ])
          A.add(row, column, (size + 1) ** 2);
    }
    const spot = (place) =>
      Array.from({ length: size }, (_, i) => Math.exp(-((10 * ((i + 1) / (size + 1) - place)) ** 2)));
    const C = [spot(0.7).map((entry, i, all) => (entry - all.at(-1 - i)) / size)];
    return { equation: "care", A: A.build(), B: spot(0.3).map((entry) => [entry]), C, Q: 1, R: 1e-3 };
  };

  it("ends at the rounding floor of a stiff equation, near the solution on a coarser grid", async () => {
    const [coarse, fine] = await Promise.all(
      [200, 2000].map(async (size) => solveProblem(await defineProblem(rod(size, 0))).norm * size),
    );
    expect(fine / coarse).toBeCloseTo(1, 1);
  });

  it("stabilizes a hidden mode that rounding brings into the space after the residual has stalled", async () => {
    const discretize = { method: "implicit-euler", step: 0.01 };
    const [coarse, fine] = await Promise.all(
      [300, 3000].map(async (size) => {
        const problem = await defineProblem({ ...rod(size, 15), equation: "dare", discretize });
        return solveProblem(problem, {}, { tolerance: 1e-12 }).trace * size;
      }),
    );
    expect(fine / coarse).toBeCloseTo(1, 1);
  });

  it("keeps the digits of a solution that draws on early columns only once hidden modes are found", async () => {
    const discretize = { method: "implicit-euler", step: 0.01 };
    const problem = await defineProblem({ ...rod(100, 60), equation: "dare", discretize });
    expect(solveProblem(problem, {}, { tolerance: 1e-12 }).relativeResidual).toBeLessThan(1e-8);
  });

  it("stabilizes a reaction mode that the sensor misses, also in a model without a certificate", async () => {
    const { A, ...rest } = rod(60, 0);
    const problem = await defineProblem({
      ...rest,
      parameters: { r: [0, 10.5] },
      A: [{ matrix: A }, { coefficient: "r", matrix: 1 }],
    });
    const model = await buildModel(problem, { workers: 0 });
    const loop = {
      equation: "care",
      E: Matrix.eye(60),
      A: fromDense(denseFromSparse(rod(60, 10.4).A)),
      B: new Matrix(rest.B),
    };
    expect(closedLoopRadius(loop, Matrix.zeros(1, 60))).toBeGreaterThan(1);
    for (const result of [solveProblem(problem, { r: 10.4 }), model.query({ r: 10.4 })]) {
      expect(closedLoopRadius(loop, fromRowMajor(result.gain()))).toBeLessThan(1);
    }
  });

  it("takes states in mixed units", async () => {
    const { A, B, C, ...rest } = rod(60, 0);
    const D = Matrix.diag(Array.from({ length: 60 }, (_, i) => (i < 30 ? 1 : 1e4)));
    const mixed = {
      E: D.mmul(D),
      A: D.mmul(fromDense(denseFromSparse(A))).mmul(D),
      B: D.mmul(B),
      C: new Matrix(C).mmul(D),
    };
    const [plain, scaled] = await Promise.all(
      [{ A, B, C }, mixed].map(async (matrices) =>
        fromRowMajor(solveProblem(await defineProblem({ ...rest, ...matrices })).gain()),
      ),
    );
    expect(relativeDistance(scaled, plain.mmul(D))).toBeLessThan(1e-8);

    // So does a snapshot, whose residual may be in any units.
    const problem = await defineProblem({ ...rest, ...mixed });
    const options = { tolerance: 1e-12, checkStability: false, anyUnits: true };
    const { Z, eigenvalues, gain } = new FullSolver(problem).solve([], options, "krylov");
    const [factor, exact] = [fromDense(Z), fromRowMajor(solveProblem(problem).factor())];
    expect(relativeDistance(factor.mmul(factor.transpose()), exact.mmul(exact.transpose()))).toBeLessThan(1e-8);
    expect(relativeDistance(factor.transpose().mmul(factor), Matrix.diag(eigenvalues))).toBeLessThan(1e-12);
    expect(relativeDistance(fromDense(gain).transpose(), plain.mmul(D))).toBeLessThan(1e-8);
  });

  it("names the cause where there is no stabilizing solution", async () => {
    const failure = async (description) => solveProblem(await defineProblem(description));
    await expect(failure(withHiddenBlock([[1.4]], 0))).rejects.toMatchObject({ code: "not-stabilizable" });
    await expect(failure(withHiddenBlock([[1]]))).rejects.toMatchObject({ code: "boundary-mode" });
    await expect(
      failure({
        A: [
          [2, 0],
          [0, 0.5],
        ],
        B: [[0], [1]],
        C: [[1, 1]],
        Q: 1,
        R: 1,
      }),
    ).rejects.toMatchObject({ code: "not-stabilizable" });
    await expect(
      failure({
        E: [
          [1, 1],
          [1, 1],
        ],
        A: 1,
        B: [[0], [1]],
        C: [[1, 1]],
        Q: 1,
        R: 1,
      }),
    ).rejects.toThrow(/E is singular/);
  });

  it("gives zero for a stable system without cost", async () => {
    const solution = solveProblem(await defineProblem({ ...withHiddenBlock([[0.5]]), Q: 0 }));
    expect(solution).toMatchObject({ norm: 0, rank: 0, residual: 0 });
    expect(Math.hypot(...solution.gain().data)).toBe(0);
  });
});
