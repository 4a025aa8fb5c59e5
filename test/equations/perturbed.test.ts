import { describe, expect, test } from "vitest";
import { readMatrix, toMatrix } from "../../src/dense/matrix-input.ts";
import {
  solveGuaranteedCost,
  solveMixedH2Hinf,
  solveNashGame,
  solveOutputGuaranteedCost,
  solvePerturbedCare,
  solveStackelbergGame,
} from "../../src/equations/index.ts";
import { correct, decoupledSolver } from "../../src/equations/perturbed/blocks/lyapunov.ts";
import { TimeScales } from "../../src/equations/perturbed/blocks/time-scales.ts";
import { withWorkspace } from "../../src/kernels/shared-workspace.ts";
import { plus, scaled, times } from "../support/algebra.ts";
import { expectError } from "../support/failures.ts";
import { expectClose, expectCount } from "./adapter.ts";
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

const { expectAdmissibleRoot, iteratesOf, stepsToReach, tabulatedResidual } = models;

const residuals = (solve, model, problem, options) =>
  iteratesOf(solve, problem, options).map((iterate) => tabulatedResidual(model, problem, iterate));

describe("published figures", () => {
  test.each([
    [1e-1, 5, 15, [1.7, 1.2, 8.6e-2, 8.3e-4, 1.0e-7]],
    [1e-2, 4, 20, [1.7e-1, 1.5e-2, 7.0e-5, 1.6e-9]],
    [1e-3, 3, 20, [1.7e-2, 1.5e-4, 1.0e-8]],
    [1e-4, 3, 19, [1.7e-3, 1.5e-6]],
    [1e-5, 2, 17, [1.7e-4, 1.5e-8]],
    [1e-6, 2, 15, []],
    [1e-7, 2, 13, []],
  ])("the multimodel game at ε = %d takes %d Newton or %d Lyapunov steps", (eps, newton, lyapunov, table) => {
    const found = (method) => residuals(solveNashGame, models.nash, { ...multimodelGame, eps: [eps, eps] }, { method });
    // At ε = 1e-4 the second residual is 1.0e-12, so rounding decides the count.
    expectCount(stepsToReach(found("newton"), 1e-12), newton, eps === 1e-4 ? 1 : 0);
    expect(stepsToReach(found("lyapunov"), 1e-12)).toBe(lyapunov);
    for (const [k, value] of table.entries()) expectClose(found("newton")[k], value, 0.05);
  });

  test.each([
    [1e-1, 6, [3.6902, 4.525, 1.9596, 0.33736, 5.903e-3, 9.3995e-7]],
    [1e-2, 7, [4.2896, 37.93, 21.0, 6.9416, 0.63625, 3.2872e-3, 5.4174e-8]],
    [1e-3, 7, [4.3573, 369.64, 210.15, 74.19, 8.212, 6.5032e-2, 2.5559e-6]],
    [1e-4, 7, [4.3642, 3686.4, 2101.5, 746.79, 84.264, 0.69739, 2.9989e-5]],
  ])("output feedback at ε = %d takes %d Newton steps", (eps, steps, table) => {
    const problem = { ...measuredPlant, eps, mu: 1 };
    const iterates = iteratesOf(solveOutputGuaranteedCost, problem, { method: "newton", initial: -0.85394 });
    const found = iterates.map((iterate) => models.unscaledOutputResidual(problem, iterate));
    expect(stepsToReach(found, 1e-10)).toBe(steps);
    for (const [k, value] of table.entries()) expectClose(found[k], value, 2e-3);
  });

  test("the mixed problem reaches 1e-8 within one step of the 23 printed", () => {
    expectCount(stepsToReach(residuals(solveMixedH2Hinf, models.mixed, mixedPlant, { method: "lyapunov" }), 1e-8), 23);
  });

  test("the power system's start has the residual 1.34, and not the zero of its unfilled form", () => {
    expectClose(residuals(solvePerturbedCare, models.care, powerSystem, {})[0], 1.34, 5e-3);
  });

  test("sweeps gain a factor of about ε each, and diverge where ε is too large", () => {
    const sweep = (eps) => {
      const problem = { ...powerSystem, eps: [eps, eps] };
      const [loop] = models.care(problem, solvePerturbedCare(problem)).loops;
      return withWorkspace((workspace) => {
        const Lambda = readMatrix(workspace, "Λ", loop);
        const approximate = decoupledSolver(new TimeScales(problem.sizes, problem.eps), Lambda);
        const { state, iterations } = correct(Lambda, approximate, workspace.identity(9));
        const half = times(models.T(loop), toMatrix(state.Y));
        expectClose(plus(half, models.T(half)), models.minus(models.mass({ A: loop })), 1e-8);
        return iterations;
      });
    };
    expect(sweep(1e-10)).toBeLessThanOrEqual(1);
    expect(sweep(1e-3)).toBeLessThanOrEqual(10);
    expectError(() => sweep(0.05), "not-converged", /diverged/);
  });
});

describe("small ε", () => {
  test.each([
    ["the Riccati equation", solvePerturbedCare, models.care, powerSystem, "P", {}],
    ["guaranteed cost", solveGuaranteedCost, models.guaranteedCost, uncertainPlant, "P", {}],
    ["output feedback", solveOutputGuaranteedCost, models.outputFeedback, measuredPlant, "S", { initial: -2 }],
    ["the two-scale game", solveNashGame, models.nash, twoScaleGame, "X", {}],
    ["the multimodel game", solveNashGame, models.nash, multimodelGame, "Y", {}],
    ["the mixed problem", solveMixedH2Hinf, models.mixed, mixedPlant, "X", {}],
    ["the Stackelberg game", solveStackelbergGame, models.stackelberg, leaderGame, "F2", {}],
  ])("%s stays accurate, and nears its limit in proportion to ε", (_, solve, model, example, name, options) => {
    const at = (eps) => {
      const problem = { ...example, eps: example.eps.map(() => eps) };
      const solution = solve(problem, options);
      expectAdmissibleRoot(model, problem, solution, 1e-12);
      return solution[name];
    };
    const limit = at(1e-18);
    const slope = (eps) => models.norm(plus(at(eps), models.minus(limit))) / eps;
    for (const eps of [1e-8, 1e-10]) expectClose(slope(eps), slope(1e-6), 0.02);
  });
});

