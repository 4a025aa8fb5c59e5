import type { Dense } from "../../src/base/matrix.ts";
import { columnNorms } from "../../src/dense/dense.ts";
import { withWorkspace } from "../../src/kernels/shared-workspace.ts";
import { compileCoefficients } from "../../src/model/affine.ts";
import { centreOf } from "../../src/model/parameters.ts";
import { describeMiss, type Problem } from "../../src/model/problem.ts";
import { gainSide } from "../../src/riccati/reduced/equation.ts";
import { addTransposedProduct } from "../../src/sparse/kernel-product.ts";
import { columnSumNorm, frobeniusNorm } from "../../src/sparse/sparse.ts";
import type { CertificateTasks } from "../certificate/cell-builder.ts";
import { certify, type Verdict } from "../certificate/certify.ts";
import { explainUncertified } from "../certificate/reasons.ts";
import { findSensors } from "../certificate/virtual-sensors.ts";
import { assembleSparse } from "../reduction/assemble.ts";
import type { Snapshot } from "../reduction/descriptor.ts";
import type { Form } from "../reduction/form.ts";
import { dominantModes, gramOfFactor, missingPart } from "../reduction/pod.ts";
import { type Certification, Reduction } from "../reduction/reduction.ts";
import { toPoint } from "../reduction/sampling.ts";
import type { SnapshotStore } from "../runtime/snapshot-store.ts";
import type { TaskContext, TaskRunner } from "../runtime/tasks.ts";
import type { GreedySettings } from "./settings.ts";
import { hasDearRounds } from "./settings.ts";

/** The pilot basis goes down to this share of the largest singular value. */
const PILOT_SHARE = 1e-5;
const QUIET_MILLISECONDS = 3000;

/** The solutions at two opposite corners. They give a small basis that is fair, and not exact, at the centre. */
export function solvePilots({ parameters }: Problem, store: SnapshotStore): Promise<Snapshot[]> {
  const ends = [0, 1].map((coordinate) => toPoint(parameters, Array(parameters.length).fill(coordinate)));
  return store.get(`${ends[0]}` === `${ends[1]}` ? [ends[0]] : ends);
}

/** The number of modes of a solution that matter to a pilot basis. */
export const pilotRank = ({ eigenvalues }: Snapshot): number =>
  eigenvalues.filter((value) => value > PILOT_SHARE * eigenvalues[0]).length;

/** The geometric mean of ‖X‖₂. */
export const typicalNorm = (solutions: readonly Snapshot[]): number =>
  solutions.reduce((total, { eigenvalues }) => total * (eigenvalues[0] ?? 1) ** (1 / solutions.length), 1);

/** About the factor by which a relative error of X can exceed itself in the gain: ‖X‖‖B‖‖M‖ / ‖MᵀXB‖, for the M of the gain. */
export function gainSensitivity(problem: Problem, solutions: readonly Snapshot[]): number {
  const theta = compileCoefficients(problem)(centreOf(problem.parameters));
  const [B, M] = [problem.B, problem[gainSide(problem)]].map((terms) => assembleSparse(terms, theta));
  const length = (F: Dense): number => Math.hypot(...columnNorms(F));
  const reach = frobeniusNorm(B) * columnSumNorm(M);
  const factors = solutions.map(({ Z, eigenvalues: [largest] }) => {
    const XB = withWorkspace((workspace) =>
      workspace
        .load(Z)
        .times(workspace.load(addTransposedProduct(B, Z)).T)
        .save(),
    );
    return (largest * reach) / length(addTransposedProduct(M, XB)) || Infinity;
  });
  return Math.max(...factors);
}

function pilotBasis(form: Form, solutions: readonly Snapshot[], virtualSensors?: Dense): Reduction {
  const pilot = new Reduction(form, { virtualSensors });
  for (const solution of solutions) {
    pilot.poles.push(...solution.poles);
    const part = missingPart(pilot.basis, solution.Z, gramOfFactor(solution), 0.01 * PILOT_SHARE);
    const count = (values: number[]): number =>
      Math.min(values.length, values.filter((value) => value > PILOT_SHARE * solution.eigenvalues[0]).length + 3);
    if (part) pilot.extend(dominantModes(pilot.basis, [[part, part.norm]], count));
  }
  return pilot;
}

/** Tells how many corners are done whenever a while has passed. */
function announcingTasks(runner: TaskRunner, { onProgress }: GreedySettings): CertificateTasks {
  let [corners, last] = [0, performance.now()];
  return {
    weight: (candidate) => runner.run("weight", candidate),
    corner: async (task) => {
      const result = await runner.run("corner", task);
      corners++;
      if (performance.now() - last < QUIET_MILLISECONDS) return result;
      last = performance.now();
      onProgress({ stage: "certificate", corners });
      return result;
    },
  };
}

/** The certificate, with its choices made on the pilot basis. Where the outputs do not suffice, virtual sensors join them. */
export async function certifyWithPilot(
  context: TaskContext,
  runner: TaskRunner,
  solutions: readonly Snapshot[],
  settings: GreedySettings,
  violations: number = 0,
): Promise<Certification & Pick<Verdict, "recipe">> {
  const { problem, view, analysis } = context;
  const without = (uncertified: string): Certification => ({ certificate: null, gram: null, uncertified });
  if (problem.interpolation?.missed) return without(describeMiss(problem.interpolation));
  if (problem.algebraic) return without(explainUncertified(context, "algebraic"));
  const shared = {
    problem,
    view,
    order: analysis.order,
    runner: announcingTasks(runner, settings),
    poles: solutions.flatMap(({ poles }) => poles),
    norm: typicalNorm(solutions),
    tolerance: settings.tolerance,
    isLarge: hasDearRounds(problem),
  };
  const attempt = (virtualSensors?: Dense): Promise<Verdict> =>
    certify({ ...shared, virtualSensors, makePilot: () => pilotBasis(context, solutions, virtualSensors) });
  const withSensors = async (): Promise<Verdict | null> => {
    const virtualSensors = (!problem.P || problem.lag) && findSensors(problem, analysis.order);
    return virtualSensors ? attempt(virtualSensors) : null;
  };
  // Where growth is known, the outputs alone must leave a gap.
  const isGrowing = violations > 0 && violations < Infinity;
  let verdict = (isGrowing && (await withSensors())) || null;
  if (verdict?.failure !== null) {
    const plain = await attempt();
    const lacksDecay = plain.failure === "inequality" || (plain.failure !== null && typeof plain.failure === "object");
    if (lacksDecay && !isGrowing) verdict = await withSensors();
    if (!verdict?.certificate || (verdict.failure && plain.certificate)) verdict = plain;
  }
  const { failure, ...found } = verdict;
  return { ...found, uncertified: failure && explainUncertified(context, failure) };
}
