import fc from "fast-check";
import { EigenvalueDecomposition, Matrix, solve } from "ml-matrix";
import { describe, expect, it, vi } from "vitest";
import { readMatrix } from "../../../offline/files/access.ts";
import { runOnThreads, solveLowRankCareInParallel } from "../../../offline/parallel-care.ts";
import { denseFromRows } from "../../../src/dense/dense.ts";
import {
  solveCare,
  solveDare,
  solveLowRankCare,
  solveLowRankDare,
  solveLowRankLyapunov,
  solveLowRankStein,
  solveLyapunov,
  solveStein,
} from "../../../src/index.ts";
import { ShiftedSolver } from "../../../src/riccati/sparse/adi/shifted-solver.ts";
import { readPencil } from "../../../src/riccati/sparse/problem.ts";
import { planLowRankCare } from "../../../src/riccati/sparse/solvers.ts";
import { isStableByDissipation } from "../../../src/riccati/sparse/stability/dissipation.ts";
import { SparseSum } from "../../../src/sparse/affine-sum.ts";
import { addTransposedProduct } from "../../../src/sparse/kernel-product.ts";
import { denseFromSparse, sparseFromDense } from "../../../src/sparse/sparse.ts";
import { fromDense, randomMatrices, relativeDistance, toDense } from "../../support/matrices.ts";
import { describeWithShared, sharedPath } from "../../support/shared.ts";
import { convectionDiffusion, expandTriplets, springChain, withHiddenModes } from "./adi-models.ts";

const square = (Z) => Z.mmul(Z.transpose());
const refusal = (code, words) => expect.objectContaining({ code, message: expect.stringContaining(words) });
const grid = (n0) =>
  convectionDiffusion({ n0, convection: [10, 30], inputBox: [0.1, 0.4], outputBox: [0.6, 0.9], q: 100, r: 1 });

/** The eigenvalues of (A, E) fill a disc about `centre`, of a radius near 0.6. */
function randomProblem({ seed, n, m, p }, centre) {
  const random = randomMatrices(seed);
  const E = random(n, n)
    .mul(0.3 / Math.sqrt(n))
    .add(Matrix.eye(n));
  const F = random(n, n)
    .mul(0.9 / Math.max(2, Math.sqrt(n)))
    .add(Matrix.eye(n).mul(centre));
  const weight = (size) => square(random(size, size)).add(Matrix.eye(size));
  return { A: E.mmul(F), E, B: random(n, m), C: random(p, n), Q: weight(p), R: weight(m) };
}

const denseForm = ({ C, Q, ...rest }) => ({ ...rest, Q: C.transpose().mmul(Q).mmul(C) });

function forRandomSizes(check) {
  const count = (max) => fc.integer({ min: 1, max });
  const sizes = fc.record({ seed: count(1e6), n: count(24), m: count(3), p: count(7) });
  fc.assert(fc.property(sizes, check), { seed: 1, numRuns: 8 });
}

function careResidual({ A, E, C, Q, R }, { Z, K }) {
  const half = A.transpose().mmul(square(Z)).mmul(E);
  return Matrix.add(half, half.transpose())
    .add(C.transpose().mmul(Q).mmul(C))
    .sub(K.transpose().mmul(R).mmul(K))
    .norm();
}

describe("on random problems with a mass matrix", () => {
  it.each([
    [{ method: "radi" }, -0.3],
    [{ method: "rad" }, -0.3],
    [{ method: "radi", shiftsPerStep: 4 }, -0.3],
    [{ method: "rad", shiftsPerStep: 4 }, -0.3],
    [{ method: "radi", shifts: "heuristic" }, -1],
    [{ method: "newton" }, -1],
  ])("the CARE with %o agrees with the dense solver and reports its true residual", (options, centre) => {
    forRandomSizes((sizes) => {
      const problem = randomProblem(sizes, centre);
      const { X, K } = solveCare(denseForm(problem));
      const found = solveLowRankCare(problem, options);
      expect(relativeDistance(square(found.Z), X)).toBeLessThan(1e-7);
      expect(relativeDistance(found.K, K)).toBeLessThan(1e-7);
      expect(found.Z.columns).toBeLessThanOrEqual(sizes.n);
      const residual = careResidual(problem, found);
      expect(Math.abs(found.residual - residual)).toBeLessThan(0.1 * residual + 1e-13 * X.norm());
    });
  });

  it("the DARE agrees with the dense solver", () => {
    forRandomSizes((sizes) => {
      const problem = randomProblem(sizes, 0.6);
      const { X, K } = solveDare(denseForm(problem));
      const found = solveLowRankDare(problem);
      expect(relativeDistance(square(found.Z), X)).toBeLessThan(1e-7);
      expect(relativeDistance(found.K, K)).toBeLessThan(1e-7);
      expect(found.closedLoop).toBe("stable");
    });
    expect(solveLowRankDare({ A: -1, B: 1, C: 1 }).closedLoop).toBe("stable");
  });

  it.each([
    ["Lyapunov", solveLowRankLyapunov, solveLyapunov, -1],
    ["Stein", solveLowRankStein, solveStein, 0.1],
  ])("the %s equation agrees with the dense solver", (_, lowRank, dense, centre) => {
    forRandomSizes((sizes) => {
      const { A, E, B } = randomProblem(sizes, centre);
      const { X } = dense({ A, E, Q: square(B) });
      for (const shifts of ["projection", "heuristic"]) {
        expect(relativeDistance(square(lowRank({ A, E, B }, { shifts }).Z), X)).toBeLessThan(1e-8);
      }
    });
  });
});

