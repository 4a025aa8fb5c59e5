// Greedy elimination on the quotient graph, with the approximate degrees of Amestoy, Davis and Duff (1996) and the
// approximate mean fill of Rothberg and Eisenstat (1998) as the score. The graph lives in memory that the caller gives.
import { cut, fill, tableAt } from "./tables";

type Table = StaticArray<i32>;

/** Scores below this have a bucket each; larger ones share buckets by their square root. */
const EXACT_SCORES = 256;
const HASH_SLOTS = 1024;

/** The words of scratch that a quotient graph takes. */
export function quotientWords(size: f64, edges: f64): f64 {
  return 4 * edges + 18 * size + EXACT_SCORES + HASH_SLOTS + 64;
}

/** Starts a graph in `scratch`, and returns its address. Vertices marked in `held` count as neighbours, but stay out of `order`. */
export function startQuotient(scratch: usize, starts: usize, neighbours: usize, held: usize, order: usize): usize {
  const graph = changetype<QuotientGraph>(cut(scratch, <i32>offsetof<QuotientGraph>() >> 2));
  graph.prepare(scratch, tableAt(starts), tableAt(neighbours), tableAt(held), tableAt(order));
  return changetype<usize>(graph);
}

/** Takes up to `steps` pivots. Returns the length of the order once it is complete, and −1 before. */
export function shrinkQuotient(quotient: usize, steps: i32): i32 {
  const graph = changetype<QuotientGraph>(quotient);
  for (; steps > 0 && graph.waiting > 0; steps--) graph.eliminateBest();
  return graph.waiting > 0 ? -1 : graph.ordered;
}

/**
 * An eliminated vertex becomes an element, which stands for the clique of the variables in its list. The list of a
 * variable holds its elements, and then the variables that no element joins it to.
 */
class QuotientGraph {
  order: Table;
  ordered: i32;
  /** Variables in the buckets. */
  waiting: i32;
  private held: Table;
  private lists: Table;
  private spare: Table;
  private used: i32;
  private start: Table;
  private length: Table;
  private elementCount: Table;
  /** How many vertices a variable stands for; 0 once it is eliminated or merged. */
  private weight: Table;
  /** The vertices of a variable form a ring. */
  private ring: Table;
  /** Of a variable, a bound on the weight of its neighbours. Of an element, its weight, or 0 once it is absorbed. */
  private degree: Table;
  /** Of an element, its weight outside the newest element. */
  private outside: Table;
  /** The last pivot that reached a variable or an element. */
  private reachedBy: Table;
  private bucketOf: Table;
  private heads: Table;
  private next: Table;
  private previous: Table;
  private lowest: i32;
  private hashes: Table;
  private hashHeads: Table;
  private marks: Table;
  private mark: i32;

  prepare(scratch: usize, starts: Table, neighbours: Table, held: Table, order: Table): void {
    const size = held.length;
    const edges = neighbours.length;
    this.held = held;
    this.order = order;
    this.ordered = this.waiting = this.lowest = this.mark = 0;
    this.used = edges;
    // The live lists never outgrow the graph, so compaction always leaves room.
    this.lists = cut(scratch, 2 * (edges + size));
    this.spare = cut(scratch, 2 * (edges + size));
    this.heads = fill(cut(scratch, size + EXACT_SCORES), -1);
    this.hashHeads = fill(cut(scratch, HASH_SLOTS), -1);
    this.start = cut(scratch, size);
    this.length = cut(scratch, size);
    this.elementCount = fill(cut(scratch, size), 0);
    this.weight = fill(cut(scratch, size), 1);
    this.ring = cut(scratch, size);
    this.degree = cut(scratch, size);
    this.outside = cut(scratch, size);
    this.reachedBy = fill(cut(scratch, size), -1);
    this.bucketOf = cut(scratch, size);
    this.next = cut(scratch, size);
    this.previous = cut(scratch, size);
    this.hashes = cut(scratch, size);
    this.marks = fill(cut(scratch, size), 0);
    for (let k = 0; k < edges; k++) this.lists[k] = neighbours[k];
    for (let v = size - 1; v >= 0; v--) {
      this.start[v] = starts[v];
      this.length[v] = this.degree[v] = starts[v + 1] - starts[v];
      this.ring[v] = v;
      if (!this.held[v]) this.enqueue(v, 0);
    }
  }

