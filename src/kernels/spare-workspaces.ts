// The first touch of a page costs as much as the sparse factorization that fills it. So a solver leaves its large
// workspaces here when it is done, for the next solve to take.

import { Workspace } from "./block.ts";
import type { Kernels } from "./generated/core.ts";
import type { KernelSet } from "./memory.ts";

/** So many are kept, with so many entries (128 MiB) in all. Smaller ones than the last live in shared arenas. */
const [MOST_SPARES, KEPT_ENTRIES, LEAST_ENTRIES] = [12, 2 ** 24, 2 ** 19];

/** A forecast of more entries than this (1 GiB) might be refused, though the work would fit. */
const MOST_AHEAD = 2 ** 27;

interface Origin {
  readonly set?: KernelSet<Kernels>;
  readonly bottom: number;
}

const origins = new WeakMap<Workspace, Origin>();
/** The oldest comes first. */
const spares: Workspace[] = [];

/** A workspace that is all zeros, for about so many entries. */
export function takeWorkspace<Set extends Kernels>(entries: number, set?: KernelSet<Set>): Workspace<Set> {
  const index = spares.findIndex(
    (spare) => origins.get(spare)?.set === set && spare.data.length >= entries && spare.data.length <= 2 * entries,
  );
  if (index < 0) {
    const workspace = new Workspace(set);
    origins.set(workspace, { set, bottom: workspace.top });
    // Growing step by step would copy the workspace, and each time wake the garbage collector.
    if (entries < MOST_AHEAD) workspace.scope(() => workspace.reserve(entries));
    return workspace;
  }
  const [workspace] = spares.splice(index, 1);
  workspace.top = (origins.get(workspace) as Origin).bottom;
  workspace.data.fill(0);
  return workspace as Workspace<Set>;
}

/** Ends the use of a workspace from `takeWorkspace`. None of its blocks may be touched again. */
export function leaveWorkspace(workspace: Workspace): void {
  const { length } = workspace.data;
  if (!origins.has(workspace) || length < LEAST_ENTRIES || length > KEPT_ENTRIES || spares.includes(workspace)) return;
  spares.push(workspace);
  const total = (): number => spares.reduce((sum, { data }) => sum + data.length, 0);
  while (spares.length > MOST_SPARES || total() > KEPT_ENTRIES) spares.shift();
}
