import { type RowMajorMatrix, transposeAsDense } from "../online/full-order.ts";
import { type Dense, transposeDense, zeroDense } from "../src/dense/dense.ts";
import type { BuildStep } from "../src/model/model-data.ts";
import type { Problem } from "../src/model/problem.ts";
import { readWorkers, refuseUnknownOptions, requireCount, requireOption } from "./options.ts";

export type BuildProgress =
  { readonly stage: "certificate" } | ({ readonly stage: "greedy"; readonly step: number } & BuildStep);

export interface BuildOptions {
  /** The largest `relativeErrorBound` wanted over the whole box. Default: 1e-4. */
  readonly tolerance?: number;
  /** Worker threads; 0 does all work on the calling thread. The result is the same. Default: the cores, up to 4. */
  readonly workers?: number;
  /** The most columns that the basis may get. Default: 500. */
  readonly maxSize?: number;
  /** Full solutions in each round. More keep more workers busy, and give a slightly larger basis. Default: 2. */
  readonly snapshotsPerRound?: number;
  /** "residual" steers by the relative residual, as the paper does, and `tolerance` then refers to it. Default: "bound". */
  readonly indicator?: "bound" | "residual";
  /** Train on a fixed grid with this many points along each parameter, and look no further. */
  readonly grid?: number;
  /** The paper's ε_POD: the share of the missing energy that a round adds. With 0, a round adds one mode. */
  readonly podEnergy?: number;
  /** Columns to start from, with a row for each state. */
  readonly initialBasis?: RowMajorMatrix;
  readonly onProgress?: (progress: BuildProgress) => void;
}

export type BuildSettings = Required<Omit<BuildOptions, "grid" | "podEnergy" | "initialBasis">> &
  Pick<BuildOptions, "grid" | "podEnergy"> & { readonly initialBasis: Dense };

const OPTION_NAMES: readonly (keyof BuildOptions)[] = [
  "tolerance",
  "workers",
  "maxSize",
  "snapshotsPerRound",
  "indicator",
  "grid",
  "podEnergy",
  "initialBasis",
  "onProgress",
];
const MAX_GRID_POINTS = 1e5;

export function readBuildOptions({ states, parameters }: Problem, options: BuildOptions): BuildSettings {
  refuseUnknownOptions(options, OPTION_NAMES);
  const {
    tolerance = 1e-4,
    maxSize = 500,
    indicator = "bound",
    grid,
    podEnergy,
    initialBasis,
    onProgress = () => {},
  } = options;
  const { snapshotsPerRound = podEnergy === undefined ? 2 : 1 } = options;
  requireOption(
    typeof tolerance === "number" && tolerance > 0 && tolerance < 1,
    "the tolerance",
    tolerance,
    "above 0 and below 1",
  );
  requireCount("the largest size", maxSize, 1, 5000);
  requireCount("the number of snapshots a round", snapshotsPerRound, 1, 256);
  requireOption(indicator === "bound" || indicator === "residual", "the indicator", indicator, '"bound" or "residual"');
  if (grid !== undefined)
    requireCount("the training grid", grid, 2, Math.floor(MAX_GRID_POINTS ** (1 / Math.max(1, parameters.length))));
  if (podEnergy !== undefined)
    requireOption(podEnergy >= 0 && podEnergy <= 1, "the POD energy", podEnergy, "from 0 to 1");
  let start = zeroDense(states, 0);
  if (initialBasis) {
    const { rows, columns, data } = initialBasis;
    const found = `${rows} x ${columns}`;
    requireOption(
      rows === states && columns <= maxSize,
      "the initial basis",
      found,
      `${states} x ${maxSize} at most, with a row for each state`,
    );
    requireOption(
      data?.length === rows * columns && data.every(Number.isFinite),
      "the initial basis",
      "incomplete",
      "finite numbers, row by row",
    );
    start = transposeDense(transposeAsDense(initialBasis));
  }
  return {
    tolerance,
    workers: readWorkers(options.workers),
    maxSize,
    snapshotsPerRound,
    indicator,
    grid,
    podEnergy,
    initialBasis: start,
    onProgress,
  };
}
