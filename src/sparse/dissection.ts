import { coarsen } from "./coarsening.ts";
import { type Graph, identityOrder, subgraph } from "./graph.ts";
import { minimumFillOrder } from "./minimum-fill.ts";
import {
  bestCut,
  type Cut,
  isBalanced,
  refineSplit,
  type Split,
  search,
  sidesOf,
  splitCost,
  type WeightedGraph,
} from "./separator.ts";

/** "quick" refines level sets of breadth-first searches. "thorough" tries more of them, and multilevel separators. */
export type Effort = "quick" | "thorough";

/** Parts up to this size, or this share of the graph, are left to the greedy order: they hold little of the work. */
const LEAF = 300;
const LEAF_SHARE: Record<Effort, number> = { quick: 1 / 64, thorough: 1 / 256 };
const COARSEST = 120;

/** Nested dissection: each separator comes after the two parts that it separates. */
export function dissectionOrder(graph: Graph, effort: Effort): Int32Array {
  const { size } = graph;
  const leaf = Math.max(LEAF, LEAF_SHARE[effort] * size);
  const order = new Int32Array(size);
  const held = new Uint8Array(size);
  const numbers = new Int32Array(size).fill(-1);
  const weights = new Int32Array(size).fill(1);
  const parts = [identityOrder(size)];
  let end = size;
  for (let part = parts.pop(); part; part = parts.pop()) {
    if (part.length <= leaf) continue;
    const { start, neighbours } = part.length === size ? graph : subgraph(graph, part, numbers);
    const piece = { size: part.length, start, neighbours, weights };
    const levels = new Int32Array(part.length);
    const queue = new Int32Array(part.length);
    const reached = search(piece, 0, levels, queue, 0);
    if (reached < part.length) {
      for (let root = 0, from = 0, to = reached; root >= 0; ) {
        if (to - from > leaf) parts.push(select(part, queue.slice(from, to).sort()));
        from = to;
        root = levels.indexOf(0, root);
        if (root >= 0) to = search(piece, root, levels, queue, from);
      }
      continue;
    }
    let split = splitByLevels(piece, levels, queue, effort === "quick" ? 2 : 4);
    if (effort === "thorough") split = better(split, splitByCoarsening(piece));
    if (!isBalanced(split)) continue;
    const [first, second, separator] = distribute(part, split);
    end -= separator.length;
    order.set(separator, end);
    for (const v of separator) held[v] = 1;
    parts.push(first, second);
  }
  order.set(minimumFillOrder(graph, held));
  return order;
}

function select(vertices: Int32Array, indices: Int32Array): Int32Array {
  return indices.map((index) => vertices[index]);
}

function distribute(vertices: Int32Array, { sides, totals }: Split): Int32Array[] {
  const groups = totals.map((count) => new Int32Array(count));
  const filled = new Int32Array(3);
  for (let v = 0; v < vertices.length; v++) groups[sides[v]][filled[sides[v]]++] = vertices[v];
  return groups;
}

function better<Kind extends Split | Cut>(first: Kind, second: Kind): Kind {
  return splitCost(second) < splitCost(first) ? second : first;
}

/** The first search is given. Later ones start in turn from the far end of the last one, and from the best cut. */
function splitByLevels(graph: WeightedGraph, levels: Int32Array, queue: Int32Array, searches: number): Split {
  const last = graph.size - 1;
  let best = bestCut(graph, levels, levels[queue[last]]);
  for (let round = 1; round < searches; round++) {
    const others = new Int32Array(graph.size);
    search(graph, round % 2 ? queue[last] : best.levels.indexOf(best.level), others, queue, 0);
    best = better(best, bestCut(graph, others, others[queue[last]]));
  }
  return refineSplit(graph, { sides: sidesOf(best), totals: best.totals });
}

/** Splits a much smaller likeness of the connected graph, and refines the split on the way back. */
function splitByCoarsening(graph: WeightedGraph): Split {
  const coarse = graph.size > COARSEST ? coarsen(graph) : null;
  if (!coarse || coarse.size > 0.9 * graph.size) {
    const levels = new Int32Array(graph.size);
    const queue = new Int32Array(graph.size);
    const splits = [0, 0.2, 0.4, 0.6, 0.8].map((share) => {
      search(graph, Math.floor(share * graph.size), levels.fill(0), queue, 0);
      return splitByLevels(graph, levels, queue, 1);
    });
    return splits.reduce(better);
  }
  const split = splitByCoarsening(coarse);
  const sides = new Uint8Array(graph.size);
  for (let v = 0; v < graph.size; v++) sides[v] = split.sides[coarse.images[v]];
  return refineSplit(graph, { sides, totals: split.totals });
}
