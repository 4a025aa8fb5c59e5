import { GCProfiler, getHeapStatistics } from "node:v8";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { buildModel, defineProblem, encodeModel, exampleProblem, solveProblem } from "../../offline/index.ts";
import { createController, loadModel } from "../../online/index.ts";

const problem = await exampleProblem("heat", { grid: 6 });
const model = await buildModel(problem, { workers: 0 });
const here = { left: 0.1, right: 0.15, effort: 0.01 };
const there = { left: 0.2, right: 0.05, effort: 0.001 };
const state = Float64Array.from({ length: model.states }, (_, i) => 1 + Math.sin(i));
const inputOf = (controller) => [...controller.computeInput(state, new Float64Array(2))];

function started(options = {}) {
  const controller = createController(model, options);
  expect(controller.setParameters(here)).toMatchObject({ accepted: true, reason: null });
  return controller;
}

test("the input is that of the full-order gain, within the proven bound", async () => {
  const controller = createController(model);
  for (const values of [here, there]) {
    const { result } = controller.setParameters(values);
    const { data } = (await solveProblem(problem, values)).gain();
    const entry = fc.double({ min: -1e3, max: 1e3, noNaN: true }).map((value) => Math.round(value * 1e6) / 1e6);
    const property = fc.property(fc.array(entry, { minLength: 36, maxLength: 36 }), (x) => {
      const input = [NaN, NaN];
      expect(controller.computeInput(x, input)).toBe(input);
      const errors = input.map((u, i) => x.reduce((sum, value, j) => sum + data[36 * i + j] * value, u));
      expect(Math.hypot(...errors)).toBeLessThanOrEqual(result.gainErrorBound * Math.hypot(...x));
    });
    fc.assert(property, { seed: 1, numRuns: 30 });
    expect(controller.values).toEqual(values);
  }
});

describe("the last good gain stays", () => {
  test.each([
    [{ ...here, left: 0.3 }, /"left" is 0.3/],
    [{ ...here, right: NaN }, /"right" is NaN/],
    [{ left: 0.1 }, /"right" is missing/],
    [null, /needed an object/],
  ])("when %j is refused", (values, reason) => {
    const controller = started();
    const before = inputOf(controller);
    expect(controller.setParameters(values)).toEqual({
      accepted: false,
      reason: expect.stringMatching(reason),
      result: null,
    });
    expect(inputOf(controller)).toEqual(before);
    expect(controller.values).toEqual(here);
    expect(controller.setParameters(there).accepted).toBe(true);
    expect(inputOf(controller)).not.toEqual(before);
  });

  test("when the bound is above the tolerance", () => {
    const bound = (values) => model.query(values).relativeErrorBound;
    const [better, worse] = [here, there].sort((a, b) => bound(a) - bound(b));
    const controller = createController(model, { tolerance: bound(better) });
    expect(controller.setParameters(better).accepted).toBe(true);
    const before = inputOf(controller);
    const update = controller.setParameters(worse);
    expect(update).toMatchObject({ accepted: false, result: { status: "certified" } });
    expect(update.reason).toMatch(/relative error bound is .* but must be at most/);
    expect(inputOf(controller)).toEqual(before);
  });

  test("when a point is not certified, unless that is allowed", () => {
    const easy = { left: 0.2, right: 0.2, effort: 0.1 };
    const hard = { left: 0.05, right: 0.05, effort: 0.001 };
    const proven = (values, size) => model.query(values, { size, nested: false }).stabilizing;
    const sizes = Array.from({ length: model.size }, (_, index) => index + 1);
    const options = { size: sizes.find((size) => proven(easy, size) && !proven(hard, size)), nested: false };
    const controller = createController(model, options);
    expect(controller.setParameters(easy).accepted).toBe(true);
    const before = inputOf(controller);
    const { accepted, reason, result } = controller.setParameters(hard);
    expect([accepted, reason]).toEqual([false, result.reason]);
    expect(result.status).not.toBe("certified");
    expect(inputOf(controller)).toEqual(before);
    expect(createController(model, { ...options, allowUnproven: true }).setParameters(hard).accepted).toBe(true);
  });

  test("when a certified gain is not proven to stabilize", () => {
    const controller = started();
    const unproven = { ...model.query(there), stabilizing: null };
    vi.spyOn(model, "query").mockReturnValueOnce(unproven);
    expect(controller.setParameters(there)).toMatchObject({
      accepted: false,
      reason: "the gain is not proven to stabilize",
    });
    expect(controller.values).toEqual(here);
  });

  test("when the caller changes the object of values, or a gain that it was given", () => {
    const controller = createController(model);
    const values = { ...here };
    const { result } = controller.setParameters(values);
    values.left = 0.2;
    result.gain().data.fill(0);
    expect(controller.values).toEqual(here);
    expect(inputOf(controller)).toEqual(inputOf(started()).map((input) => expect.closeTo(input, 10)));
  });
});

test("bad calls are refused, and leave the buffer as it was", () => {
  const input = Float64Array.of(7, 8);
  expect(() => createController(model).computeInput(state, input)).toThrow(/no gain yet/);
  const controller = started();
  expect(() => controller.computeInput(state.subarray(1), input)).toThrow(/state has 35 entries, but must have 36/);
  expect(() => controller.computeInput(state, [0])).toThrow(/input has 1 entries, but must have 2/);
  expect(() => controller.computeInput(state.with(3, NaN), input)).toThrow(/not finite/);
  expect(() => controller.computeInput(state.with(14, 1e300), new Float32Array(2))).toThrow(/overflows/);
  expect([...input]).toEqual([7, 8]);
});

test("bad options and models are refused at once", () => {
  expect(() => createController(model, { tolerance: NaN })).toThrow(/tolerance is NaN/);
  expect(() => createController(model, { tolerence: 1 })).toThrow(/unknown option "tolerence"/);
  expect(() => createController(model, { size: 0 })).toThrow(/size is 0/);
  expect(() => createController({})).toThrow(/needs a model/);
  expect(() => createController(loadModel(encodeModel(model, { compact: true })))).toThrow(/without its basis/);
});

test("a filter is no controller", async () => {
  const filter = await defineProblem({ kind: "filter", A: [[0.5]], G: [[1]], C: [[1]], Q: 1, R: 1 });
  const built = await buildModel(filter, { workers: 0 });
  expect(() => createController(built)).toThrow(/is a filter/);
});

test("mapping a state allocates nothing", () => {
  const controller = started();
  const input = new Float64Array(2);
  const calls = 100_000;
  const bytesPerCall = () => {
    const profiler = new GCProfiler();
    profiler.start();
    const before = getHeapStatistics().used_heap_size;
    for (let call = 0; call < calls; call++) controller.computeInput(state, input);
    const grown = getHeapStatistics().used_heap_size - before;
    return profiler.stop().statistics.length > 0 ? Infinity : grown / calls;
  };
  // Until the engine has compiled the loop, it boxes numbers. The smallest object takes more than a byte.
  let rounds = 0;
  while (rounds < 50 && bytesPerCall() >= 1) rounds++;
  expect(rounds).toBeLessThan(50);
});
