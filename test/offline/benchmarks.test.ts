import { describe, expect, it } from "vitest";
import {
  buildModel,
  defineProblem,
  encodeModel,
  exampleProblem,
  sweepModel,
  verifyModel,
} from "../../offline/index.ts";
import { itIsLong } from "../support/long.ts";
import { railDescription, thermalBlockDescription } from "../support/problems.ts";
import { describeWithShared } from "../support/shared.ts";

async function expectCertified(problem, tolerance, samples) {
  const model = await buildModel(problem, { tolerance, workers: 2 });
  const report = await verifyModel(model, problem, { samples, workers: 2 });
  expect(model.build).toMatchObject({ stop: "tolerance", indicator: "certified" });
  expect(report.points).toHaveLength(samples);
  for (const point of report.points) {
    expect(point).toMatchObject({ status: "certified", stabilizing: true });
    expect(point.errorBound).toBeGreaterThanOrEqual(point.error);
    expect(point.gainErrorBound).toBeGreaterThanOrEqual(point.gainError);
    expect(point.relativeErrorBound).toBeLessThanOrEqual(2 * tolerance);
  }
  return { model, report };
}

describe("the examples", () => {
  it("tracking is certified to 1e-4 with at most 40 columns, and its bound is tight", async () => {
    const { model, report } = await expectCertified(await exampleProblem("tracking"), 1e-4, 100);
    expect(model.size).toBeLessThanOrEqual(40);
    expect(report.medianRatio).toBeLessThanOrEqual(100);
    const onFaces = ({ parameters }) =>
      model.parameters.filter(({ name, min, max }) => [min, max].includes(parameters[name])).length;
    expect(new Set(report.points.map(onFaces))).toEqual(new Set([0, 1, 2, 3]));
  });

  itIsLong("tracking at 12 columns of a finer model has a bound within 3 times its error", async () => {
    const problem = await exampleProblem("tracking");
    const model = await buildModel(problem, { tolerance: 1e-6, workers: 2 });
    const report = await verifyModel(model, problem, { samples: 20, size: 12, workers: 2 });
    expect(report.points.every(({ status, size }) => status === "certified" && size === 12)).toBe(true);
    expect(report.violations).toBe(0);
    expect(report.medianRatio).toBeLessThanOrEqual(3);
  });

  it("heat, stepped by Crank–Nicolson, is certified", async () => {
    await expectCertified(await exampleProblem("heat", { grid: 16 }), 1e-4, 8);
  });
});

describeWithShared("the published models", () => {
  it("the steel rail is certified to 1e-2, and its bound is tight", async () => {
    const { report } = await expectCertified(await defineProblem(railDescription(1357)), 1e-2, 12);
    expect(report.medianRatio).toBeLessThanOrEqual(100);
  });

  itIsLong("the continuous steel rail is certified to 1e-2", async () => {
    const { discretize: _, ...continuous } = railDescription(1357);
    await expectCertified(await defineProblem({ ...continuous, equation: "care" }), 1e-2, 6);
  });

  itIsLong("the thermal block is certified to 1e-1, with two of its conductivities free", async () => {
    const block = thermalBlockDescription();
    await expectCertified(
      await defineProblem({ ...block, parameters: { ...block.parameters, mu2: 1, mu4: 1 } }),
      1e-1,
      4,
    );
  });

  itIsLong("the box of all four conductivities is split, into regions of smaller bases", async () => {
    const controller = new AbortController();
    const onProgress = (progress) => progress.stage === "region" && controller.abort(progress);
    const options = { tolerance: 1e-2, workers: 2, signal: controller.signal, onProgress };
    const first = await buildModel(await defineProblem(thermalBlockDescription()), options).catch((reason) => reason);
    expect(first.regions).toBeGreaterThanOrEqual(8);
    expect(first.size).toBeLessThan(90);
    expect(first.worst).toBeLessThanOrEqual(1e-2);
  });
});

describe("a build", () => {
  const small = () => exampleProblem("tracking", { grid: 10 });

  it("does not depend on the number of workers", async () => {
    const files = [];
    for (const workers of [0, 1, 3]) files.push(Buffer.from(encodeModel(await buildModel(await small(), { workers }))));
    expect(files.map((file) => file.equals(files[0]))).toEqual([true, true, true]);
  });

  it("says why it stopped short, and still returns its best model", async () => {
    const limited = await buildModel(await small(), { workers: 0, maxSize: 8 });
    expect([limited.size, limited.build.stop]).toEqual([8, "size-limit"]);
    const stalled = await buildModel(await small(), { workers: 0, tolerance: 1e-15 });
    expect(stalled.build.stop).toBe("stalled");
    expect(stalled.build.worst).toBeLessThan(1e-6);
  });

  it("follows the paper with its options: one mode a step, on a grid, by the residual", async () => {
    const options = { workers: 0, indicator: "residual", trainingGrid: 3, podEnergy: 0 };
    const { build, size } = await buildModel(await small(), options);
    expect(build).toMatchObject({ indicator: "residual", points: 27, stop: "tolerance" });
    expect(build.history.map((step) => step.size)).toEqual([...Array(size + 1).keys()]);
  });

  it("refuses a misspelt option", async () => {
    await expect(buildModel(await small(), { tolerence: 1e-3 })).rejects.toThrow(/did you mean "tolerance"/);
  });

  it("gives a model that workers sweep as a single query would", async () => {
    const model = await buildModel(await small(), { workers: 0 });
    const points = [0, 2, 4, 7, 10].map((advection) => ({ diffusion: 0.1, advection, tracking: 2 }));
    expect(await sweepModel(model, points, { workers: 2, size: 9 })).toEqual(
      JSON.parse(JSON.stringify(points.map((point) => model.query(point, { size: 9 })))),
    );
  });
});
