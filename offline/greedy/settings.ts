import type { Dense } from "../../src/base/matrix.ts";
import type { BuildReport, BuildStep } from "../../src/model/model-data.ts";
import type { Steering } from "../reduction/indicator.ts";

export type BuildProgress =
  /** Comes once at the start, and again with the `corners` done so far while the stage takes long. */
  | { readonly stage: "certificate"; readonly corners?: number }
  /** Something that the user should know: a checkpoint is resumed or set aside, the queue has no worker. */
  | { readonly stage: "notice"; readonly message: string }
  /** A part of the box has got a basis of its own, of this size. */
  | {
      readonly stage: "region";
      readonly region: number;
      readonly regions: number;
      readonly size: number;
      readonly worst: number | null;
    }
  | ({ readonly stage: "greedy"; readonly step: number } & BuildStep);

/** The inputs of Algorithm 1, checked. `BuildOptions` explains each. */
export interface GreedySettings {
  readonly initialBasis: Dense;
  readonly trainingGrid?: number;
  /** With `gainOnly`, this is `gainTolerance`. */
  readonly tolerance: number;
  readonly gainTolerance?: number;
  readonly gainOnly: boolean;
  readonly podEnergy?: number;
  readonly indicator: "bound" | "residual";
  readonly maxSize: number;
  /** The most states of a model that may be solved in full where it cannot be reduced with a proof. */
  readonly wholeLimit: number;
  /** Whether the box may be split into regions. */
  readonly maySplit: boolean;
  readonly snapshotsPerRound: number;
  readonly onProgress: (progress: BuildProgress) => void;
}

/** The weights that bring the relative bounds on X and on K to the scale of `tolerance`. */
export function boundWeights({ tolerance, gainTolerance, gainOnly }: GreedySettings): Steering["weights"] {
  return [gainOnly ? 0 : 1, gainTolerance ? tolerance / gainTolerance : 0];
}

/** What a build's report says of its targets. */
export function describeTargets({
  tolerance,
  gainTolerance,
  gainOnly,
}: GreedySettings): Pick<BuildReport, "tolerance" | "gainTolerance" | "gainOnly"> {
  return { tolerance, ...(gainTolerance && { gainTolerance, gainOnly }) };
}

/** From this many states on, it pays to spare rounds, at the price of a few more columns. */
export const hasDearRounds = ({ states }: { states: number }): boolean => states >= 1e4;
