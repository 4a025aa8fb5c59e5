import type { Dense } from "../src/base/matrix.ts";
import type { Complex } from "../src/dense/complex.ts";
import { zeroDense } from "../src/dense/dense.ts";
import type { ModelData } from "../src/model/model-data.ts";
import { doublingShifts } from "../src/riccati/reduced/shifts.ts";
import { addProduct } from "../src/sparse/kernel-product.ts";
import type { CellRecipe } from "./certificate/cell-builder.ts";
import { problemFingerprint } from "./files/fingerprint.ts";
import { trainEstimator } from "./gamma/train.ts";
import { FullSolutions } from "./greedy/full-solutions.ts";
import { runGreedy } from "./greedy/greedy.ts";
import { certifyWithPilot, gainSensitivity, pilotRank, solvePilots, typicalNorm } from "./greedy/pilot.ts";
import { Prefetcher } from "./greedy/prefetcher.ts";
import { Safeguards } from "./greedy/safeguards.ts";
import { type GreedySettings, hasDearRounds } from "./greedy/settings.ts";
import { Snapshots } from "./greedy/snapshots.ts";
import { SpotChecks } from "./greedy/spot-checks.ts";
import { StoppingRules } from "./greedy/stopping.ts";
import { Surrogate } from "./greedy/surrogate.ts";
import { TrainingSet } from "./greedy/training-set.ts";
import { buildWhole } from "./greedy/whole-model.ts";
import type { Preparation } from "./prepare/prepare.ts";
import type { Form } from "./reduction/form.ts";
import { findTimeScale } from "./reduction/full-solver.ts";
import { finalParts } from "./reduction/model-parts.ts";
import { type Certification, Reduction } from "./reduction/reduction.ts";
import { buildRegions } from "./regions/build-regions.ts";
import { SnapshotStore } from "./runtime/snapshot-store.ts";
import type { TaskContext, TaskRunner } from "./runtime/tasks.ts";
import { withStarts } from "./starts/fit-starts.ts";

/** The online solver stops at this share of the tolerance, which is far below the error of the basis. */
const SOLVER_SHARE = 1e-5;
/** In X itself it may stop at up to the first share, as far as the gain stays within the second even at worst. */
const [LOOSEST_SHARE, GAIN_SHARE] = [5e-4, 0.5];
/** Beyond this many states, a model that may be solved in full is not given a basis of more than this share of them. */
const [SMALL, USEFUL_SHARE] = [150, 0.7];

type Content = Omit<ModelData, "fingerprint">;

/** The basis to start from, in the coordinates of the prepared plant. Only its span matters, and no proof rests on it. */
function initialColumns({ problem, view }: Form, { initialBasis }: GreedySettings): Dense {
  if (initialBasis.rows === problem.states || !view) return initialBasis;
  return initialBasis.rows === view.states.columns
    ? addProduct(view.states, initialBasis)
    : zeroDense(problem.states, 0);
}

