import type { ModelData } from "../../src/model/model-data.ts";
import type { BuildSettings } from "../build-options.ts";
import { announceCertificate } from "../certificate/progress.ts";
import { trainEstimator } from "../estimator/train-estimator.ts";
import { fingerprint } from "../fingerprint.ts";
import type { TaskContext, TaskRunner } from "../tasks/tasks.ts";
import { certifyWithPilot } from "./pilot.ts";
import { Reduction } from "./reduction.ts";
import { Rounds } from "./rounds.ts";
import { cornerShares, gridShares } from "./sampling.ts";
import { SnapshotStore } from "./snapshot-store.ts";
import { TrainingSet } from "./training-set.ts";

/** The online solver stops at this share of the tolerance, which is far below the error of the basis. */
const SOLVER_SHARE = 1e-5;

/**
 * The low-rank factor greedy algorithm (Wittwar, Schmidt and Haasdonk, Algorithm 1): find the points that the basis
 * serves worst, solve there, and add the dominant modes of what the basis misses.
 */
export async function runGreedy(context: TaskContext, runner: TaskRunner, settings: BuildSettings): Promise<ModelData> {
  const { problem } = context;
  const { tolerance, indicator, trainingGrid: grid, onProgress } = settings;
  const snapshots = new SnapshotStore(runner, settings);
  const certification = await certifyWithPilot(context, announceCertificate(runner, onProgress), tolerance, (points) =>
    snapshots.get(points, false),
  );
  const space = certification.uncertified && problem.equation === "dare" ? await trainEstimator(problem, runner) : null;

  const isCertified = !certification.uncertified && indicator === "bound";
  const reduction = new Reduction(problem, Math.max(Number.EPSILON, isCertified ? SOLVER_SHARE * tolerance : 0));
  reduction.poles.push(...certification.poles);
  reduction.extend(settings.initialBasis);

  const training = new TrainingSet(problem.parameters, runner, indicator);
  const dimension = problem.parameters.length;
  training.add(grid ? gridShares(dimension, grid) : [...gridShares(dimension, 1), ...cornerShares(dimension)]);
  if (!grid) training.addFresh(16);

  const rounds = new Rounds({ problem, settings, certification, reduction, snapshots, training }, space);
  const { model, build } = await rounds.run();
  return { ...model, fingerprint: fingerprint(problem), build, ...reduction.finalParts() };
}