  eliminateBest(): void {
    while (this.heads[this.lowest] < 0) this.lowest++;
    const pivot = this.heads[this.lowest];
    this.dequeue(pivot);
    this.emit(pivot);
    if (this.used + this.order.length > this.lists.length) this.compact();
    this.formElement(pivot);
    this.measureElements(pivot);
    this.pruneLists(pivot);
    this.mergeTwins(pivot);
    this.rescore(pivot);
  }

  /** `clique` is the weight of neighbours that are known to be joined already. */
  private enqueue(v: i32, clique: i32): void {
    const heads = this.heads;
    const degree = this.degree[v];
    const fill = (0.5 * <f64>(degree - clique) * <f64>(degree + clique - 1)) / <f64>this.weight[v];
    const bucket = min(heads.length - 1, <i32>(fill < EXACT_SCORES ? fill : sqrt(fill * EXACT_SCORES)));
    this.bucketOf[v] = bucket;
    this.previous[v] = -1;
    this.next[v] = heads[bucket];
    if (heads[bucket] >= 0) this.previous[heads[bucket]] = v;
    heads[bucket] = v;
    if (bucket < this.lowest) this.lowest = bucket;
    this.waiting++;
  }

  private dequeue(v: i32): void {
    const after = this.next[v];
    const before = this.previous[v];
    if (after >= 0) this.previous[after] = before;
    if (before >= 0) this.next[before] = after;
    else this.heads[this.bucketOf[v]] = after;
    this.waiting--;
  }

  private emit(v: i32): void {
    for (let left = this.weight[v], u = v; left > 0; left--, u = this.ring[u]) this.order[this.ordered++] = u;
    this.weight[v] = 0;
  }

  private compact(): void {
    const start = this.start;
    const length = this.length;
    const lists = this.lists;
    const packed = this.spare;
    let used = 0;
    for (let v = 0; v < length.length; v++) {
      for (let k = 0; k < length[v]; k++) packed[used + k] = lists[start[v] + k];
      start[v] = used;
      used += length[v];
    }
    this.spare = lists;
    this.lists = packed;
    this.used = used;
  }

  /** Collects the neighbours of the pivot into a new list, and absorbs its elements. */
  private formElement(pivot: i32): void {
    const lists = this.lists;
    const start = this.start;
    const length = this.length;
    const weight = this.weight;
    const reachedBy = this.reachedBy;
    const held = this.held;
    const elements = this.elementCount[pivot];
    let used = this.used;
    for (let source = 0; source <= elements; source++) {
      const owner = source < elements ? lists[start[pivot] + source] : pivot;
      const end = start[owner] + length[owner];
      for (let k = start[owner] + (owner === pivot ? elements : 0); k < end; k++) {
        const v = lists[k];
        if (weight[v] === 0 || reachedBy[v] === pivot) continue;
        reachedBy[v] = pivot;
        lists[used++] = v;
        if (!held[v]) this.dequeue(v);
      }
      this.degree[owner] = length[owner] = 0;
    }
    start[pivot] = this.used;
    length[pivot] = used - this.used;
    this.used = used;
  }

  private measureElements(pivot: i32): void {
    const lists = this.lists;
    const start = this.start;
    const elementCount = this.elementCount;
    const weight = this.weight;
    const reachedBy = this.reachedBy;
    const outside = this.outside;
    const degree = this.degree;
    const used = this.used;
    for (let member = start[pivot]; member < used; member++) {
      const v = lists[member];
      for (let k = start[v], end = k + elementCount[v]; k < end; k++) {
        const element = lists[k];
        outside[element] = (reachedBy[element] === pivot ? outside[element] : degree[element]) - weight[v];
        reachedBy[element] = pivot;
      }
    }
  }

