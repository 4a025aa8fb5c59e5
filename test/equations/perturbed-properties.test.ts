import fc from "fast-check";
import { inverse, Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import {
  mixedH2HinfLevel,
  perturbedCareLevel,
  solveGuaranteedCost,
  solveMixedH2Hinf,
  solveNashGame,
  solveOutputGuaranteedCost,
  solvePerturbedCare,
  solveStackelbergGame,
} from "../../src/equations/index.ts";
import { solveCare, solveLyapunov } from "../../src/index.ts";
import { plus, scaled, times } from "../support/algebra.ts";
import { randomMatrices } from "../support/matrices.ts";
import { expectClose } from "./adapter.ts";
import * as models from "./perturbed-equations.ts";

const { expectAdmissibleRoot, mass, minus, T } = models;

/** Random data on these time scales. `stable` is dissipative, and so stable at every ε. */
function draw(seed, sizes, eps) {
  const random = randomMatrices(seed);
  const n = sizes.reduce((a, b) => a + b);
  const weight = (size) => {
    const factor = random(size, size);
    return plus(times(factor, T(factor)), scaled(Matrix.eye(size), 0.5));
  };
  const skew = random(n, n);
  const stable = plus(skew, minus(T(skew)), minus(weight(n)));
  return { random, weight, n, stable, scales: { sizes, eps } };
}

/** Runs `check` for one or two fast groups, with each ε between 0.1 and 10 to the −`digits`. */
function forRandomData(numRuns, digits, check) {
  const group = fc.tuple(fc.integer({ min: 1, max: 2 }), fc.integer({ min: 1, max: digits }));
  const groups = fc.array(group, { minLength: 1, maxLength: 2 });
  const property = fc.property(fc.nat(), fc.integer({ min: 2, max: 3 }), groups, (seed, slow, fast) => {
    check(
      draw(
        seed,
        [slow, ...fast.map(([size]) => size)],
        fast.map(([, power]) => 10 ** -power),
      ),
    );
  });
  fc.assert(property, { seed: 1, numRuns, endOnFailure: true });
}

const regulator = ({ random, weight, n, scales }) => ({
  ...scales,
  A: random(n, n),
  B: random(n, 2),
  Q: weight(n),
  R: weight(2),
});

function uncertain(data) {
  const small = (rows, columns) => scaled(data.random(rows, columns), 0.3);
  return { ...regulator(data), A: data.stable, D: small(data.n, 1), Ea: small(1, data.n), Eb: small(1, 2) };
}

function game({ random, weight, n, stable, scales }) {
  const weights = { Q1: weight(n), Q2: weight(n), R11: weight(1), R12: weight(2), R21: weight(1), R22: weight(2) };
  return { ...scales, A: stable, B1: random(n, 1), B2: random(n, 2), ...weights };
}

/** The mean of ∫ xᵀWx along E ẋ = Λx, by the ordinary Lyapunov solver. */
function meanCost(problem, loop, W) {
  expect(models.abscissa(problem, loop)).toBeLessThan(0);
  return solveLyapunov({ A: T(times(inverse(mass(problem)), loop)), Q: W }).X.trace();
}

function expectBoundHolds(problem, gain, costBound) {
  const { A, B, D, Ea, Eb, Q, R } = problem;
  for (const F of [-1, -0.3, 1]) {
    const loop = plus(A, times(B, gain), times(D, F, plus(Ea, times(Eb, gain))));
    expect(meanCost(problem, loop, plus(Q, times(T(gain), R, gain)))).toBeLessThanOrEqual(costBound * (1 + 1e-9));
  }
}

test("the Riccati solution is admissible down to ε = 1e-10, by direct solves and by sweeps", () => {
  forRandomData(20, 10, (data) => {
    const problem = regulator(data);
    const solution = solvePerturbedCare(problem);
    expectAdmissibleRoot(models.care, problem, solution);
    expectClose(solvePerturbedCare(problem, { linearSolver: "sweeps" }).P, solution.P, 1e-8);
  });
});

test("at moderate ε it is that of the ordinary solver", () => {
  forRandomData(15, 3, (data) => {
    const problem = regulator(data);
    const { A, B, Q, R } = problem;
    expectClose(solvePerturbedCare(problem).K, minus(solveCare({ A, B, Q, R, E: mass(problem) }).K), 1e-8);
  });
});

test.each([0.3, 1e-10])("42 states are solved at ε = %d, where no Jacobian is formed", (eps) => {
  const data = draw(1, [21, 21], [eps]);
  const problem = { ...regulator(data), A: data.stable };
  expectAdmissibleRoot(models.care, problem, solvePerturbedCare(problem));
  const players = game(data);
  expectAdmissibleRoot(models.nash, players, solveNashGame(players));
});

test("the attainable level is sharp", () => {
  // Seed 6 has a slow equation that becomes solvable again below the fast level.
  for (const seed of [1, 6]) {
    const data = draw(seed, [2, 2], [1e-10]);
    const problem = { ...regulator(data), F: data.random(4, 1) };
    const { gamma } = perturbedCareLevel(problem);
    const above = { ...problem, gamma: 1.01 * gamma };
    expectAdmissibleRoot(models.care, above, solvePerturbedCare(above));
    expect(() => solvePerturbedCare({ ...problem, gamma: 0.99 * gamma })).toThrow(/below the attainable level/);
  }
});

test("the guaranteed cost bounds the cost of the uncertain plants, and no nearby μ gives a lower bound", () => {
  forRandomData(4, 4, (data) => {
    const problem = uncertain(data);
    const solution = solveGuaranteedCost(problem);
    expectAdmissibleRoot(models.guaranteedCost, problem, solution);
    expectBoundHolds(problem, solution.K, solution.costBound);
    for (const mu of [0.9 * solution.mu, Math.min(1.1 * solution.mu, solution.muLimit)]) {
      expect(solveGuaranteedCost({ ...problem, mu }).costBound).toBeGreaterThan(solution.costBound * (1 - 1e-10));
    }
  });
});

test("output feedback is admissible down to ε = 1e-10, and its bound holds", () => {
  forRandomData(15, 10, (data) => {
    const problem = { ...uncertain(data), C: data.random(2, data.n), mu: 1 };
    const solution = solveOutputGuaranteedCost(problem);
    expectAdmissibleRoot(models.outputFeedback, problem, solution);
    if (Math.min(...problem.eps) > 1e-6) expectBoundHolds(problem, times(solution.K, problem.C), solution.costBound);
  });
});

test("each Nash gain is the best reply to the other", () => {
  forRandomData(25, 10, (data) => {
    const problem = game(data);
    const { F1, F2, ...solution } = solveNashGame(problem);
    expectAdmissibleRoot(models.nash, problem, solution);
    const { A, B1, B2, Q1, Q2, R11, R12, R21, R22 } = problem;
    const reply = (B, Q, R, other, cross, F) =>
      solvePerturbedCare({
        ...data.scales,
        A: plus(A, minus(times(other, F))),
        B,
        Q: plus(Q, times(T(F), cross, F)),
        R,
      }).K;
    expectClose(minus(F1), reply(B1, Q1, R11, B2, R12, F2), 1e-8);
    expectClose(minus(F2), reply(B2, Q2, R22, B1, R21, F1), 1e-8);
  });
});

test("the mixed gain keeps the closed loop's frequency response within γ", () => {
  forRandomData(8, 10, ({ random, n, stable, scales }) => {
    const C = random(2, n);
    const plant = { ...scales, A: stable, B: random(n, 1), D: random(n, 1), Q: times(T(C), C) };
    const problem = { ...plant, gamma: 1.3 * mixedH2HinfLevel(plant).gamma };
    const solution = solveMixedH2Hinf(problem);
    expectAdmissibleRoot(models.mixed, problem, solution);
    const loop = plus(stable, times(plant.B, solution.K));
    const output = plus(plant.Q, times(T(solution.K), solution.K));
    for (let power = -2; power <= 11; power += 0.5) {
      // (iωE − Λ)(x + iy) = D
      const omegaE = scaled(mass(plant), 10 ** power);
      const pencil = Matrix.zeros(2 * n, 2 * n)
        .setSubMatrix(minus(loop), 0, 0)
        .setSubMatrix(minus(loop), n, n);
      pencil.setSubMatrix(minus(omegaE), 0, n).setSubMatrix(omegaE, n, 0);
      const response = times(inverse(pencil).subMatrix(0, 2 * n - 1, 0, n - 1), plant.D);
      const energy = [0, n].map((row) => response.subMatrix(row, row + n - 1, 0, 0)).map((x) => times(T(x), output, x));
      expect(plus(...energy).get(0, 0)).toBeLessThan(problem.gamma ** 2);
    }
  });
});

test("the leader gains nothing by a small change, once the follower has replied", () => {
  forRandomData(8, 4, (data) => {
    const problem = game(data);
    const solution = solveStackelbergGame(problem);
    expectAdmissibleRoot(models.stackelberg, problem, solution);
    const { A, B1, B2, Q1, Q2, R11, R12, R21, R22 } = problem;
    const leaderCost = (F2) => {
      const announced = plus(A, minus(times(B2, F2)));
      const { K } = solveCare({ A: announced, B: B1, Q: plus(Q1, times(T(F2), R12, F2)), R: R11, E: mass(problem) });
      const weight = plus(Q2, times(T(K), R21, K), times(T(F2), R22, F2));
      return meanCost(problem, plus(announced, minus(times(B1, K))), weight) / 2;
    };
    expectClose(solution.J2, leaderCost(solution.F2), 1e-9);
    const change = data.random(2, data.n);
    for (const step of [-0.01, 0.01])
      expect(leaderCost(plus(solution.F2, scaled(change, step)))).toBeGreaterThan(solution.J2);
  });
});

test("the Stackelberg solution is admissible down to ε = 1e-10", () => {
  forRandomData(8, 10, (data) => {
    const problem = game(data);
    expectAdmissibleRoot(models.stackelberg, problem, solveStackelbergGame(problem));
  });
});
