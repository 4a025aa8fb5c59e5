import { describe, expect, test } from "vitest";
import {
  perturbedCareLevel,
  solveGuaranteedCost,
  solveMixedH2Hinf,
  solveNashGame,
  solveOutputGuaranteedCost,
  solvePerturbedCare,
  solveStackelbergGame,
} from "../../src/equations/index.ts";
import { matrix } from "../support/algebra.ts";
import { expectError } from "../support/failures.ts";
import * as models from "./perturbed-equations.ts";
import {
  leaderGame,
  measuredPlant,
  mixedPlant,
  multimodelGame,
  powerSystem,
  scalarGame,
  twoScaleGame,
  uncertainPlant,
} from "./perturbed-examples.ts";

const { expectAdmissibleRoot } = models;

function changed(M, i, j, value) {
  return matrix(M).set(i, j, value).to2DArray();
}

describe("wrong roots", () => {
  test.each([0.03, 0.05])("the root that the zero-order start leads to at ε = %d is refused and replaced", (eps) => {
    const problem = { ...powerSystem, eps: [eps, eps] };
    expectError(() => solvePerturbedCare(problem, { start: "zero-order" }), "not-admissible", /not stabilizing/);
    const solution = solvePerturbedCare(problem);
    expect(solution.start).toBe("schur");
    expectAdmissibleRoot(models.care, problem, solution);
  });

  test("a stabilizing root that is not semidefinite is refused", () => {
    // 2P + P² + ¼ = 0 has the stabilizing root −1 − √¾.
    expectError(
      () => solvePerturbedCare({ A: 1, S: -1, Q: 0.25 }, { start: "schur" }),
      "not-admissible",
      /semidefinite/,
    );
  });

  test("a root of the game that does not stabilize is refused", () => {
    const solve = (method) => () => solveNashGame(scalarGame, { method, initial: { X: -0.3, Y: -0.3 } });
    expectError(solve("newton"), "not-admissible", /root found is not stabilizing/);
    expectError(solve("lyapunov"), "not-admissible", /start is not stabilizing/);
  });

  test.each([
    ["newton", /not stabilizing/],
    ["lyapunov", /left the stabilizing set at step \d+/],
    ["auto", /no lower than 8\.1/],
  ])("the mixed problem has no answer at γ = 8 by the method %s", (method, cause) => {
    const solve = () => solveMixedH2Hinf({ ...mixedPlant, gamma: 8 }, { method });
    expectError(
      solve,
      "no-solution",
      new RegExp(`no admissible solution found at γ = 8, with γ̄ = 10.9316.*${cause.source}`),
    );
  });

  test("Newton's method alone fails from the starts that the default copes with", () => {
    const newton = { method: "newton" };
    expectError(() => solveStackelbergGame({ ...leaderGame, eps: 0.1 }, newton), "not-converged", /Newton/);
    const problem = { ...measuredPlant, mu: 1 };
    expect(() => solveOutputGuaranteedCost(problem, { ...newton, initial: -5 })).toThrow(/Newton|root found/);
  });
});

