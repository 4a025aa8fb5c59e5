import type { Graph } from "./graph.ts";

/** The mark of the vertices between sides 0 and 1. */
const SEPARATOR = 2;

/** A graph whose vertices may stand for several. */
export interface WeightedGraph extends Graph {
  readonly weights: Int32Array;
}

/** No edge joins side 0 to side 1. */
export interface Split {
  readonly sides: Uint8Array;
  /** The weights of side 0, side 1 and the separator. */
  readonly totals: number[];
}

/** The smaller side holds at least this share, which bounds the depth of the dissection. */
const BALANCE = 0.2;
const PASSES = 10;
/** A pass ends after this many moves without gain, at most. */
const PATIENCE = 300;

/** Lower is better. */
function costOf(first: number, second: number, separator: number): number {
  const balanced = Math.min(first, second) >= BALANCE * (first + second);
  return first > 0 && second > 0 ? (separator * (balanced ? 1 : 1e6)) / (first * second) : Infinity;
}

export function splitCost({ totals }: Split | Cut): number {
  return costOf(totals[0], totals[1], totals[SEPARATOR]);
}

export function isBalanced({ totals }: Split): boolean {
  return Math.min(totals[0], totals[1]) >= Math.max(1, BALANCE * (totals[0] + totals[1]));
}

/**
 * Breadth-first search from `root` through the vertices whose level is 0. Numbers their levels from 1, appends them to
 * `queue` at `end`, and returns the new end.
 */
export function search(graph: Graph, root: number, levels: Int32Array, queue: Int32Array, end: number): number {
  const { start, neighbours } = graph;
  levels[root] = 1;
  queue[end] = root;
  for (let head = end++; head < end; head++) {
    const v = queue[head];
    const level = levels[v] + 1;
    for (let k = start[v], last = start[v + 1]; k < last; k++) {
      const u = neighbours[k];
      if (levels[u] !== 0) continue;
      levels[u] = level;
      queue[end++] = u;
    }
  }
  return end;
}

/** The level of a search that makes the best separator. */
export interface Cut {
  readonly levels: Int32Array;
  readonly level: number;
  readonly totals: number[];
}

/** `levels` come from a search that reached every vertex, and end at `depth`. */
export function bestCut({ weights }: WeightedGraph, levels: Int32Array, depth: number): Cut {
  const reach = weighLevels(weights, levels, depth);
  for (let level = 1; level <= depth; level++) reach[level] += reach[level - 1];
  const level = cheapestLevel(reach);
  return { levels, level, totals: [reach[level - 1], reach[depth] - reach[level], reach[level] - reach[level - 1]] };
}

function weighLevels(weights: Int32Array, levels: Int32Array, depth: number): Int32Array {
  const widths = new Int32Array(depth + 1);
  for (let v = 0; v < levels.length; v++) widths[levels[v]] += weights[v];
  return widths;
}

/** `reach` is the weight up to and including each level. */
function cheapestLevel(reach: Int32Array): number {
  let cheapest = 1;
  for (let level = 1, best = Infinity; level < reach.length; level++) {
    const cost = costOf(reach[level - 1], reach[reach.length - 1] - reach[level], reach[level] - reach[level - 1]);
    if (cost >= best) continue;
    best = cost;
    cheapest = level;
  }
  return cheapest;
}

export function sidesOf({ levels, level }: Cut): Uint8Array {
  const sides = new Uint8Array(levels.length);
  for (let v = 0; v < levels.length; v++) sides[v] = levels[v] < level ? 0 : levels[v] > level ? 1 : SEPARATOR;
  return sides;
}

/** Improves a split in place by passes in the manner of Fiduccia and Mattheyses, which grow each side in turn. */
export function refineSplit(graph: WeightedGraph, split: Split): Split {
  const gains = new Int32Array(graph.size);
  let separator: number[] = [];
  for (let v = split.sides.indexOf(SEPARATOR); v >= 0; v = split.sides.indexOf(SEPARATOR, v + 1)) separator.push(v);
  let side = split.totals[0] < split.totals[1] ? 0 : 1;
  for (let pass = 0, idle = 0; pass < PASSES && idle < 2; pass++, side = 1 - side) {
    const before = splitCost(split);
    growSide(graph, split, side, separator, gains);
    separator = separator.filter((v) => split.sides[v] === SEPARATOR);
    idle = splitCost(split) < 0.995 * before ? 0 : idle + 1;
  }
  return split;
}

/**
 * Moves vertices from the separator to `side`, best first. Each pulls its neighbours on the other side into the
 * separator, and they are appended to its list. The moves after the best split on the way are undone.
 */
function growSide(graph: WeightedGraph, split: Split, side: number, separator: number[], gains: Int32Array): void {
  const { start, neighbours, weights } = graph;
  const { sides, totals } = split;
  const other = 1 - side;
  const heap = new GainHeap();
  const enter = (v: number): void => {
    let gain = weights[v];
    for (let k = start[v]; k < start[v + 1]; k++) if (sides[neighbours[k]] === other) gain -= weights[neighbours[k]];
    gains[v] = gain;
    heap.push(v, gain);
  };
  const move = (v: number, to: number): void => {
    totals[sides[v]] -= weights[v];
    totals[to] += weights[v];
    sides[v] = to;
  };
  for (const v of separator) enter(v);
  const patience = Math.min(PATIENCE, 2 * separator.length);
  const moved: number[] = [];
  let best = splitCost(split);
  let pulled = separator.length;
  // Gains only rise during a pass, so the newest entry of a vertex leaves the heap first.
  for (let v = heap.pop(); v >= 0 && moved.length < patience; v = heap.pop()) {
    if (sides[v] !== SEPARATOR) continue;
    move(v, side);
    moved.push(v);
    for (let k = start[v]; k < start[v + 1]; k++) {
      const u = neighbours[k];
      if (sides[u] !== other) continue;
      for (let l = start[u]; l < start[u + 1]; l++) {
        const t = neighbours[l];
        if (sides[t] !== SEPARATOR) continue;
        gains[t] += weights[u];
        heap.push(t, gains[t]);
      }
      move(u, SEPARATOR);
      separator.push(u);
      enter(u);
    }
    const cost = splitCost(split);
    if (cost >= best) continue;
    best = cost;
    pulled = separator.length;
    moved.length = 0;
  }
  for (const v of moved) move(v, SEPARATOR);
  for (const v of separator.splice(pulled)) move(v, other);
}

/** A binary heap of vertices, with the largest gain on top. */
class GainHeap {
  private readonly vertices: number[] = [];
  private readonly gains: number[] = [];
  private count = 0;

  push(vertex: number, gain: number): void {
    const { vertices, gains } = this;
    let slot = this.count++;
    vertices[slot] = gains[slot] = 0;
    for (let above = (slot - 1) >> 1; slot > 0 && gains[above] <= gain; above = (slot - 1) >> 1) {
      vertices[slot] = vertices[above];
      gains[slot] = gains[above];
      slot = above;
    }
    vertices[slot] = vertex;
    gains[slot] = gain;
  }

  /** −1 if the heap is empty. */
  pop(): number {
    if (this.count === 0) return -1;
    const { vertices, gains } = this;
    const top = vertices[0];
    const last = --this.count;
    let slot = 0;
    for (let below = 1; below < last; below = 2 * slot + 1) {
      if (below + 1 < last && gains[below + 1] > gains[below]) below++;
      if (gains[below] < gains[last]) break;
      vertices[slot] = vertices[below];
      gains[slot] = gains[below];
      slot = below;
    }
    vertices[slot] = vertices[last];
    gains[slot] = gains[last];
    return top;
  }
}
