import { kernelSet } from "../kernels/generated/sparse-set.ts";
import { type Backend, Workspace } from "../kernels/workspace.ts";
import type { Graph } from "./graph.ts";

/** The host swaps in optimized code between calls only. */
const PIVOTS_PER_CALL = 256;

/**
 * The greedy order that takes the vertex of least estimated fill each time. Vertices marked in `held` count as
 * neighbours, but stay out of the order.
 */
export function minimumFillOrder({ size, start, neighbours }: Graph, held: Uint8Array, backend?: Backend): Int32Array {
  const workspace = new Workspace(kernelSet, backend);
  const quotient = workspace.reserve(Math.ceil(workspace.kernels.quotientWords(size, neighbours.length) / 2)) << 3;
  const [startAt, neighboursAt, heldAt] = [start, neighbours, held].map((table) => {
    const offset = workspace.reserve(Math.ceil(table.length / 2));
    new Int32Array(workspace.data.buffer, 8 * offset).set(table);
    return offset << 3;
  });
  const { kernels, data } = workspace;
  const order = kernels.startQuotient(quotient, size, startAt, neighboursAt, heldAt);
  let length = -1;
  // Each pivot removes at least one vertex.
  while (length < 0) length = kernels.shrinkQuotient(quotient, PIVOTS_PER_CALL);
  return new Int32Array(data.buffer, order >>> 0, length).slice();
}