  /** Drops what the new element covers from the lists of its variables, and bounds their degree outside it. */
  private pruneLists(pivot: i32): void {
    const lists = this.lists;
    const start = this.start;
    const length = this.length;
    const elementCount = this.elementCount;
    const weight = this.weight;
    const reachedBy = this.reachedBy;
    const outside = this.outside;
    const degree = this.degree;
    const hashHeads = this.hashHeads;
    const used = this.used;
    for (let member = start[pivot]; member < used; member++) {
      const v = lists[member];
      const first = start[v];
      let kept = first;
      let beyond = 0;
      let hash = 0;
      let k = first;
      for (const end = first + elementCount[v]; k < end; k++) {
        const element = lists[k];
        if (outside[element] > 0) {
          beyond += outside[element];
          hash += element;
          lists[kept++] = element;
        } else {
          degree[element] = length[element] = 0;
        }
      }
      const boundary = kept;
      for (const end = first + length[v]; k < end; k++) {
        const u = lists[k];
        if (weight[u] === 0 || reachedBy[u] === pivot) continue;
        beyond += weight[u];
        hash += u;
        lists[kept++] = u;
      }
      if (kept === first && !this.held[v]) {
        this.emit(v);
        length[v] = 0;
        continue;
      }
      // There is room for the new element, because the list has lost the pivot or one of its elements.
      lists[kept] = lists[boundary];
      lists[boundary] = pivot;
      length[v] = kept + 1 - first;
      elementCount[v] = boundary + 1 - first;
      degree[v] = min(degree[v], beyond);
      this.hashes[v] = hash;
      this.next[v] = hashHeads[hash & (HASH_SLOTS - 1)];
      hashHeads[hash & (HASH_SLOTS - 1)] = v;
    }
  }

  /** Merges variables with equal lists. While they are out of the buckets, `next` chains them by hash. */
  private mergeTwins(pivot: i32): void {
    const lists = this.lists;
    const start = this.start;
    const length = this.length;
    const weight = this.weight;
    const hashes = this.hashes;
    const hashHeads = this.hashHeads;
    const next = this.next;
    const marks = this.marks;
    const ring = this.ring;
    const held = this.held;
    const used = this.used;
    for (let member = start[pivot]; member < used; member++) {
      if (weight[lists[member]] === 0) continue;
      const slot = hashes[lists[member]] & (HASH_SLOTS - 1);
      for (let v = hashHeads[slot]; v >= 0; v = next[v]) {
        for (let u = next[v]; u >= 0 && weight[v] > 0; u = next[u]) {
          if (hashes[u] !== hashes[v] || length[u] !== length[v] || held[u] !== held[v]) continue;
          const mark = ++this.mark;
          for (let k = start[v], end = k + length[v]; k < end; k++) marks[lists[k]] = mark;
          let same = 0;
          while (same < length[u] && marks[lists[start[u] + same]] === mark) same++;
          if (same < length[u]) continue;
          weight[v] += weight[u];
          weight[u] = length[u] = 0;
          const after = ring[v];
          ring[v] = ring[u];
          ring[u] = after;
        }
      }
      hashHeads[slot] = -1;
    }
  }

  private rescore(pivot: i32): void {
    const lists = this.lists;
    const weight = this.weight;
    const degree = this.degree;
    const first = this.start[pivot];
    let kept = first;
    let total = 0;
    for (let member = first; member < this.used; member++) {
      total += weight[lists[member]];
      if (weight[lists[member]] > 0) lists[kept++] = lists[member];
    }
    this.used = kept;
    this.length[pivot] = kept - first;
    degree[pivot] = total;
    const remaining = this.order.length - this.ordered;
    for (let member = first; member < kept; member++) {
      const v = lists[member];
      degree[v] = min(degree[v] + total, remaining) - weight[v];
      if (!this.held[v]) this.enqueue(v, total - weight[v]);
    }
  }
}