describe("shifts", () => {
  it("are found for an undamped oscillator", () => {
    const { K } = solveLowRankCare({
      A: [
        [0, 1],
        [-1, 0],
      ],
      B: [[0], [1]],
      C: [[1, 0]],
    });
    expect(relativeDistance(K, new Matrix([[Math.SQRT2 - 1, Math.sqrt(2 * Math.SQRT2 - 2)]]))).toBeLessThan(1e-9);
  });

  it("are eigenvalues, so that the exact ones end the iteration", () => {
    const A = [
      [0.5, 0.25, 1],
      [-0.25, 0.5, 2],
      [0, 0, -0.75],
    ];
    const pair = [0.25, -0.25].map((imaginary) => ({ real: 0.5, imaginary }));
    expect(solveLowRankStein({ A, B: [[1], [2], [3]] }, { shifts: [...pair, -0.75] }).iterations).toBe(2);
  });

  it("may be nearly real, or hit an unstable eigenvalue", () => {
    const problem = {
      A: [
        [1, 1],
        [0, -2],
      ],
      B: [[1], [1]],
      C: [[1, 1]],
    };
    const { K } = solveCare({
      A: problem.A,
      B: problem.B,
      Q: [
        [1, 1],
        [1, 1],
      ],
      R: 1,
    });
    for (const method of ["radi", "rad"]) {
      for (const shifts of [[-1], [-1 - 1e-12], [{ real: -2, imaginary: 1e-7 }]]) {
        expect(relativeDistance(solveLowRankCare(problem, { method, shifts }).K, K)).toBeLessThan(1e-9);
      }
    }
  });
});

describe("modes that the cost does not see", () => {
  it.each([
    ["slow", [[0.01]]],
    ["fast", [[3000]]],
    [
      "oscillating",
      [
        [2, 80],
        [-80, 2],
      ],
    ],
    [
      "defective",
      [
        [5, 1],
        [0, 5],
      ],
    ],
  ])("are stabilized when unstable and %s", (_, block) => {
    const problem = withHiddenModes(grid(7), block);
    const A = expandTriplets(problem.A);
    const { K } = solveCare({ A, B: problem.B, Q: new Matrix(problem.C).gram().mul(problem.Q), R: 1 });
    const found = solveLowRankCare(problem);
    expect(relativeDistance(found.K, K)).toBeLessThan(1e-6);
    const loop = new EigenvalueDecomposition(Matrix.sub(A, new Matrix(problem.B).mmul(found.K)));
    expect(Math.max(...loop.realEigenvalues)).toBeLessThan(0);
  });

  describe("among lightly damped ones, where Arnoldi's method misses them,", () => {
    const problem = withHiddenModes(springChain(40, 0.1), [
      [0.002, 1],
      [-1, 0.002],
    ]);
    const A = expandTriplets(problem.A);
    const poles = (M, K) => new EigenvalueDecomposition(Matrix.sub(M, new Matrix(problem.B).mmul(K)));

    it("are stabilized in continuous time", () => {
      expect(Math.max(...poles(A, solveLowRankCare(problem).K).realEigenvalues)).toBeCloseTo(-0.002, 5);
    });

    it("are stabilized or refused in discrete time", () => {
      const [E, F] = [-0.5, 0.5].map((h) => Matrix.mul(A, h).add(Matrix.eye(A.rows)));
      let K = null;
      try {
        ({ K } = solveLowRankDare({ ...problem, E, A: F }));
      } catch (error) {
        return expect(error).toEqual(refusal("not-converged", "unstable mode"));
      }
      const loop = new EigenvalueDecomposition(solve(E, Matrix.sub(F, new Matrix(problem.B).mmul(K))));
      expect(Math.max(...loop.realEigenvalues.map((x, i) => Math.hypot(x, loop.imaginaryEigenvalues[i])))).toBeLessThan(
        1,
      );
    });
  });

  it("are stabilized with least effort when there is no cost at all", () => {
    expect(solveLowRankCare({ A: 3, B: 2, C: 0 }).K.get(0, 0)).toBeCloseTo(3, 9);
    expect(solveLowRankCare({ A: -3, B: 2, C: 1, Q: 0 })).toMatchObject({ iterations: 0, relativeResidual: 0 });
  });

  it.each([
    [[[0]]],
    [
      [
        [0, 40],
        [-40, 0],
      ],
    ],
  ])("are refused on the imaginary axis", (block) => {
    expect(() => solveLowRankCare(withHiddenModes(grid(9), block))).toThrow(refusal("boundary-mode", "imaginary axis"));
  });

  it("are refused when the input cannot move them", () => {
    expect(() => solveLowRankCare(withHiddenModes(grid(9), [[4]], 0))).toThrow(
      refusal("no-solution", "not stabilizable"),
    );
  });
});

