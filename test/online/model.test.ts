import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { crc32 } from "node:zlib";
import { unpack } from "msgpackr";
import { describe, expect, it } from "vitest";
import { writeContainer } from "../../offline/files/write-container.ts";
import { buildModel, encodeModel, exampleProblem, solveProblem } from "../../offline/index.ts";
import { loadModel, RbdareError } from "../../online/index.ts";
import { LoadedModel } from "../../online/model.ts";
import { MODEL_FORMAT } from "../../src/model/file/model-file.ts";
import { twoNorm } from "../support/algebra.ts";
import { relativeDistance } from "../support/matrices.ts";
import { fromRowMajor } from "../support/random-problems.ts";

const point = { diffusion: 0.1, advection: 1, tracking: 1 };
/** From test/cases/parametric-models.json, for grid 10 at this point. */
const NORM = 224.68522161774257;
const problem = await exampleProblem("tracking", { grid: 10 });
const bytes = encodeModel(await buildModel(problem, { workers: 0 }));
const model = loadModel(bytes);

describe("a query", () => {
  it("gives the gain and the factor by rows, within its bounds", () => {
    const result = model.query(point);
    const exact = solveProblem(problem, point);
    const [Z, exactZ] = [result, exact].map((solution) => fromRowMajor(solution.factor()));
    expect(result).toMatchObject({ status: "certified", reason: null, stabilizing: true, size: model.size });
    expect(Math.abs(result.norm - NORM)).toBeLessThan(result.errorBound);
    expect(twoNorm(Z.mmul(Z.transpose()).sub(exactZ.mmul(exactZ.transpose())))).toBeLessThan(result.errorBound);
    expect(result.gain()).toMatchObject({ rows: 1, columns: 101 });
    expect(twoNorm(fromRowMajor(result.gain()).sub(fromRowMajor(exact.gain())))).toBeLessThan(result.gainErrorBound);
  });

  it("keeps its answer when later queries follow, and does not depend on them", () => {
    const first = model.query(point);
    const gain = first.gain();
    model.query({ diffusion: 0.2, advection: 10, tracking: 10 }).gain();
    expect(first.gain()).toEqual(gain);
    expect(JSON.stringify(model.query(point))).toBe(JSON.stringify(first));
  });

  it("keeps every answer of a long run", () => {
    const results = Array.from({ length: 100 }, (_, k) => model.query({ ...point, advection: k / 10 }));
    for (const [k, result] of results.entries())
      expect(result.factor()).toEqual(model.query({ ...point, advection: k / 10 }).factor());
  });

  it.each([
    [{ diffusion: 0.1, advection: 1 }, /"tracking" is missing.*\[1, 10\]/],
    [{ ...point, advektion: 1 }, /unknown parameter "advektion".*advection in \[0, 10\]/],
    [{ ...point, diffusion: NaN }, /"diffusion" is NaN.*\[0.05, 0.2\]/],
    [{ ...point, diffusion: 0.21 }, /"diffusion" is 0.21.*\[0.05, 0.2\]/],
    [{ ...point, advection: "1" }, /"advection" is the text "1"/],
    [undefined, /needed an object/],
  ])("refuses %j by name and range", (values, message) => {
    expect(() => model.query(values)).toThrow(RbdareError);
    expect(() => model.query(values)).toThrow(message);
  });

  it("refuses a size or a state that does not fit", () => {
    for (const size of [0, 1.5, model.size + 1])
      expect(() => model.query(point, { size })).toThrow(/whole number from 1/);
    expect(() => model.query(point).costBound([1, 2])).toThrow(/2 entries, but must be 101/);
  });
});

