// A wide box is split into regions. Each gets its own weight S, and a small basis within the span of the global one.

import { compileCoefficients } from "../../src/model/affine.ts";
import type { BuildReport, ReducedModel, Region } from "../../src/model/model-data.ts";
import { centreOf } from "../../src/model/parameters.ts";
import { dropZeros } from "../../src/sparse/sparse.ts";
import { CellBuilder } from "../certificate/cell-builder.ts";
import type { Box } from "../certificate/cell-geometry.ts";
import { WeightFamily } from "../certificate/weight.ts";
import { type Greedy, runGreedy } from "../greedy/greedy.ts";
import { hasDearRounds } from "../greedy/settings.ts";
import type { StoppingRules } from "../greedy/stopping.ts";
import { Surrogate } from "../greedy/surrogate.ts";
import { withoutImages } from "../reduction/model-parts.ts";
import type { Certification } from "../reduction/reduction.ts";
import { WeightedGram } from "../reduction/weighted-gram.ts";
import { type RegionContext, RegionGrowth } from "./region-growth.ts";
import { mismatch, splitBox, weightSpreads } from "./split.ts";

/** A smaller basis is quick enough as it is. */
const LEAST_SIZE = 64;
/** Where one weight costs the bound more than this factor, the global basis stops at this size for the forecast. */
const [WIDE_MISMATCH, FORECAST_SIZE] = [30, 96];
/** Below this mismatch, the regions share the weight of the whole box. */
const SLIGHT_MISMATCH = 1.5;
/** Beyond this one, no single weight can serve, and the size of the file takes second place. */
const HOPELESS_MISMATCH = 1e3;

/** The certificate with a weight from the centre of the region; that of the whole box if this fails. */
async function certifyRegion({ context, runner, certification }: RegionContext, box: Box): Promise<Certification> {
  const { problem, view, analysis } = context;
  const { recipe, norm, virtualSensors, certificate } = certification;
  const theta = compileCoefficients(problem)(centreOf(box));
  const definite = await runner.run("weight", { ...recipe.weight, theta });
  if (!definite || !certificate) return certification;
  const builder = new CellBuilder(
    { problem: { ...problem, parameters: box }, view },
    { corner: (task) => runner.run("corner", task) },
    norm,
    virtualSensors,
  );
  const { cell } = await builder.build(box, { ...recipe, weight: definite.weight });
  if (!cell) return certification;
  const S = dropZeros(new WeightFamily(problem, theta).matrix(definite.weight));
  return {
    ...certification,
    certificate: { ...certificate, cells: [cell] },
    gram: new WeightedGram(S, definite.least, analysis.order),
  };
}

function joinReports(reports: readonly BuildReport[], history: BuildReport["history"]): BuildReport {
  const largest = (values: readonly (number | null | undefined)[]): number | null =>
    values.every((value) => typeof value === "number") ? Math.max(...(values as number[])) : null;
  const total = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0);
  const checked = reports.filter(({ gain }) => gain?.checks);
  return {
    ...(reports.find(({ stop }) => stop !== "tolerance") ?? reports[0]),
    worst: largest(reports.map(({ worst }) => worst)),
    points: total(reports.map(({ points }) => points)),
    gain: {
      worstBound: largest(reports.map(({ gain }) => gain?.worstBound)),
      worstError: checked.length > 0 ? largest(checked.map(({ gain }) => gain?.worstError)) : null,
      checks: total(checked.map(({ gain }) => gain?.checks ?? 0)),
    },
    history,
  };
}

type WholeGreedy = Greedy & { stopping: StoppingRules };
type SplitModel = ReducedModel & { build: BuildReport };

/**
 * Runs `greedy` on the whole box as far as a forecast needs, and then builds regions if they pay. Otherwise it returns
 * `null`, and `greedy` can go on.
 */
export async function buildRegions(shared: RegionContext, greedy: WholeGreedy): Promise<SplitModel | null> {
  const { surrogate, training } = greedy;
  surrogate.isDraft = hasDearRounds(shared.context.problem);
  const model = await tryRegions(shared, greedy);
  if (!model && surrogate.isDraft) {
    surrogate.isDraft = false;
    surrogate.replace();
    training.forget();
  }
  return model;
}

async function tryRegions(shared: RegionContext, greedy: WholeGreedy): Promise<SplitModel | null> {
  const { context, store, reduction, certification, settings } = shared;
  const { surrogate, training, stopping } = greedy;
  const spreads = weightSpreads(context.problem, certification.recipe.weight);
  const looseness = mismatch(spreads(context.problem.parameters));
  const isWide = looseness > WIDE_MISMATCH;
  const stop = await runGreedy({
    ...greedy,
    checks: { findFailing: () => training.findFailing(surrogate.model) },
    stopping: {
      check: (failing) =>
        stopping.check(failing) ?? (isWide && surrogate.model.size >= FORECAST_SIZE ? "size-limit" : null),
    },
    safeguards: { objections: async () => null },
  });
  const { model } = surrogate;
  // The forecast looks at X alone. A gain that needs more than X does takes most of the basis in each region.
  const isForGain = stop === "tolerance" && settings.gainTolerance !== undefined;
  if (model.size < LEAST_SIZE || surrogate.isFull || isForGain) return null;
  // The images of a model take about (terms · size)² numbers. The regions may take as many as make the file twice as large.
  const terms = model.E.length + model.A.length;
  const budget =
    looseness > HOPELESS_MISMATCH ? Infinity : (context.problem.states * model.size) / terms ** 2 + 2 * model.size ** 2;
  const boxes = splitBox(model, spreads, budget);
  if (boxes.length === 1) return null;

  const draftWith = (own: Certification): Surrogate =>
    Object.assign(new Surrogate(reduction, own, null, settings), { isDraft: true });
  const common = surrogate.isDraft ? surrogate : draftWith(certification);
  const built: [Region, BuildReport][] = [];
  // Workers prove the certificate of the next region while this thread works on the present one.
  const prove = (box?: Box): Promise<Certification> | null => {
    const proof = box && looseness >= SLIGHT_MISMATCH ? certifyRegion(shared, box) : null;
    proof?.catch(() => {});
    return proof;
  };
  const finish = async (growth: RegionGrowth): Promise<boolean> => {
    const [region, report] = await growth.finish();
    built.push([region, report]);
    const { worst, stop } = report;
    settings.onProgress({ stage: "region", region: built.length, regions: boxes.length, size: region.size, worst });
    // Rounding weighs a little more on a region, so the global basis may still reach what it does not.
    return stop === "tolerance" || isWide;
  };
  let next = prove(boxes[0]);
  let previous: RegionGrowth | undefined;
  for (const [index, box] of boxes.entries()) {
    const own = await next;
    next = prove(boxes[index + 1]);
    const growth = new RegionGrowth(shared, own ? draftWith(own) : common, box, boxes.length);
    await growth.start();
    // Meanwhile a worker has solved for the check of the previous region.
    if (previous && !(await finish(previous))) return null;
    previous = growth;
  }
  if (previous && !(await finish(previous))) return null;
  const whole = reduction.toModel({ certificate: null, gram: null, uncertified: null });
  const history = stopping.history.map((step, index, all) =>
    index === all.length - 1 ? { ...step, snapshots: store.count } : step,
  );
  return {
    ...withoutImages(whole),
    regions: built.map(([region]) => region),
    build: joinReports(
      built.map(([, report]) => report),
      history,
    ),
  };
}
