// Where to split the box. It is a forecast from solutions on the global basis, and no proof rests on it.

import { Evaluator } from "../../online/evaluator.ts";
import { solveSystem } from "../../online/solve/solution.ts";
import { unless } from "../../src/base/errors.ts";
import type { Dense } from "../../src/base/matrix.ts";
import { seededRandom } from "../../src/base/random.ts";
import { gram } from "../../src/dense/algebra.ts";
import { semidefiniteFactor } from "../../src/dense/cholesky.ts";
import { rowNorms } from "../../src/dense/norms.ts";
import { Workspace } from "../../src/kernels/block.ts";
import { compileCoefficients } from "../../src/model/affine.ts";
import type { ReducedModel } from "../../src/model/model-data.ts";
import { centreOf } from "../../src/model/parameters.ts";
import { mapTerms, type Problem } from "../../src/model/problem.ts";
import { diagonalOf } from "../../src/sparse/sparse.ts";
import { type Box, halve } from "../certificate/cell-geometry.ts";
import { sumAt } from "../certificate/single-states.ts";
import type { Weight } from "../certificate/weight.ts";
import { combineTerms } from "../prepare/affine-algebra.ts";
import { toPoint } from "../reduction/sampling.ts";

const MOST_REGIONS = 16;
/** A query takes about this power of the size of the basis. */
const COST_POWER = 2.5;
/**
 * A halving has to cut the time of a query to the first share, and all of them together to the second. With more than two
 * parameters, one halving can do less, so the first share holds for halving half of them.
 */
const [STEP_SHARE, WHOLE_SHARE] = [0.8, 0.55];
const SAMPLES_PER_AXIS = 64;

/** For each parameter, by what factor it changes the diagonal of S at most, from one end of a box to the other. */
export type Spreads = (box: Box) => number[];

export function weightSpreads(problem: Problem, weight: Weight): Spreads {
  const coefficients = compileCoefficients(problem);
  const [ofE, ofA] = {
    dissipation: [Number(problem.equation === "dare"), -1],
    mixed: [Number(problem.equation === "dare") + weight.share * weight.rate, -1],
    storage: [1, 0],
    mean: [1, 1],
  }[weight.kind];
  const diagonals = mapTerms(combineTerms([ofE, problem.E], [ofA, problem.A]), diagonalOf);
  const diagonalAt = (point: readonly number[]): Float64Array => sumAt(diagonals, coefficients(point));
  return (box) =>
    box.map(({ min, max }, axis) => {
      const [low, high] = [min, max].map((value) => diagonalAt(centreOf(box).with(axis, value)));
      return Math.exp(low.reduce((most, entry, i) => Math.max(most, Math.abs(Math.log(entry / high[i])) || 0), 0));
    });
}

/** About the factor that one weight for the whole box costs the bound. */
export function mismatch(spreads: readonly number[]): number {
  const logarithms = spreads.map((spread) => Math.log(Math.min(spread, 1e12)));
  const sum = logarithms.reduce((total, each) => total + each, 0);
  return Math.exp(sum && logarithms.reduce((total, each) => total + each * each, 0) / sum);
}

interface Sample {
  readonly point: readonly number[];
  /** Z, with its columns weighted as they act on the residual, and of unit norm. */
  readonly factor: Dense;
}

function drawSamples(model: ReducedModel, workspace: Workspace): Sample[] {
  const { parameters, size } = model;
  const evaluator = new Evaluator(model, workspace);
  const count = SAMPLES_PER_AXIS * Math.min(parameters.length, 4);
  const random = seededRandom(3);
  return Array.from({ length: count }, () => toPoint(parameters, parameters.map(random))).flatMap((point) =>
    workspace.scope(() => {
      const { system, truncation } = evaluator.open(point);
      const Z = unless(null, () => solveSystem(system, size, truncation).Z);
      if (!Z) return [];
      const factor = Z.times(semidefiniteFactor(gram(system.images.E.times(Z).scaleRows(system.resident.weights))));
      return { point, factor: factor.scale(1 / (factor.norm() || 1)).save() };
    }),
  );
}

interface Part {
  readonly box: Box;
  /** The forecast size of its basis, and its share of the whole box. */
  readonly size: number;
  readonly volume: number;
}

/**
 * Halves the box again and again, where the solutions then span clearly fewer directions. `budget` limits the sum of the
 * squared sizes. The whole box is returned if splitting does not pay.
 */
export function splitBox(model: ReducedModel, spreads: Spreads, budget: number): Box[] {
  const workspace = new Workspace();
  const samples = drawSamples(model, workspace);
  /** The lengths of the directions that the samples in a box span, longest first. */
  const spectrum = (box: Box): number[] =>
    workspace.scope(() => {
      const inside = samples.filter(({ point }) =>
        box.every(({ min, max }, axis) => min <= point[axis] && point[axis] <= max),
      );
      const sum = workspace.zeros(model.size, model.size);
      for (const { factor } of inside) {
        workspace.scope(() => {
          const F = workspace.load(factor);
          sum.addProduct(F, F.T, 1 / inside.length, "lower");
        });
      }
      return inside.length < 6
        ? Array(model.size).fill(1)
        : rowNorms(semidefiniteFactor(sum.symmetrize("lower")).T).sort((a, b) => b - a);
    });
  const whole = spectrum(model.parameters);
  const size = Math.floor(0.9 * whole.length);
  const least = whole[size] * mismatch(spreads(model.parameters));
  const partOf = (box: Box, volume: number): Part => {
    const cutoff = least / mismatch(spreads(box));
    return { box, volume, size: spectrum(box).filter((length) => length > cutoff).length };
  };
  const cost = (parts: readonly Part[]): number =>
    parts.reduce((sum, part) => sum + part.volume * part.size ** COST_POWER, 0);
  const bestHalves = ({ box, volume }: Part): Part[] =>
    box
      .flatMap(({ min, max }, axis) => (min < max ? [halve(box, axis).map((half) => partOf(half, volume / 2))] : []))
      .sort((a, b) => cost(a) - cost(b))[0];

  const axes = model.parameters.filter(({ min, max }) => min < max).length;
  const stepShare = STEP_SHARE ** Math.min(1, 2 / axes);
  const root = { box: model.parameters, size, volume: 1 };
  const done: Part[] = [];
  const waiting: Part[] = [root];
  for (let part = waiting.shift(); part; part = waiting.shift()) {
    const others = [...done, ...waiting];
    const halves = others.length + 2 <= MOST_REGIONS ? bestHalves(part) : [];
    const fits = [...others, ...halves].reduce((sum, each) => sum + each.size ** 2, 0) <= budget;
    if (halves.length > 0 && fits && cost(halves) <= stepShare * cost([part])) waiting.push(...halves);
    else done.push(part);
  }
  return (cost(done) <= WHOLE_SHARE * cost([root]) ? done : [root]).map(({ box }) => box);
}
