import { dissectionOrder } from "./dissection.ts";
import { type EliminationTree, eliminationTree } from "./elimination-tree.ts";
import { type Graph, subgraph } from "./graph.ts";
import { minimumFillOrder } from "./minimum-fill.ts";

/** Below this size, quick dissection takes longer than it saves. */
const LARGE = 20000;
/**
 * Flops over n^1.5 that mark a well dissected planar mesh, on which no other order does better. Far fewer point to a
 * thin graph and more to poor separators; the greedy order may beat both.
 */
const PLANAR = { least: 4, most: 10 };
/** Flops per edge from which thorough dissection pays for itself in a few factorizations. */
const COSTLY = 5000;
/** Entries of L that no better order is likely to fit in a workspace, so the refusal need not wait for one. */
const HOPELESS = 2 ** 29;

/** Tries orders for as long as the cost of the factorization warrants, and keeps that of the fewest flops. */
export function bestTree(graph: Graph): EliminationTree {
  const { sparse, complete } = withoutDenseVertices(graph);
  const evaluate = (order: Int32Array): EliminationTree => eliminationTree(graph, complete(order));
  const cheaper = (first: EliminationTree, second?: EliminationTree): EliminationTree =>
    second && second.flops < first.flops ? second : first;
  const { size } = sparse;
  const quick = size >= LARGE ? evaluate(dissectionOrder(sparse, "quick")) : undefined;
  if (quick && quick.flops >= PLANAR.least * size ** 1.5 && quick.flops <= PLANAR.most * size ** 1.5) return quick;
  const best = cheaper(evaluate(minimumFillOrder(sparse, new Uint8Array(size))), quick);
  if (best.flops <= (COSTLY * graph.neighbours.length) / 2 + graph.size || best.entries > HOPELESS) return best;
  return cheaper(best, evaluate(dissectionOrder(sparse, "thorough")));
}

/**
 * Dense vertices would slow the search, and join every part of the graph to every other. `complete` turns an order of
 * the rest into one of the whole graph, with them last.
 */
function withoutDenseVertices(graph: Graph): { sparse: Graph; complete: (order: Int32Array) => Int32Array } {
  const { size, start, neighbours } = graph;
  const unusual = Math.max(Math.sqrt(size), (20 * neighbours.length) / size);
  const limit = Math.max(16, Math.min(unusual, 10 * Math.sqrt(size), size / 2));
  const vertices = new Int32Array(size);
  let count = 0;
  for (let v = 0, last = size; v < size; v++) vertices[start[v + 1] - start[v] > limit ? --last : count++] = v;
  if (count === size) return { sparse: graph, complete: (order) => order };
  vertices.subarray(count).reverse();
  return {
    sparse: subgraph(graph, vertices.subarray(0, count), new Int32Array(size).fill(-1)),
    complete: (order) => {
      const whole = vertices.slice();
      for (let k = 0; k < count; k++) whole[k] = vertices[order[k]];
      return whole;
    },
  };
}
