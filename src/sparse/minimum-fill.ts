import type { Graph } from "./graph.ts";

/** Scores up to the square of this have a bucket each; larger ones share buckets by their square root. */
const RESOLUTION = 16;

/**
 * Greedy elimination on the quotient graph, with the approximate degrees of Amestoy, Davis and Duff (1996) and the
 * approximate mean fill of Rothberg and Eisenstat (1998) as the score. Vertices marked in `held` count as neighbours,
 * but stay out of the order.
 */
export function minimumFillOrder(graph: Graph, held: Uint8Array): Int32Array {
  const quotient = new QuotientGraph(graph, held);
  while (quotient.waiting > 0) quotient.eliminateBest();
  return quotient.order.subarray(0, quotient.ordered);
}

/**
 * An eliminated vertex becomes an element, which stands for the clique of the variables in its list. The list of a
 * variable holds its elements, and then the variables that no element joins it to.
 */
class QuotientGraph {
  readonly order: Int32Array;
  ordered = 0;
  /** Variables in the buckets. */
  waiting = 0;
  private readonly held: Uint8Array;
  private lists: Int32Array;
  private used: number;
  private readonly start: Int32Array;
  private readonly length: Int32Array;
  private readonly elementCount: Int32Array;
  /** How many vertices a variable stands for; 0 once it is eliminated or merged. */
  private readonly weight: Int32Array;
  /** The vertices of a variable form a ring. */
  private readonly ring: Int32Array;
  /** Of a variable, a bound on the weight of its neighbours. Of an element, its weight, or 0 once it is absorbed. */
  private readonly degree: Int32Array;
  /** Of an element, its weight outside the newest element. */
  private readonly outside: Int32Array;
  /** The last pivot that reached a variable or an element. */
  private readonly reachedBy: Int32Array;
  private readonly bucketOf: Int32Array;
  private readonly heads: Int32Array;
  private readonly next: Int32Array;
  private readonly previous: Int32Array;
  private lowest = 0;
  private readonly hashes: Int32Array;
  private readonly hashHeads: Int32Array;
  private readonly marks: Int32Array;
  private mark = 0;

  constructor({ size, start, neighbours }: Graph, held: Uint8Array) {
    const table = (value: number): Int32Array => new Int32Array(size).fill(value);
    this.held = held;
    this.lists = new Int32Array(2 * neighbours.length + 2 * size);
    this.lists.set(neighbours);
    this.used = neighbours.length;
    this.start = start.slice(0, size);
    this.order = table(0);
    this.length = table(0);
    this.elementCount = table(0);
    this.weight = table(1);
    this.ring = table(0);
    this.degree = table(0);
    this.outside = table(0);
    this.reachedBy = table(-1);
    this.bucketOf = table(0);
    this.heads = new Int32Array(size + RESOLUTION ** 2).fill(-1);
    this.next = table(0);
    this.previous = table(0);
    this.hashes = table(0);
    this.hashHeads = new Int32Array(1024).fill(-1);
    this.marks = table(0);
    for (let v = size - 1; v >= 0; v--) {
      this.length[v] = this.degree[v] = start[v + 1] - start[v];
      this.ring[v] = v;
      if (!held[v]) this.enqueue(v, 0);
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
  private enqueue(v: number, clique: number): void {
    const { heads } = this;
    const degree = this.degree[v];
    const fill = (0.5 * (degree - clique) * (degree + clique - 1)) / this.weight[v];
    const bucket = Math.min(heads.length - 1, fill < RESOLUTION ** 2 ? fill : RESOLUTION * Math.sqrt(fill)) | 0;
    this.bucketOf[v] = bucket;
    this.previous[v] = -1;
    this.next[v] = heads[bucket];
    if (heads[bucket] >= 0) this.previous[heads[bucket]] = v;
    heads[bucket] = v;
    if (bucket < this.lowest) this.lowest = bucket;
    this.waiting++;
  }

  private dequeue(v: number): void {
    const after = this.next[v];
    const before = this.previous[v];
    if (after >= 0) this.previous[after] = before;
    if (before >= 0) this.next[before] = after;
    else this.heads[this.bucketOf[v]] = after;
    this.waiting--;
  }

  private emit(v: number): void {
    for (let left = this.weight[v], u = v; left > 0; left--, u = this.ring[u]) this.order[this.ordered++] = u;
    this.weight[v] = 0;
  }

  private compact(): void {
    const { start, length, lists } = this;
    const live = length.reduce((sum, count) => sum + count, 0);
    const packed = new Int32Array(Math.max(lists.length, 2 * (live + length.length)));
    let used = 0;
    for (let v = 0; v < length.length; v++) {
      for (let k = 0; k < length[v]; k++) packed[used + k] = lists[start[v] + k];
      start[v] = used;
      used += length[v];
    }
    this.lists = packed;
    this.used = used;
  }

  /** Collects the neighbours of the pivot into a new list, and absorbs its elements. */
  private formElement(pivot: number): void {
    const { lists, start, length, weight, reachedBy, held } = this;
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

  private measureElements(pivot: number): void {
    const { lists, start, elementCount, weight, reachedBy, outside, degree, used } = this;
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
  private pruneLists(pivot: number): void {
    const { lists, start, length, elementCount, weight, reachedBy, outside, degree, hashHeads, used } = this;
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
          hash = (hash + element) | 0;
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
        hash = (hash + u) | 0;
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
      degree[v] = Math.min(degree[v], beyond);
      this.hashes[v] = hash;
      this.next[v] = hashHeads[hash & 1023];
      hashHeads[hash & 1023] = v;
    }
  }

  /** Merges variables with equal lists. While they are out of the buckets, `next` chains them by hash. */
  private mergeTwins(pivot: number): void {
    const { lists, start, length, weight, hashes, hashHeads, next, marks, ring, held, used } = this;
    for (let member = start[pivot]; member < used; member++) {
      if (weight[lists[member]] === 0) continue;
      const slot = hashes[lists[member]] & 1023;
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

  private rescore(pivot: number): void {
    const { lists, weight, degree } = this;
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
      degree[v] = Math.min(degree[v] + total, remaining) - weight[v];
      if (!this.held[v]) this.enqueue(v, total - weight[v]);
    }
  }
}