describe("problems without an answer", () => {
  const tiny = { ...powerSystem, eps: [1e-8, 1e-8] };
  const { F: _, gamma: __, ...regulator } = tiny;
  const { mu: ___, ...anyMu } = uncertainPlant;
  const column = (...entries) => entries.map((entry) => [entry]);

  test("the attainable level separates the solvable γ from the others", () => {
    const { gamma } = perturbedCareLevel(tiny);
    const above = { ...tiny, gamma: 1.001 * gamma };
    expectAdmissibleRoot(models.care, above, solvePerturbedCare(above));
    expectError(() => solvePerturbedCare({ ...tiny, gamma: 0.999 * gamma }), "no-solution", /below .* γ̄ = 0.447214/);
  });

  test("the slow or fast equation at fault is named", () => {
    const stuck = { ...regulator, A: changed(tiny.A, 7, 7, 0.05) };
    stuck.A[7][8] = 0;
    expectError(() => solvePerturbedCare(stuck), "not-stabilizable", /fast equation of group 2 is unsolvable/);
    const split = {
      sizes: [1, 1],
      eps: 1e-6,
      A: [
        [1, 0],
        [0, -1],
      ],
      B: column(0, 1),
      Q: [
        [1, 0],
        [0, 1],
      ],
    };
    expectError(() => solvePerturbedCare({ ...split, R: 1 }), "not-stabilizable", /slow equation is unsolvable/);
    expectError(() => solveMixedH2Hinf({ ...split, D: split.B, gamma: 2 }), "not-stabilizable", /slow equation/);
    expectError(
      () => solveGuaranteedCost({ ...split, R: 1, D: split.B, Ea: [[1, 0]] }),
      "not-stabilizable",
      /\(A, B\)/,
    );
    const { A, B, Q, sizes, eps } = split;
    const game = { sizes, eps, A, B1: B, B2: B, Q1: Q, Q2: Q, R11: 1, R22: 1 };
    expectError(() => solveNashGame(game), "not-stabilizable", /two players together/);
    expectError(() => solveStackelbergGame(game), "not-admissible", /follower cannot stabilize.*supply a start/);
    expectError(() => solveGuaranteedCost({ ...anyMu, B: column(1, 0, 0, 0) }), "not-stabilizable", /\(A₂₂, B₂\)/);
  });

  test("a block that rules out the zero-order start is named, and the default does without", () => {
    const zeroOrder = { start: "zero-order" };
    const coupled = { ...regulator, A: changed(tiny.A, 5, 8, 0.01) };
    expectError(() => solvePerturbedCare(coupled, zeroOrder), "assumption-violated", /A between fast groups 1 and 2/);
    expectAdmissibleRoot(models.care, coupled, solvePerturbedCare(coupled));
    const shared = { ...multimodelGame, B1: column(0, 0, 1, 0.1) };
    expectError(() => solveNashGame(shared, zeroOrder), "assumption-violated", /B1 on fast group 2/);
    expectAdmissibleRoot(models.nash, shared, solveNashGame(shared));
  });

  test("too large a μ or uncertainty is reported", () => {
    expectError(() => solveGuaranteedCost({ ...anyMu, mu: 9 }), "no-solution", /too large.*μ̄ = 7.95468; the slow/);
    expectError(
      () => solveGuaranteedCost({ A: -1, B: 0, D: 2, Ea: 1, Q: 1, R: 1 }),
      "no-solution",
      /reduce the uncertainty/,
    );
  });

  test("output feedback needs an admissible start", () => {
    expectError(() => solveOutputGuaranteedCost(measuredPlant), "not-admissible", /start is not stabilizing/);
    const solve = () => solveOutputGuaranteedCost({ ...measuredPlant, mu: 1e5 }, { initial: -2 });
    expectError(solve, "not-admissible", /does not tolerate the uncertainty at μ = 100000/);
  });

  test("more outputs than slow states draw a warning, and at the limit an error", () => {
    const solve = (eps) =>
      solveOutputGuaranteedCost(
        { ...measuredPlant, eps, C: models.mass({ A: measuredPlant.A }) },
        { initial: [[0, -2, -2]] },
      );
    expect(solve(1e-2).warnings).toEqual([]);
    expect(solve(1e-10).warnings).toEqual([expect.stringMatching(/poorly determined/)]);
    expectError(() => solve(1e-20), "singular", /singular Jacobian/);
  });

  test("an equilibrium at a bifurcation is reported", () => {
    expectError(() => solveNashGame({ ...scalarGame, A: 1 }, { start: "joint" }), "singular", /may not be isolated/);
  });

  test("an iteration that runs out of steps gives its history", () => {
    expect(() => solveNashGame(twoScaleGame, { method: "lyapunov", maxIterations: 3 })).toThrow(
      expect.objectContaining({
        code: "not-converged",
        cause: expect.objectContaining({ history: expect.any(Array) }),
      }),
    );
  });

  test.each([
    [solvePerturbedCare, { ...tiny, sizes: [5, 2, 1] }, "invalid-argument", /sizes add up to 8, but A is 9 x 9/],
    [solvePerturbedCare, { ...tiny, eps: [1e-3] }, "invalid-argument", /eps has length 1/],
    [solvePerturbedCare, { ...tiny, eps: [1e-3, 0] }, "invalid-argument", /eps\[1\] is 0/],
    [solvePerturbedCare, { ...tiny, gamma: undefined }, "invalid-argument", /gamma is missing/],
    [solvePerturbedCare, { ...tiny, S: tiny.Q }, "invalid-matrix", /either S, or B and R/],
    [solvePerturbedCare, { ...tiny, Q: changed(tiny.Q, 0, 1, 1) }, "invalid-matrix", /Q is not symmetric/],
    [solveGuaranteedCost, { ...uncertainPlant, mu: 0 }, "invalid-argument", /mu is 0/],
    [solveGuaranteedCost, { ...uncertainPlant, R: -1 }, "invalid-matrix", /R is not positive definite/],
    [
      solveOutputGuaranteedCost,
      { ...measuredPlant, Q: changed(measuredPlant.Q, 0, 0, 0) },
      "invalid-matrix",
      /Q is not/,
    ],
    [
      solveOutputGuaranteedCost,
      {
        ...measuredPlant,
        C: [
          [0, 1, 1],
          [0, 2, 2],
        ],
      },
      "invalid-matrix",
      /full row rank/,
    ],
    [solveNashGame, { ...twoScaleGame, R12: -1 }, "invalid-matrix", /R12 is not positive semidefinite/],
    [solveMixedH2Hinf, { ...mixedPlant, gamma: -1 }, "invalid-argument", /gamma is -1/],
    [solveStackelbergGame, { ...leaderGame, B2: [[1]] }, "invalid-matrix", /B2 has 1 row/],
  ])("bad input %# is refused", (solve, problem, code, message) => expectError(() => solve(problem), code, message));
});
