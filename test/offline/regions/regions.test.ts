import { beforeAll, describe, expect, it } from "vitest";
import { buildModel, defineProblem, encodeModel, solveProblem } from "../../../offline/index.ts";
import { createController, loadModel } from "../../../online/index.ts";
import { randomMatrices } from "../../support/matrices.ts";
import { entries, pulse } from "../../support/plants.ts";
import { fromRowMajor } from "../../support/random-problems.ts";

const [STATES, TOLERANCE] = [100, 5e-3];

/** The conduction along those edges of a rod that `has` picks. */
const conduction = (has) =>
  entries(STATES, STATES, (i, j) => (i === j ? -has(i) - has(i + 1) : Math.abs(i - j) === 1 && has(Math.max(i, j))));

/** Ten layers of two materials, whose conductivities differ by up to a factor of 100 either way. */
const layeredRod = {
  parameters: { k: { range: [0.01, 100], scale: "log" } },
  discretize: { method: "implicit-euler", step: 3 },
  A: [
    { matrix: conduction((edge) => edge % 20 < 10) },
    { coefficient: "k", matrix: conduction((edge) => edge % 20 >= 10) },
    { matrix: -0.01 },
  ],
  B: pulse(STATES, 30),
  C: entries(5, STATES, (i, j) => j === 10 + 20 * i),
  Q: 1,
  R: 1,
};

const solutionOf = (result) => {
  const Z = fromRowMajor(result.factor());
  return Z.mmul(Z.transpose());
};

/** ‖M‖₂ of a symmetric matrix, from below. */
function largestStretch(M) {
  let x = randomMatrices(1)(M.rows, 1);
  for (let step = 0; step < 30; step++) x = M.mmul(x.div(x.norm()));
  return x.norm();
}

describe("a model whose box is split into regions", () => {
  let [problem, built, model] = [];
  beforeAll(async () => {
    problem = await defineProblem(layeredRod);
    built = await buildModel(problem, { workers: 0, tolerance: TOLERANCE });
    model = loadModel(encodeModel(built));
  });

  /** Checks results at one point against the dense solver, and returns its gain. */
  function expectBounds(k, ...results) {
    const exact = solveProblem(problem, { k });
    const [X, K] = [solutionOf(exact), fromRowMajor(exact.gain())];
    for (const result of results) {
      expect(result.status).toBe("certified");
      expect(result.errorBound).toBeGreaterThanOrEqual(largestStretch(solutionOf(result).sub(X)));
      expect(result.gainErrorBound).toBeGreaterThanOrEqual(fromRowMajor(result.gain()).sub(K).norm());
    }
    return K;
  }

  it("meets the tolerance on a smaller basis in each, also on their faces, and the same from its file", () => {
    const faces = built.data.regions.map(({ parameters: [{ min }] }) => min);
    expect(faces.length).toBeGreaterThan(2);
    expect(built.data.regions.filter((region) => region.isDraft || !region.starts)).toEqual([]);
    expect(model.build).toMatchObject({ stop: "tolerance", indicator: "certified" });
    for (const k of [...faces, 0.7, 100]) {
      const [result, original] = [model, built].map((each) => each.query({ k }));
      expect(result.size).toBeLessThan(0.8 * model.size);
      expect(result.stabilizing).toBe(true);
      expect(result.relativeErrorBound).toBeLessThanOrEqual(TOLERANCE);
      expect([JSON.stringify(result), result.gain()]).toEqual([JSON.stringify(original), original.gain()]);
      expectBounds(k, result);
    }
  });

  it("takes `size` as a limit on the basis of the region", () => {
    const [small, large, all] = [12, model.size - 1, model.size].map((size) => model.query({ k: 3 }, { size }));
    expect([small.size, large.size]).toEqual([12, all.size]);
    expect(small.errorBound).toBeGreaterThan(all.errorBound);
    expectBounds(3, small, large);
  });

  it("follows a path across a face, in warm queries and in a controller", () => {
    const face = built.data.regions.map(({ parameters: [{ min }] }) => min).sort((a, b) => a - b)[2];
    const controller = createController(loadModel(encodeModel(built)), { tolerance: TOLERANCE });
    const state = randomMatrices(2)(STATES, 1);
    for (let step = -4; step <= 4; step++) {
      const k = face * 1.002 ** step;
      const warm = model.query({ k }, { warm: true });
      const { accepted, result } = controller.setParameters({ k });
      expect(accepted).toBe(true);
      expect(warm.relativeErrorBound).toBeLessThanOrEqual(TOLERANCE);
      if (step % 4) continue;
      const optimal = -expectBounds(k, warm).mmul(state).get(0, 0);
      const [input] = controller.computeInput(state.to1DArray(), [0]);
      expect(Math.abs(input - optimal)).toBeLessThanOrEqual(result.gainErrorBound * state.norm());
      expect(input / optimal).toBeCloseTo(1, 1);
    }
  });
});
