import { type Graph, invertOrder } from "./graph.ts";

/** The elimination tree in postorder. Its nodes are the steps of `order`. */
export interface EliminationTree {
  readonly order: Int32Array;
  /** −1 at a root. */
  readonly parent: Int32Array;
  /** Entries in each column of L, with the diagonal. */
  readonly counts: Int32Array;
  readonly entries: number;
  readonly flops: number;
}

/** Takes time nearly linear in the size of the graph, however large L is. */
export function eliminationTree(graph: Graph, given: Int32Array): EliminationTree {
  const { order, parent } = postorder(given, findParents(graph, given));
  const counts = columnCounts(graph, order, parent);
  let entries = 0;
  let flops = 0;
  for (let j = 0; j < graph.size; j++) {
    entries += counts[j];
    flops += counts[j] * counts[j];
  }
  return { order, parent, counts, entries, flops };
}

/** Liu's algorithm, with path compression. */
function findParents({ size, start, neighbours }: Graph, order: Int32Array): Int32Array {
  const position = invertOrder(order);
  const parent = new Int32Array(size).fill(-1);
  const ancestor = new Int32Array(size).fill(-1);
  for (let i = 0; i < size; i++) {
    for (let k = start[order[i]], end = start[order[i] + 1]; k < end; k++) {
      for (let j = position[neighbours[k]]; j >= 0 && j < i; ) {
        const next = ancestor[j];
        ancestor[j] = i;
        if (next < 0) parent[j] = i;
        j = next;
      }
    }
  }
  return parent;
}

/** The largest subtree of each node comes first, so that few updates wait on the stack while it is factored. */
function postorder(given: Int32Array, above: Int32Array): { order: Int32Array; parent: Int32Array } {
  const size = given.length;
  const nodes = new Int32Array(size).fill(1);
  const largest = new Int32Array(size).fill(-1);
  for (let j = 0; j < size; j++) {
    const p = above[j];
    if (p < 0) continue;
    nodes[p] += nodes[j];
    if (largest[p] < 0 || nodes[j] > nodes[largest[p]]) largest[p] = j;
  }
  const order = new Int32Array(size);
  const parent = new Int32Array(size);
  const place = new Int32Array(size);
  const free = new Int32Array(size);
  for (let j = size - 1, freeForRoots = size - 1; j >= 0; j--) {
    const p = above[j];
    if (p < 0) {
      place[j] = freeForRoots;
      freeForRoots -= nodes[j];
    } else if (largest[p] === j) {
      place[j] = place[p] - nodes[p] + nodes[j];
    } else {
      place[j] = free[p];
      free[p] -= nodes[j];
    }
    free[j] = place[j] - 1;
    order[place[j]] = given[j];
    parent[place[j]] = p < 0 ? -1 : place[p];
  }
  return { order, parent };
}

/**
 * Row i of L is a subtree with root i. Give +1 to each of its entries of A, −1 to the common ancestor of each two in
 * sequence, and −1 to the parent of i: then the sum below a node is 1 if it is in the row and else 0 (Gilbert, Ng and
 * Peyton, 1994).
 */
function columnCounts({ size, start, neighbours }: Graph, order: Int32Array, parent: Int32Array): Int32Array {
  const position = invertOrder(order);
  const counts = new Int32Array(size);
  const previous = new Int32Array(size).fill(-1);
  const ancestor = new Int32Array(size).fill(-1);
  for (let j = 0; j < size; j++) {
    if (previous[j] < 0) counts[j]++;
    for (let k = start[order[j]], end = start[order[j] + 1]; k < end; k++) {
      const i = position[neighbours[k]];
      if (i < j) continue;
      counts[j]++;
      let node = previous[i];
      previous[i] = j;
      if (node < 0) continue;
      let common = node;
      while (ancestor[common] >= 0) common = ancestor[common];
      counts[common]--;
      while (node !== common) {
        const next = ancestor[node];
        ancestor[node] = common;
        node = next;
      }
    }
    ancestor[j] = parent[j];
    if (parent[j] >= 0) counts[parent[j]] += counts[j] - 1;
  }
  return counts;
}
