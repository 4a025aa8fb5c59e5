import { type Graph, graphOf, identityOrder, subgraph } from "./graph.ts";
import { minimumFillOrder } from "./minimum-fill.ts";
import type { Pattern } from "./sparse.ts";

/** An order of elimination that keeps the factors of A + Aᵀ sparse: `order[k]` is the index eliminated k-th. */
export function fillReducingOrder(pattern: Pattern): Int32Array {
  return orderGraph(graphOf(pattern));
}

/** Dense vertices go last: they would slow the search, and join every part of the graph to every other. */
export function orderGraph(graph: Graph): Int32Array {
  const { size, start, neighbours } = graph;
  const limit = Math.max(
    16,
    Math.min(10 * Math.sqrt(size), Math.max(Math.sqrt(size), (20 * neighbours.length) / size)),
  );
  const all = identityOrder(size);
  const dense = all.filter((v) => start[v + 1] - start[v] > Math.min(limit, Math.max(16, size / 2)));
  if (dense.length === 0) return orderSparseGraph(graph);
  const isDense = new Uint8Array(size);
  for (const v of dense) isDense[v] = 1;
  const sparse = all.filter((v) => !isDense[v]);
  all.set(orderSparseGraph(subgraph(graph, sparse, new Int32Array(size).fill(-1))).map((v) => sparse[v]));
  all.set(dense, sparse.length);
  return all;
}

function orderSparseGraph(graph: Graph): Int32Array {
  return minimumFillOrder(graph, new Uint8Array(graph.size)).order;
}