describe("methods", () => {
  const variants = (name, values, more = {}) => values.map((value) => ({ [name]: value, ...more }));
  const sweeps = { linearSolver: "sweeps" };

  test.each([
    [
      "the Riccati equation",
      solvePerturbedCare,
      powerSystem,
      "P",
      [sweeps, ...variants("start", ["zero-order", "schur"])],
    ],
    ["the Riccati equation at moderate ε", solvePerturbedCare, { ...powerSystem, eps: [0.05, 0.05] }, "P", [sweeps]],
    ["guaranteed cost", solveGuaranteedCost, uncertainPlant, "K", [sweeps]],
    [
      "the two-scale game",
      solveNashGame,
      twoScaleGame,
      "X",
      [{ method: "newton" }, { method: "lyapunov", ...sweeps }, ...variants("start", ["joint", "zero-order"])],
    ],
    [
      "the multimodel game",
      solveNashGame,
      multimodelGame,
      "Y",
      [{ start: "joint" }, { method: "lyapunov", ...sweeps }],
    ],
    [
      "the mixed problem",
      solveMixedH2Hinf,
      mixedPlant,
      "K",
      variants("method", ["newton", "lyapunov", "continuation"]),
    ],
    [
      "the mixed problem at γ = 8.2",
      solveMixedH2Hinf,
      { ...mixedPlant, gamma: 8.2 },
      "K",
      [{ method: "continuation" }],
    ],
    [
      "the Stackelberg game",
      solveStackelbergGame,
      { ...leaderGame, eps: 0.01 },
      "F2",
      [{ method: "descent" }, { method: "newton", start: "zero-order" }, { start: "zero-order" }],
    ],
  ])("all lead to one solution of %s", (_, solve, problem, name, choices) => {
    for (const options of choices) expectClose(solve(problem, options)[name], solve(problem)[name], 1e-9);
  });

  test("all lead to the published output gain", () => {
    for (const options of [...variants("method", ["newton", "descent", "fixed-point"]), { start: "zero-order" }]) {
      expectClose(solveOutputGuaranteedCost(measuredPlant, { initial: -2, ...options }).K, [[-3.9184198905]], 1e-9);
    }
  });

  test("S may be given in place of B and R", () => {
    const { B, R, ...rest } = powerSystem;
    const solution = solvePerturbedCare({ ...rest, S: scaled(times(B, models.T(B)), 1 / R[0][0]) });
    expectClose(solution.P, solvePerturbedCare(powerSystem).P, 1e-10);
    expect(solution.K).toBeUndefined();
  });

  test("the stages of a solver are counted and reported as one run", () => {
    const reported = [];
    const { iterations, history } = solveNashGame(twoScaleGame, {
      onIteration: (step) => reported.push(step.iteration),
    });
    expect(reported).toEqual(history.map((_, k) => k));
    expect(iterations).toBe(history.length - 1);
  });

  test("the start chooses among the three equilibria of a scalar game", () => {
    const [low, high] = [(3 - Math.sqrt(5)) / 2, (3 + Math.sqrt(5)) / 2];
    const pair = (options) => ["X", "Y"].map((name) => solveNashGame(scalarGame, options)[name].get(0, 0));
    expectClose(pair({}), [high, low], 1e-12);
    expectClose(pair({ initial: { X: 0.3, Y: 3 } }), [low, high], 1e-12);
    expectClose(pair({ start: "joint" }), Array(2).fill((3 + Math.sqrt(21)) / 6), 1e-12);
  });

  test("a game falls back on the joint start if player 1 cannot stabilize it alone", () => {
    const problem = { ...multimodelGame, sizes: [2, 2], eps: 1e-6 };
    const solution = solveNashGame(problem);
    expect(solution.start).toBe("joint");
    expectAdmissibleRoot(models.nash, problem, solution);
  });

  test("a player without costs stays idle", () => {
    const idle = { ...leaderGame, Q1: scaled(leaderGame.Q1, 0), R12: 0 };
    for (const { F1 } of [solveNashGame(idle, { start: "joint" }), solveStackelbergGame(idle)]) {
      expect(models.norm(F1)).toBeLessThan(1e-12);
    }
  });

  test("the unit of a player's cost changes neither the gains nor the warnings", () => {
    const [Q2, R21, R22] = ["Q2", "R21", "R22"].map((name) => scaled(leaderGame[name], 1e-10));
    const { F2, warnings } = solveStackelbergGame({ ...leaderGame, Q2, R21, R22 });
    expectClose(F2, solveStackelbergGame(leaderGame).F2, 1e-9);
    expect(warnings).toEqual([]);
  });

  test("without uncertainty, the search for μ ends at the LQ cost", () => {
    const { mu: _, D, Ea, Eb, ...nominal } = uncertainPlant;
    const { costBound, muLimit } = solveGuaranteedCost({ ...nominal, D: scaled(D, 0), Ea, Eb });
    expect(muLimit).toBe(Infinity);
    expectClose(costBound, solvePerturbedCare(nominal).EP.trace(), 1e-9);
  });
});