describe("the test of stability by dissipation", () => {
  const passes = (A, E, B, R) =>
    isStableByDissipation(new ShiftedSolver(readPencil({ A, E }, ["A", "E"])), denseFromRows(B), denseFromRows(R));
  const [A, B, small] = [
    [
      [-2, 1],
      [3, -4],
    ],
    [[1], [1]],
    [[1e-6], [0]],
  ];

  it("passes a dissipative pencil with a small residual", () => {
    expect(
      passes(
        A,
        [
          [2, 1],
          [1, 2],
        ],
        B,
        small,
      ),
    ).toBe(true);
  });

  it("does not pass without any one of its conditions", () => {
    expect(passes(A, undefined, B, [[1], [0]])).toBe(false);
    expect(
      passes(
        A,
        [
          [1, 2],
          [2, 1],
        ],
        B,
        small,
      ),
    ).toBe(false);
    expect(
      passes(
        A,
        [
          [2, 1],
          [0.5, 2],
        ],
        B,
        small,
      ),
    ).toBe(false);
    expect(
      passes(
        [
          [-2, 3],
          [3, -4],
        ],
        undefined,
        B,
        small,
      ),
    ).toBe(false);
    expect(
      passes(
        [
          [-0.3, 0.3],
          [0.3, -0.3],
        ],
        undefined,
        [[0], [0]],
        small,
      ),
    ).toBe(false);
  });
});

describe("an iteration that cannot finish", () => {
  it("names the unstable A", () => {
    const problem = {
      A: [
        [2, 0],
        [0, -0.5],
      ],
      B: [[1], [1]],
    };
    expect(() => solveLowRankLyapunov(problem)).toThrow(refusal("no-solution", "real part"));
    expect(() => solveLowRankStein(problem)).toThrow(refusal("no-solution", "unit circle"));
    expect(() => solveLowRankStein({ A: -1, B: 1 })).toThrow(refusal("no-solution", "−1"));
    const care = { ...problem, C: [[1, 1]] };
    expect(() => solveLowRankCare(care, { method: "newton" })).toThrow(refusal("not-converged", "initialGain"));
  });

  it("names its limit", () => {
    expect(() => solveLowRankCare(grid(9), { maxIterations: 3 })).toThrow(refusal("not-converged", "after 3 shifts"));
  });

  it.each([false, true])("does not claim a residual below rounding (gainOnly: %s)", (gainOnly) => {
    const { stopReason, relativeResidual } = solveLowRankCare(grid(9), { tolerance: 1e-20, gainOnly });
    expect(stopReason).toBe("stalled");
    expect(Math.abs(Math.log10(relativeResidual) + 15)).toBeLessThan(2);
  });
});

