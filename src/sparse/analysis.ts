import { RbdareError } from "../errors.ts";
import * as layout from "../kernels/assembly/front-layout.ts";
import { type EliminationTree, eliminationTree } from "./elimination-tree.ts";
import { type Graph, graphOf, invertOrder } from "./graph.ts";
import { bestTree } from "./ordering.ts";
import type { Pattern } from "./sparse.ts";

/** What the factorizations need to know of a pattern, as plain data. */
export interface Analysis {
  readonly size: number;
  readonly pattern: Pattern;
  /** `order[k]` is the index eliminated k-th, unless LU delays it. */
  readonly order: Int32Array;
  /** Entries of L with its diagonal, without the zeros that merged fronts store. */
  readonly factorEntries: number;
  /** Of a Cholesky factorization. LU takes twice as many. */
  readonly flops: number;
  /** One record for each front: see front-layout.ts. */
  readonly records: Int32Array;
  /** The variables of each front, in the order of elimination. */
  readonly members: Int32Array;
  /** For each member that its front does not eliminate, its index in the parent. */
  readonly places: Int32Array;
  /** Pairs, front by front: the index of a value, and row + 2¹⁶ · column of its place in the front. */
  readonly entries: Int32Array;
}

/** 4 GiB of float64. This also keeps the order of a front below 2¹⁶. */
const MOST_ENTRIES = 2 ** 29;
/** A front joins its parent if that stores this few more zeros, or leaves this share of zeros in all. */
const FEW_ZEROS = 12;
const ZERO_SHARE = 0.05;

/**
 * Plans the factorizations of all matrices with this square pattern. A given `order` is changed only in ways that keep
 * its fill.
 * @throws RbdareError "too-large" if L cannot fit in a workspace.
 */
export function analyse(pattern: Pattern, order?: Int32Array): Analysis {
  const graph = graphOf(pattern);
  const { size } = graph;
  if (order) checkOrder(order, size);
  const tree = order ? eliminationTree(graph, order) : bestTree(graph);
  if (tree.entries > MOST_ENTRIES) {
    const found = `a sparse factor of order ${size} needs ${(tree.entries / 2 ** 27).toFixed(1)} GiB`;
    throw new RbdareError("too-large", `${found}, but one workspace holds 4 GiB at most`);
  }
  const fronts = layOutFronts(tree, amalgamate(tree));
  const { members, places } = listMembers(graph, fronts);
  return {
    size,
    pattern: { rows: size, columns: size, columnStart: pattern.columnStart, rowIndex: pattern.rowIndex },
    order: fronts.order,
    factorEntries: tree.entries,
    flops: tree.flops,
    records: fronts.records,
    members,
    places,
    entries: listEntries(pattern, fronts, members),
  };
}

function checkOrder(order: Int32Array, size: number): void {
  const position = invertOrder(order);
  let valid = order.length === size;
  for (let i = 0; valid && i < size; i++) valid = order[position[i]] === i;
  if (!valid) throw new RbdareError("invalid-argument", `the order must hold each index below ${size} once`);
}

/** Groups the columns into fronts. Returns, for each column, the last one of its front. */
function amalgamate({ parent, counts }: EliminationTree): Int32Array {
  const size = parent.length;
  const top = new Int32Array(size);
  const width = new Int32Array(size).fill(1);
  // Columns of equal structure come first, so that the trade below sees whole supernodes.
  for (let j = 0; j < size; j++) {
    const p = parent[j];
    const nested = p >= 0 && width[p] === 1 && counts[j] === counts[p] + 1;
    top[j] = nested ? p : j;
    if (nested) width[p] += width[j];
  }
  for (let j = size - 1; j >= 0; j--) top[j] = top[top[j]];
  const zeros = new Float64Array(size);
  for (let j = 0; j < size; j++) {
    if (top[j] !== j || parent[j] < 0) continue;
    const p = top[parent[j]];
    const added = width[j] * (width[p] + counts[p] - counts[j]);
    const joint = width[j] + width[p];
    const total = zeros[j] + zeros[p] + added;
    if (added > FEW_ZEROS && total > ZERO_SHARE * joint * (counts[p] + (joint - 1) / 2)) continue;
    top[j] = p;
    width[p] = joint;
    zeros[p] = total;
  }
  for (let j = size - 1; j >= 0; j--) top[j] = top[top[j]];
  return top;
}

interface Fronts {
  readonly order: Int32Array;
  readonly records: Int32Array;
  /** By front; −1 at a root. */
  readonly parents: Int32Array;
  /** By variable: the front that eliminates it. */
  readonly owner: Int32Array;
  readonly memberCount: number;
}

