import { cut, fill, tableAt } from "./tables";

type Table = StaticArray<i32>;

/**
 * The elimination tree of a graph under the `given` order. Fills in its postorder, and by that the parents and the
 * column counts of L, which must start as zeros. Cuts 10 tables of the size of the graph from `scratch`.
 */
export function buildTree(scratch: usize, start: usize, neighbours: usize, given: usize, order: usize, parent: usize, counts: usize): void {
  const above = findParents(scratch, tableAt(start), tableAt(neighbours), tableAt(given));
  postorder(scratch, tableAt(given), above, tableAt(order), tableAt(parent));
  countColumns(scratch, tableAt(start), tableAt(neighbours), tableAt(order), tableAt(parent), tableAt(counts));
}

/** Σ counts, or Σ counts². */
export function sumCounts(address: usize, squared: bool): f64 {
  const counts = tableAt(address);
  let sum: f64 = 0;
  for (let j = counts.length - 1; j >= 0; j--) sum += <f64>counts[j] * <f64>(squared ? counts[j] : 1);
  return sum;
}

function invert(scratch: usize, order: Table): Table {
  const position = cut(scratch, order.length);
  for (let k = 0; k < order.length; k++) position[order[k]] = k;
  return position;
}

/** Liu's algorithm, with path compression. */
function findParents(scratch: usize, start: Table, neighbours: Table, order: Table): Table {
  const size = order.length;
  const position = invert(scratch, order);
  const parent = fill(cut(scratch, size), -1);
  const ancestor = fill(cut(scratch, size), -1);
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
function postorder(scratch: usize, given: Table, above: Table, order: Table, parent: Table): void {
  const size = given.length;
  const nodes = fill(cut(scratch, size), 1);
  const largest = fill(cut(scratch, size), -1);
  for (let j = 0; j < size; j++) {
    const p = above[j];
    if (p < 0) continue;
    nodes[p] += nodes[j];
    if (largest[p] < 0 || nodes[j] > nodes[largest[p]]) largest[p] = j;
  }
  const place = cut(scratch, size);
  const free = cut(scratch, size);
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
}

/**
 * Row i of L is a subtree with root i. Give +1 to each of its entries of A, −1 to the common ancestor of each two in
 * sequence, and −1 to the parent of i: then the sum below a node is 1 if it is in the row and else 0 (Gilbert, Ng and
 * Peyton, 1994).
 */
function countColumns(scratch: usize, start: Table, neighbours: Table, order: Table, parent: Table, counts: Table): void {
  const size = order.length;
  const position = invert(scratch, order);
  const previous = fill(cut(scratch, size), -1);
  const ancestor = fill(cut(scratch, size), -1);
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
}
