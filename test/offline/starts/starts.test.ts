import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { writeContainer } from "../../../offline/files/write-container.ts";
import { buildModel, defineProblem, encodeModel, solveProblem } from "../../../offline/index.ts";
import { warpedNodes } from "../../../offline/starts/axis-series.ts";
import { toCoefficients, toTrain } from "../../../offline/starts/chebyshev-train.ts";
import { loadModel } from "../../../online/index.ts";
import { LoadedModel } from "../../../online/model.ts";
import { loadStarts } from "../../../online/solve/stored-starts.ts";
import { Workspace } from "../../../src/kernels/block.ts";
import { MODEL_FORMAT } from "../../../src/model/file/model-file.ts";
import { twoNorm } from "../../support/algebra.ts";
import { relativeDistance } from "../../support/matrices.ts";
import { entries, pulse } from "../../support/plants.ts";
import { fromRowMajor } from "../../support/random-problems.ts";

const share = fc.double({ min: 0, max: 1, noNaN: true });

it("a train gives back a smooth function of three parameters between its nodes", () => {
  const lower = ([x, y, z]) => [Math.exp(x * y), 1 / (0.05 + x) + z, Math.sin(y + z) * x];
  const [warps, counts] = [
    [20, 1e-9, -0.5],
    [24, 13, 15],
  ];
  const [xs, ys, zs] = warps.map((warp, axis) => warpedNodes(warp, counts[axis]));
  const data = Float64Array.from(zs.flatMap((z) => ys.flatMap((y) => xs.flatMap((x) => lower([x, y, z])))));
  const cores = toTrain(toCoefficients({ rows: 3, columns: data.length / 3, data }, counts), counts, 1e-10);
  expect(cores.reduce((sum, core) => sum + core.data.length, 0)).toBeLessThan(0.2 * data.length);
  const parameters = Array(3).fill({ min: 0, max: 1, scale: "linear" });
  const startAt = loadStarts({ parameters, size: 2 }, { cores, warps }, new Workspace());
  const property = fc.property(share, share, share, (...point) => {
    const [a, b, c] = lower(point);
    expect([...startAt(point).save().data]).toEqual([a, b, b, c].map((entry) => expect.closeTo(entry, 8)));
  });
  fc.assert(property, { seed: 1 });
});

const STATES = 60;
const rod = (flow) => ({
  parameters: { speed: [0, 2], effort: { range: [0.1, 10], scale: "log" }, loss: [0.01, 0.01] },
  discretize: { method: "implicit-euler", step: 2 },
  A: [
    { matrix: entries(STATES, STATES, (i, j) => (i === j ? -2 : Math.abs(i - j) === 1)) },
    { coefficient: flow, matrix: entries(STATES, STATES, (i, j) => (i === j ? -1 : i - j === 1)) },
    { coefficient: "loss", matrix: -1 },
  ],
  B: pulse(STATES, 20),
  C: entries(1, STATES, (_, j) => j === 30),
  Q: 1,
  R: "effort",
});
const problem = await defineProblem(rod("speed"));
const model = loadModel(encodeModel(await buildModel(problem, { workers: 0 })));
const { starts } = model.data;
const withStarts = (own) => new LoadedModel({ ...model.data, starts: own });
const points = fc
  .sample(fc.tuple(share, share), { seed: 2, numRuns: 4 })
  .concat([
    [0.03, 0.4],
    [0.3, 0.8],
    [0.55, 0.1],
    [0.9, 0.6],
  ])
  .map(([s, t]) => ({ speed: 2 * s, effort: Math.min(10, 0.1 * 100 ** t), loss: 0.01 }));

describe("stored starts", () => {
  it("answer in place of the solver, as well as it does, and within their bounds", () => {
    const solver = withStarts(undefined);
    let differing = 0;
    for (const values of points) {
      const [stored, solved, exact] = [model.query(values), solver.query(values), solveProblem(problem, values)];
      const [Z, full] = [stored, exact].map((result) => fromRowMajor(result.factor()));
      expect(stored).toMatchObject({ status: "certified", stabilizing: true });
      expect(stored.errorBound).toBeGreaterThanOrEqual(twoNorm(Z.mmul(Z.transpose()).sub(full.mmul(full.transpose()))));
      expect(stored.relativeErrorBound).toBeLessThan(1.01 * solved.relativeErrorBound + 0.05 * model.build.worst);
      expect(relativeDistance(fromRowMajor(stored.gain()), fromRowMajor(solved.gain()))).toBeLessThan(1e-6);
      differing += Number(stored.norm !== solved.norm);
    }
    expect(differing).toBeGreaterThan(5);
  });

  it.each([1.001, -1, 0, NaN])("give way to the solver where they are off by the factor %d", (factor) => {
    const cores = starts.cores.map((core, k) =>
      k ? core : { ...core, data: core.data.map((entry) => factor * entry) },
    );
    const [spoilt, solver] = [withStarts({ ...starts, cores }), withStarts(undefined)];
    for (const values of points)
      expect(JSON.stringify(spoilt.query(values))).toBe(JSON.stringify(solver.query(values)));
  });

  it("make a file be refused where their sizes disagree", () => {
    for (const cores of [starts.cores.slice(1), starts.cores.slice(0, -1), starts.cores.with(1, starts.cores[0])]) {
      const forged = writeContainer({ ...model.data, starts: { ...starts, cores } }, MODEL_FORMAT);
      expect(() => loadModel(forged)).toThrow(expect.objectContaining({ code: "invalid-model" }));
    }
  });

  it("are left out where a coefficient has a kink", async () => {
    const kinked = await buildModel(await defineProblem(rod("2 * abs(speed - 0.9)")), { workers: 0 });
    expect([kinked.size >= model.size, kinked.build.stop, kinked.data.starts]).toEqual([true, "tolerance", undefined]);
  });
});