const { CHILD, END_ENTRY, FIRST_ENTRY, FIRST_MEMBER, OWN, RECORD_WORDS, REST, SIBLING } = layout;

function layOutFronts(tree: EliminationTree, top: Int32Array): Fronts {
  const size = top.length;
  const frontOf = new Int32Array(size);
  let count = 0;
  for (let j = 0; j < size; j++) if (top[j] === j) frontOf[j] = count++;
  const records = new Int32Array(count * RECORD_WORDS);
  const parents = new Int32Array(count);
  const owner = new Int32Array(size);
  const next = new Int32Array(count);
  for (let front = 0; front < count; front++) records[front * RECORD_WORDS + CHILD] = -1;
  let memberCount = 0;
  for (let j = 0, step = 0; j < size; j++) {
    const front = frontOf[top[j]];
    const record = front * RECORD_WORDS;
    owner[tree.order[j]] = front;
    records[record + OWN]++;
    if (top[j] !== j) continue;
    records[record + REST] = tree.counts[j] - 1;
    records[record + FIRST_MEMBER] = memberCount;
    memberCount += records[record + OWN] + records[record + REST];
    next[front] = step;
    step += records[record + OWN];
    parents[front] = tree.parent[j] < 0 ? -1 : frontOf[top[tree.parent[j]]];
    if (parents[front] < 0) continue;
    records[record + SIBLING] = records[parents[front] * RECORD_WORDS + CHILD];
    records[parents[front] * RECORD_WORDS + CHILD] = front;
  }
  const order = new Int32Array(size);
  for (let j = 0; j < size; j++) order[next[frontOf[top[j]]]++] = tree.order[j];
  return { order, records, parents, owner, memberCount };
}

/** A variable belongs to each front on the way from an earlier neighbour's front up to its own. */
function listMembers({ start, neighbours }: Graph, fronts: Fronts): { members: Int32Array; places: Int32Array } {
  const { order, records, parents, owner } = fronts;
  const members = new Int32Array(fronts.memberCount);
  const places = new Int32Array(fronts.memberCount);
  const first = parents.map((_, front) => records[front * RECORD_WORDS + FIRST_MEMBER]);
  const last = first.map((member) => member - 1);
  const latest = new Int32Array(parents.length).fill(-1);
  for (let step = 0; step < order.length; step++) {
    const v = order[step];
    const own = owner[v];
    members[++last[own]] = v;
    latest[own] = v;
    for (let k = start[v], end = start[v + 1]; k < end; k++) {
      let front = owner[neighbours[k]];
      while (front < own && latest[front] !== v) {
        const parent = parents[front];
        latest[front] = v;
        members[++last[front]] = v;
        places[last[front]] = last[parent] - first[parent] + (latest[parent] === v ? 0 : 1);
        front = parent;
      }
    }
  }
  return { members, places };
}

/** Each entry goes to the earlier of the fronts of its row and its column. Notes the ranges in the records. */
function listEntries({ columns, columnStart, rowIndex }: Pattern, fronts: Fronts, members: Int32Array): Int32Array {
  const { records, owner } = fronts;
  const next = new Int32Array(fronts.parents.length + 1);
  for (let j = 0, k = 0; j < columns; j++) {
    for (const end = columnStart[j + 1]; k < end; k++) next[Math.min(owner[j], owner[rowIndex[k]]) + 1]++;
  }
  for (let front = 1; front < next.length; front++) next[front] += next[front - 1];
  const entries = new Int32Array(2 * rowIndex.length);
  for (let j = 0, k = 0; j < columns; j++) {
    for (const end = columnStart[j + 1]; k < end; k++) {
      const entry = next[Math.min(owner[j], owner[rowIndex[k]])]++;
      entries[2 * entry] = k;
      entries[2 * entry + 1] = j;
    }
  }
  const local = new Int32Array(columns);
  for (let front = 0, entry = 0; front < fronts.parents.length; front++) {
    const record = front * RECORD_WORDS;
    const first = records[record + FIRST_MEMBER];
    for (let i = records[record + OWN] + records[record + REST] - 1; i >= 0; i--) local[members[first + i]] = i;
    records[record + FIRST_ENTRY] = entry;
    records[record + END_ENTRY] = next[front];
    for (; entry < next[front]; entry++) {
      entries[2 * entry + 1] = local[rowIndex[entries[2 * entry]]] | (local[entries[2 * entry + 1]] << 16);
    }
  }
  return entries;
}