describe("a warm query", () => {
  const smooth = (t) => ({
    diffusion: 0.125 + 0.07 * Math.sin(t),
    advection: 5 + 5 * Math.cos(1.3 * t),
    tracking: 5 + 3 * Math.sin(0.7 * t),
  });

  const paths = [
    ["a smooth path", (step) => smooth(0.004 * step)],
    ["a slow path", (step) => smooth(0.0005 * step)],
    ["a jittering path", (step) => smooth(0.002 * step + 0.01 * Math.sin(step ** 2))],
    ["a path with uneven steps and halts", (step) => smooth(0.01 * Math.floor(0.4 * step + Math.sin(step) ** 2))],
    ["a path with jumps", (step) => smooth(0.004 * step + Math.floor(step / 7))],
  ];

  it.each(
    paths.flatMap(([name, path]) => [
      [name, path, undefined],
      [`${name}, with stored starts`, path, model.data.starts],
    ]),
  )("has the guarantees of a cold one along %s", (_, path, starts) => {
    const [warm, cold] = [starts, undefined].map((own) => new LoadedModel({ ...model.data, starts: own }));
    let differing = 0;
    for (let step = 0; step < 400; step++) {
      const [found, expected] = [warm.query(path(step), { warm: true }), cold.query(path(step))];
      expect(found).toMatchObject({ status: "certified", stabilizing: true });
      expect(found.relativeErrorBound).toBeLessThanOrEqual(Math.max(1e-4, 1.01 * expected.relativeErrorBound));
      expect(relativeDistance(fromRowMajor(found.gain()), fromRowMajor(expected.gain()))).toBeLessThan(1e-6);
      differing += Number(found.norm !== expected.norm);
      if (step % 40 === 39)
        expect(Math.abs(solveProblem(problem, path(step)).norm - found.norm)).toBeLessThan(found.errorBound);
    }
    // Another method rounds differently, so this shows that the warm start was taken.
    expect(differing).toBeGreaterThan(250);
  });

  it("gives the same answer again while the parameters stand still", () => {
    for (let step = 0; step < 40; step++) {
      const [first, second] = [0, 1].map(() => JSON.stringify(model.query(smooth(0.003 * step), { warm: true })));
      expect(second).toBe(first);
    }
  });
});

describe("a model file", () => {
  it("is plain MessagePack, with float64 in bin fields and a CRC-32 at its end", () => {
    const plain = unpack(bytes);
    expect(plain).toMatchObject({ format: "rbdare-model", version: 2, states: 101 });
    const { rows, columns, data } = plain.full.basis;
    const first = Array.from({ length: rows }, (_, i) => Buffer.from(data).readDoubleLE(8 * i));
    expect([data.length, Math.hypot(...first)]).toEqual([8 * rows * columns, expect.closeTo(1, 14)]);
    expect(Buffer.from(plain.checksum).readUInt32LE()).toBe(crc32(bytes.subarray(0, -4)));
  });

  it("opens from an ArrayBuffer and from an unaligned view, and keeps no hold on either", () => {
    const padded = new Uint8Array(bytes.length + 3);
    padded.set(bytes, 3);
    const models = [loadModel(padded.subarray(3)), loadModel(padded.buffer.slice(3))];
    padded.fill(0);
    for (const other of models) expect(other.query(point).gain()).toEqual(model.query(point).gain());
    expect(() => loadModel("model.rbd")).toThrow(/needs the bytes/);
  });

  it("gives bounds without its parts of size n, and says that it has no gain", () => {
    const result = loadModel(encodeModel(model, { compact: true })).query(point);
    expect(result.errorBound).toBe(model.query(point).errorBound);
    expect(() => result.gain()).toThrow(/without its basis/);
  });

  it("is refused where its sizes disagree, even with a right checksum", () => {
    const forged = writeContainer({ ...model.data, size: model.size + 1 }, MODEL_FORMAT);
    expect(() => loadModel(forged)).toThrow(expect.objectContaining({ code: "invalid-model" }));
  });

  it.each([1, 2])("of version %i still opens whole", (version) => {
    const fixture = new URL(`../fixtures/model-v${version}.rbd`, import.meta.url);
    // A fixture is written once, by the release that brings its version.
    if (process.env.RBDARE_WRITE_FIXTURES && !existsSync(fixture)) writeFileSync(fixture, bytes);
    const old = loadModel(readFileSync(fixture));
    const result = old.query(point);
    expect(old.build).toMatchObject({ tolerance: 1e-4, stop: "tolerance", indicator: "certified" });
    expect(result.relativeErrorBound).toBeLessThan(1e-4);
    expect(Math.abs(result.norm - NORM)).toBeLessThan(result.errorBound);
    expect(fromRowMajor(result.gain()).norm()).toBeCloseTo(3.161500527442402, 5);
    expect(result.costBound(Array(101).fill(1))).toBeGreaterThan(0);
  });
});
