// The reduced plant WᵀEW x(k+1) = WᵀAW x(k) + WᵀB u(k) + WᵀF r(k) under the reduced gain, from rest.
import { Evaluator } from "../online/evaluator.ts";
import { ResidentTerms } from "../online/resident-terms.ts";
import { factorLu } from "../src/dense/lu.ts";
import { RbdareError } from "../src/errors.ts";
import type { Block } from "../src/kernels/block.ts";
import type { ModelData } from "../src/model/model-data.ts";

/** A unit step in one reference signal, or a unit impulse at step 0 that is added to one input. */
export interface Excitation {
  readonly kind: "reference" | "input";
  readonly index: number;
}

/** A list over time for each output, and for each input that the feedback asks for. */
export interface Response {
  readonly times: number[];
  readonly outputs: number[][];
  readonly inputs: number[][];
  readonly stop: "settled" | "step-limit";
}

const HORIZONS = [10, 100, 1000].flatMap((decade) => [1, 1.5, 2, 3, 4, 6].map((factor) => factor * decade));

/** Whether no signal moves, in the last third of the run, by more than 1 % of the largest. */
function hasSettled(signals: readonly number[][]): boolean {
  const spread = (values: readonly number[]): number => Math.max(...values) - Math.min(...values);
  const largest = Math.max(...signals.map(spread));
  return (
    largest > 0 && signals.every((values) => spread(values.slice(-Math.ceil(values.length / 3))) <= 0.01 * largest)
  );
}

export function listExcitations({ reference, inputs }: ModelData): Excitation[] {
  const list = (kind: Excitation["kind"], length: number): Excitation[] =>
    Array.from({ length }, (_, index) => ({ kind, index }));
  return [...list("reference", reference?.[0].matrix.columns ?? 0), ...list("input", inputs)];
}

/** The function that it returns throws an RbdareError where the reduced equation has no solution. */
export function createSimulator(
  model: ModelData,
): (point: readonly number[], size: number, excitation: Excitation) => Response {
  // Another kind of equation needs a closed loop of its own here.
  model.equation satisfies "dare";
  const evaluator = new Evaluator(model);
  const { workspace } = evaluator;
  const observed = new ResidentTerms(workspace, model.observe ?? model.C);
  const reference = model.reference && new ResidentTerms(workspace, model.reference);

  return (point, size, { kind, index }) =>
    workspace.scope(() => {
      const system = evaluator.assemble(point);
      const E = factorLu(system.E.part(0, 0, size, size));
      if (!E) throw new RbdareError("singular", "the reduced E is singular");
      const A = system.A.part(0, 0, size, size);
      const C = observed.assemble(system.theta).columnRange(0, size);
      const feedback = system.solve(size).gainFactor.T.times(A, -1);
      const closedLoop = E.solve(A.copy().addProduct(system.B.rowRange(0, size), feedback));
      const source = kind === "reference" && reference ? reference.assemble(system.theta) : system.B;
      const drive = E.solve(source.part(0, index, size, 1).copy());

      const x = workspace.zeros(size, 1);
      const times: number[] = [];
      const [outputs, inputs] = [C, feedback].map(({ rows }) => Array.from({ length: rows }, (): number[] => []));
      const record = (lists: number[][], values: Block): void =>
        lists.forEach((list, i) => void list.push(values.get(i, 0)));
      for (const horizon of HORIZONS) {
        for (let step = times.length; step <= horizon; step++) {
          times.push(step * (model.step ?? 1));
          workspace.scope(() => {
            record(outputs, C.times(x));
            record(inputs, feedback.times(x));
            x.assign(closedLoop.times(x).add(drive, kind === "reference" || step === 0 ? 1 : 0));
          });
        }
        if (hasSettled(outputs) && hasSettled(inputs)) return { times, outputs, inputs, stop: "settled" };
      }
      return { times, outputs, inputs, stop: "step-limit" };
    });
}