async function growBasis(
  context: TaskContext,
  { runner, store }: { runner: TaskRunner; store: SnapshotStore },
  certification: Certification & { readonly recipe?: CellRecipe; readonly norm: number; readonly sensitivity: number },
  poles: readonly Complex[],
  settings: GreedySettings,
): Promise<Content> {
  const { problem, view } = context;
  const { tolerance, indicator, podEnergy } = settings;
  store.uncertified = certification.uncertified !== null || certification.virtualSensors !== undefined;
  // The paper's bound is for a DARE as it stands, with no feedthrough.
  const isPapers = problem.equation === "dare" && !problem.D && !view && !problem.interpolation?.missed;
  const space =
    certification.uncertified && isPapers
      ? await trainEstimator(problem, (point) => runner.run("gamma", { point }))
      : null;

  const isLoose = !store.uncertified && !view?.changesSolution && indicator === "bound";
  const share = settings.gainTolerance ? 0 : Math.min(LOOSEST_SHARE, GAIN_SHARE / certification.sensitivity);
  const accuracyAt = (part: number): number =>
    Math.max(Number.EPSILON, isLoose ? part * Math.min(tolerance, settings.gainTolerance ?? 1) : 0);
  const reduction = new Reduction(context, {
    accuracy: accuracyAt(Math.max(SOLVER_SHARE, share)),
    boundAccuracy: accuracyAt(SOLVER_SHARE),
    virtualSensors: certification.virtualSensors,
    isApart: settings.gainTolerance !== undefined,
  });
  reduction.poles.push(...poles);
  reduction.extend(initialColumns(context, settings));
  const surrogate = new Surrogate(reduction, certification, space, settings);
  const training = new TrainingSet(problem.parameters, runner, settings);
  // A gap that shows late holds up the workers.
  if (hasDearRounds(problem) && !settings.trainingGrid) training.addFresh(48, 0.03);
  const parts = { surrogate, store, training, checks: new SpotChecks({ surrogate, store, training }, settings) };
  const stopping = new StoppingRules(parts, settings);
  const greedy = {
    ...parts,
    stopping,
    safeguards: new Safeguards(parts),
    prefetcher: new Prefetcher(store, settings),
    snapshots: new Snapshots(new FullSolutions(store, reduction, certification), surrogate, podEnergy),
  };
  const { recipe, uncertified } = certification;
  const shared = recipe &&
    !uncertified &&
    settings.maySplit && { context, runner, store, reduction, certification: { ...certification, recipe }, settings };
  let model = shared ? await buildRegions(shared, greedy) : null;
  if (!model) {
    const build = await stopping.report(await runGreedy(greedy));
    model = { ...(await withStarts(surrogate.model, build, runner)), build };
  }
  return { ...model, ...finalParts(context, reduction.basis.columnsFrom(0)) };
}

/**
 * The offline stage: proves the certificate, and grows a basis by the greedy algorithm. A small model for which either
 * fails is solved and proven in full instead.
 */
export async function reduceProblem(
  context: TaskContext,
  runner: TaskRunner,
  settings: GreedySettings,
  { clean = context, storage, violations }: Partial<Preparation> = {},
): Promise<Content> {
  const { problem, view } = context;
  const { states } = problem;
  const store = new SnapshotStore(runner, settings, view && problemFingerprint(problem));
  const work = { runner, store };
  settings.onProgress({ stage: "certificate" });
  const pilots = await solvePilots(problem, store);
  const poles = pilots.flatMap((solution) => solution.poles);
  const whole = (): Promise<Content> => {
    const accuracy = SOLVER_SHARE * Math.min(settings.tolerance, settings.gainTolerance ?? 1);
    return buildWhole(
      clean,
      { accuracy, timeScale: findTimeScale(problem), shifts: doublingShifts(poles) },
      work,
      settings,
    );
  };
  const mayBeWhole = states <= settings.wholeLimit && !problem.interpolation?.missed;
  const useful =
    mayBeWhole && states > SMALL ? Math.min(settings.maxSize, Math.ceil(USEFUL_SHARE * states)) : settings.maxSize;
  if (mayBeWhole && pilots.some((solution) => pilotRank(solution) > USEFUL_SHARE * useful)) return whole();

  const found = await certifyWithPilot(context, runner, pilots, settings, violations);
  if (mayBeWhole && found.uncertified) return whole();
  const certification = {
    ...found,
    norm: typicalNorm(pilots),
    sensitivity: gainSensitivity(problem, pilots),
    certificate: found.certificate && { ...found.certificate, storage },
  };
  const reduced = await growBasis(context, work, certification, poles, {
    ...settings,
    maxSize: Math.max(useful, settings.initialBasis.columns),
  });
  if (!mayBeWhole || reduced.build.stop === "tolerance") return reduced;
  const other = await whole();
  // Without a proof, `worst` is no bound. The whole model then has one, or names the state at fault.
  if (reduced.build.gain?.worstBound === null) return other;
  return (other.build.worst ?? Infinity) < (reduced.build.worst ?? Infinity) ? other : reduced;
}
