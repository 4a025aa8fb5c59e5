import type { Evaluation } from "../../online/evaluation.ts";
import { Evaluator } from "../../online/evaluator.ts";
import type { ReducedSystem } from "../../online/solve/reduced-system.ts";
import type { Dense } from "../../src/base/matrix.ts";
import { gram } from "../../src/dense/algebra.ts";
import { type Block, Workspace } from "../../src/kernels/block.ts";
import type { ReducedModel } from "../../src/model/model-data.ts";
import { boundWeights, type GreedySettings } from "../greedy/settings.ts";
import type { Factor, Snapshots, SolutionSource } from "../greedy/snapshots.ts";
import type { Surrogate } from "../greedy/surrogate.ts";
import type { TrainingPoint } from "../greedy/training-set.ts";
import type { Snapshot } from "../reduction/descriptor.ts";
import { evaluateOrFail, indicateSolution } from "../reduction/indicator.ts";

/** At a point that a region draws on, the global basis is held to this share of the target. */
const MARGIN = 0.5;

interface Solution extends Factor {
  readonly importance: Dense;
  readonly input: Dense;
  readonly loop?: Solution;
}

/** What is known on one global basis. The rounds of a region come back to the same points again and again. */
interface OnBasis {
  readonly model: ReducedModel;
  readonly evaluator: Evaluator;
  readonly evaluations: Map<string, Evaluation | null>;
  readonly solutions: Map<string, Solution>;
}

function remember<Value>(known: Map<string, Value>, key: string, find: () => Value): Value {
  if (!known.has(key)) known.set(key, find());
  return known.get(key) as Value;
}

function describe({ images, resident, B }: ReducedSystem, Z: Block): Solution {
  const image = images.E.times(Z).scaleRows(resident.weights);
  return { Z: Z.save(), importance: gram(image).save(), input: B.T.times(Z).save() };
}

/** Solutions on the global basis, which stand in for full ones. Where that basis is too coarse, it is extended first. */
export class ReducedSolutions implements SolutionSource<Solution> {
  private readonly workspace = new Workspace();
  private readonly bottom = this.workspace.top;
  private latest?: OnBasis;

  constructor(
    private readonly global: Surrogate,
    private readonly snapshots: Snapshots<Snapshot>,
    private readonly settings: GreedySettings,
  ) {}

  async get(
    entries: readonly TrainingPoint[],
    onEach: (solution: Solution, index: number) => void,
  ): Promise<Solution[]> {
    await this.refine(entries);
    const solutions = entries.map(({ point }) => remember(this.current.solutions, `${point}`, () => this.solve(point)));
    solutions.forEach(onEach);
    return solutions;
  }

  async loop({ loop }: Solution): Promise<Solution | null> {
    return loop ?? null;
  }

  importance({ importance }: Solution): Dense {
    return importance;
  }

  input({ input }: Solution): Dense {
    return input;
  }

  private get current(): OnBasis {
    const { model } = this.global;
    if (this.latest?.model !== model) {
      this.latest = undefined;
      this.workspace.top = this.bottom;
      this.latest = {
        model,
        evaluator: new Evaluator(model, this.workspace),
        evaluations: new Map(),
        solutions: new Map(),
      };
    }
    return this.latest;
  }

  /** Steps of the greedy algorithm on these points alone. */
  private async refine(entries: readonly TrainingPoint[]): Promise<void> {
    const { global, snapshots, settings } = this;
    const target = MARGIN * settings.tolerance;
    const steering = { by: "bound", weights: boundWeights(settings), target: settings.tolerance } as const;
    // A point that failed by its true error has its full solution at hand, and the basis takes from that once.
    let measured = entries.filter(({ errors }) => errors);
    for (let open = entries; !global.isFull; measured = []) {
      open = open
        .map(({ point, unitPoint, size }) => ({
          point,
          unitPoint,
          size,
          ...indicateSolution(this.evaluate(point), steering),
        }))
        .filter(({ value, floor }) => !(value <= Math.max(target, 2 * floor)))
        .sort((a, b) => b.value - a.value || 0);
      const worst = [...measured, ...open.slice(0, settings.snapshotsPerRound)];
      const remainders = await snapshots.remainders(worst, target);
      if (global.extend(snapshots.dominantModes(remainders, target)) === 0) return;
      open = open.filter((entry) => remainders.has(entry) || !worst.includes(entry));
    }
  }

  private evaluate(point: readonly number[]): Evaluation | null {
    const { evaluator, evaluations } = this.current;
    return remember(evaluations, `${point}`, () => evaluateOrFail(evaluator, point));
  }

  private solve(point: readonly number[]): Solution {
    const { evaluator, model } = this.current;
    const { workspace } = evaluator;
    const evaluation = this.evaluate(point);
    return workspace.scope(() => {
      const system = evaluator.assemble(point);
      if (!evaluation) return describe(system, workspace.identity(model.size));
      const { Z, cost } = evaluation;
      const loop = cost && cost.Z !== Z && describe(system, workspace.load(cost.Z));
      return { ...describe(system, workspace.load(Z)), ...(loop && { loop }) };
    });
  }
}