describe("input", () => {
  const small = {
    A: [
      [-1, 2],
      [0, -3],
    ],
    B: [[1], [1]],
    C: [[1, 0]],
  };
  const entries = {
    rows: 2,
    columns: 2,
    rowIndex: [1, 0, 0, 0],
    columnIndex: [1, 1, 0, 1],
    values: [-3, 1.5, -1, 0.5],
  };

  it("may be triplets, compressed columns or rows, and is left untouched", () => {
    const rows = { rows: 2, columns: 2, rowStart: [0, 2, 3], columnIndex: [1, 0, 1], values: [2, -1, -3] };
    const { K } = solveLowRankCare(small);
    for (const A of [entries, rows, sparseFromDense(toDense(new Matrix(small.A)))]) {
      const before = structuredClone(A);
      expect(solveLowRankCare({ ...small, A }).K).toEqual(K);
      expect(A).toEqual(before);
    }
  });

  it.each([
    [{ A: { ...entries, rowIndex: [2, 0, 0, 0] } }, "A: a sparse index is 2"],
    [{ A: { ...entries, values: [1, 2, 3] } }, "A: rowIndex has 4 entries, but values has 3"],
    [{ A: { ...entries, values: [NaN, 1, 1, 1] } }, "A: the entry in row 2, column 2 is NaN"],
    [{ A: { ...entries, values: [null, 1, 1, 1] } }, "A: values[0]"],
    [{ A: { ...entries, rows: 3 } }, "A is 3 x 2, but must be square"],
    [{ B: [[1, 1]] }, "B is 1 x 2, but must have 2 rows"],
    [{ C: undefined }, "C is missing"],
    [
      {
        E: [
          [1, 1],
          [1, 1],
        ],
      },
      "E is singular",
    ],
    [{ Q: -1 }, "Q has the eigenvalue -1"],
    [
      {
        Q: [
          [1, 0],
          [0, 1],
        ],
      },
      "must be 1 x 1 to match the rows of C",
    ],
    [{ R: 0 }, "R is singular"],
  ])("is refused with the matrix's name: %#", (change, words) => {
    for (const solver of [solveLowRankCare, solveLowRankDare]) {
      expect(() => solver({ ...small, ...change })).toThrow(refusal("invalid-matrix", words));
    }
  });

  it.each([
    [{ S: [[1], [1]] }, {}, '"S"'],
    [{}, { tol: 1e-3 }, '"tol"'],
    [{}, { tolerance: 0 }, "tolerance is 0"],
    [{}, { shifts: [-1, 2] }, "shift 2 is 2"],
    [{}, { shiftsPerStep: 0 }, "shiftsPerStep is 0"],
    [{}, { initialGain: [[0, 0]] }, 'method is "radi"'],
  ])("is refused with the argument's name: %#", (change, options, words) => {
    expect(() => solveLowRankCare({ ...small, ...change }, options)).toThrow(refusal("invalid-argument", words));
  });
});

describe("in parallel", () => {
  it("gives the same bits on any number of threads", async () => {
    const expected = solveLowRankCare(grid(12), { shiftsPerStep: 4 });
    for (const workers of [0, 1, 3]) expect(await solveLowRankCareInParallel(grid(12), { workers })).toEqual(expected);
    // So small a model gets no threads unless they are forced on it, and a step has several new shifts.
    const options = { shiftsPerStep: 4, shifts: "heuristic" };
    const { steps, solver } = planLowRankCare(grid(12), options);
    const here = vi.spyOn(solver, "solveNear");
    const requested = [];
    const next = steps.next.bind(steps);
    steps.next = (solutions) => {
      requested.push(...(solutions ?? []));
      return next(solutions);
    };
    expect(await runOnThreads(steps, solver, 3)).toEqual(solveLowRankCare(grid(12), options));
    expect(here.mock.calls.length).toBeLessThan(requested.length);
  });

  it("passes a refusal on", async () => {
    const solving = solveLowRankCareInParallel(grid(6), { workers: 1, maxIterations: 2 });
    await expect(solving).rejects.toThrow(refusal("not-converged", "after 2 shifts"));
  });
});

describeWithShared("the steel rail", () => {
  it("is solved in continuous time, with the residual that its factor has", async () => {
    const read = (file) => readMatrix(sharedPath(`models/steel-rail/${file}`));
    const [E, S, boundary, ...loads] = await Promise.all(
      ["M", "S", "M_GAMMA", ...Array.from({ length: 7 }, (_, k) => `B_${k}`)].map((name) =>
        read(`ODE_unit_matrices_371.mat#${name}`),
      ),
    );
    const [conduction, transfer] = [26.4, 7.0164].map((value) => value / (7620 * 654));
    const A = new SparseSum([S, boundary]).assemble([-conduction, -transfer]);
    const B = new Matrix(loads.map(({ data }) => [...data])).transpose().mul(transfer);
    const C = await read("C_371.mtx");
    const { Z, K, residual, relativeResidual } = solveLowRankCare({ E, A, B, C });
    const [AZ, EZ] = [A, E].map((M) => fromDense(addTransposedProduct(M, toDense(Z))));
    const half = AZ.mmul(EZ.transpose());
    const gain = EZ.mmul(Z.transpose().mmul(B));
    const left = Matrix.add(half, half.transpose())
      .add(fromDense(denseFromSparse(C)).gram())
      .sub(square(gain));
    expect(relativeResidual).toBeLessThan(1e-10);
    expect(left.norm() / residual).toBeCloseTo(1, 1);
    expect(relativeDistance(K, gain.transpose())).toBeLessThan(1e-12);
  });
});
