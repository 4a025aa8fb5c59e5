import type { WeightedGraph } from "./separator.ts";

/** A graph in which pairs of neighbours have become single vertices. */
export interface CoarseGraph extends WeightedGraph {
  /** By edge, how many edges of the finest graph it stands for. */
  readonly strengths: Int32Array;
  /** By vertex of the next finer graph, the vertex that it became. */
  readonly images: Int32Array;
}

/** Contracts a matching that prefers strong edges to light vertices (Karypis and Kumar, 1998). */
export function coarsen(graph: WeightedGraph & { readonly strengths?: Int32Array }): CoarseGraph {
  const images = new Int32Array(graph.size).fill(-1);
  const pairs = new Int32Array(2 * graph.size);
  let size = 0;
  for (let v = 0; v < graph.size; v++) {
    if (images[v] >= 0) continue;
    let mate = v;
    for (let k = graph.start[v], best = 0; k < graph.start[v + 1]; k++) {
      const u = graph.neighbours[k];
      if (images[u] >= 0) continue;
      const rating = (graph.strengths ? graph.strengths[k] : 1) / graph.weights[u];
      if (rating <= best) continue;
      best = rating;
      mate = u;
    }
    pairs[2 * size] = v;
    pairs[2 * size + 1] = mate;
    images[v] = images[mate] = size++;
  }
  const start = new Int32Array(size + 1);
  const weights = new Int32Array(size);
  const neighbours = new Int32Array(graph.start[graph.size]);
  const strengths = new Int32Array(neighbours.length);
  const slots = new Int32Array(size).fill(-1);
  for (let image = 0, count = 0; image < size; image++) {
    const first = count;
    for (let half = pairs[2 * image] === pairs[2 * image + 1] ? 1 : 0; half < 2; half++) {
      const v = pairs[2 * image + half];
      weights[image] += graph.weights[v];
      for (let k = graph.start[v], end = graph.start[v + 1]; k < end; k++) {
        const u = images[graph.neighbours[k]];
        if (u === image) continue;
        if (slots[u] < first) {
          slots[u] = count;
          neighbours[count++] = u;
        }
        strengths[slots[u]] += graph.strengths ? graph.strengths[k] : 1;
      }
    }
    start[image + 1] = count;
  }
  return { size, start, neighbours, weights, strengths, images };
}
