// From the elimination tree to the tables of the fronts, in four steps. Together they cut 10 tables from `scratch`, none
// with more than one word beyond the order of the matrix.
import { CHILD, END_ENTRY, FIRST_ENTRY, FIRST_MEMBER, OWN, RECORD_WORDS, REST, SIBLING } from "./front-layout";
import { cut, fill, tableAt } from "./tables";

type Table = StaticArray<i32>;

/** A front joins its parent if that stores this few more zeros, or leaves this share of zeros in all. */
const FEW_ZEROS = 12;
const ZERO_SHARE = 0.05;

/** Adds one to a counter, and returns its former value. */
function advance(counters: Table, index: i32): i32 {
  const former = counters[index];
  counters[index] = former + 1;
  return former;
}

/** Groups the columns into fronts. Notes the last column of the front of each in `top`, and returns the number of fronts. */
export function amalgamate(scratch: usize, parentAt: usize, countsAt: usize, topAt: usize): i32 {
  const parent = tableAt(parentAt);
  const counts = tableAt(countsAt);
  const size = parent.length;
  const top = tableAt(topAt);
  const width = fill(cut(scratch, size), 1);
  // Columns of equal structure come first, so that the trade below sees whole supernodes.
  for (let j = 0; j < size; j++) {
    const p = parent[j];
    const nested = p >= 0 && width[p] === 1 && counts[j] === counts[p] + 1;
    top[j] = nested ? p : j;
    if (nested) width[p] += width[j];
  }
  for (let j = size - 1; j >= 0; j--) top[j] = top[top[j]];
  const zeros = fill(cut(scratch, size), 0);
  for (let j = 0; j < size; j++) {
    if (top[j] !== j || parent[j] < 0) continue;
    const p = top[parent[j]];
    const added = <f64>width[j] * <f64>(width[p] + counts[p] - counts[j]);
    const joint = width[j] + width[p];
    const total = <f64>(zeros[j] + zeros[p]) + added;
    if (added > FEW_ZEROS && total > ZERO_SHARE * <f64>joint * (<f64>counts[p] + 0.5 * <f64>(joint - 1))) continue;
    top[j] = p;
    width[p] = joint;
    zeros[p] = <i32>total;
  }
  let fronts = 0;
  for (let j = size - 1; j >= 0; j--) {
    if (top[j] === j) fronts++;
    top[j] = top[top[j]];
  }
  return fronts;
}

/**
 * Fills in the zeroed records, the parent of each front (−1 at a root) and the front that owns each variable, and
 * rearranges the order front by front. Returns the number of members of all fronts.
 */
export function layOutFronts(scratch: usize, parentAt: usize, countsAt: usize, topAt: usize, orderAt: usize, recordsAt: usize, parentsAt: usize, ownerAt: usize): i32 {
  const parent = tableAt(parentAt);
  const counts = tableAt(countsAt);
  const top = tableAt(topAt);
  const order = tableAt(orderAt);
  const records = tableAt(recordsAt);
  const parents = tableAt(parentsAt);
  const owner = tableAt(ownerAt);
  const size = top.length;
  const frontOf = fill(cut(scratch, size), 0);
  let count = 0;
  for (let j = 0; j < size; j++) if (top[j] === j) frontOf[j] = count++;
  const former = cut(scratch, size);
  const next = fill(cut(scratch, count), 0);
  for (let front = 0; front < count; front++) records[front * RECORD_WORDS + CHILD] = -1;
  let memberCount = 0;
  for (let j = 0, step = 0; j < size; j++) {
    const front = frontOf[top[j]];
    const record = front * RECORD_WORDS;
    former[j] = order[j];
    owner[order[j]] = front;
    records[record + OWN]++;
    if (top[j] !== j) continue;
    records[record + REST] = counts[j] - 1;
    records[record + FIRST_MEMBER] = memberCount;
    memberCount += records[record + OWN] + records[record + REST];
    next[front] = step;
    step += records[record + OWN];
    parents[front] = parent[j] < 0 ? -1 : frontOf[top[parent[j]]];
    if (parents[front] < 0) continue;
    records[record + SIBLING] = records[parents[front] * RECORD_WORDS + CHILD];
    records[parents[front] * RECORD_WORDS + CHILD] = front;
  }
  for (let j = 0; j < size; j++) order[advance(next, frontOf[top[j]])] = former[j];
  return memberCount;
}

/** A variable belongs to each front on the way from an earlier neighbour's front up to its own. */
export function listMembers(
  scratch: usize,
  startAt: usize,
  neighboursAt: usize,
  orderAt: usize,
  recordsAt: usize,
  parentsAt: usize,
  ownerAt: usize,
  membersAt: usize,
  placesAt: usize,
): void {
  const start = tableAt(startAt);
  const neighbours = tableAt(neighboursAt);
  const order = tableAt(orderAt);
  const records = tableAt(recordsAt);
  const parents = tableAt(parentsAt);
  const owner = tableAt(ownerAt);
  const members = tableAt(membersAt);
  const places = tableAt(placesAt);
  const first = cut(scratch, parents.length);
  const last = cut(scratch, parents.length);
  for (let front = 0; front < parents.length; front++) {
    first[front] = records[front * RECORD_WORDS + FIRST_MEMBER];
    last[front] = first[front] - 1;
  }
  const latest = fill(cut(scratch, parents.length), -1);
  for (let step = 0; step < order.length; step++) {
    const v = order[step];
    const own = owner[v];
    last[own]++;
    members[last[own]] = v;
    latest[own] = v;
    for (let k = start[v], end = start[v + 1]; k < end; k++) {
      let front = owner[neighbours[k]];
      while (front < own && latest[front] !== v) {
        const parent = parents[front];
        latest[front] = v;
        last[front]++;
        members[last[front]] = v;
        places[last[front]] = last[parent] - first[parent] + (latest[parent] === v ? 0 : 1);
        front = parent;
      }
    }
  }
}

/** Each entry goes to the earlier of the fronts of its row and its column. Notes the ranges in the records. */
export function listEntries(scratch: usize, columnStartAt: usize, rowIndexAt: usize, recordsAt: usize, ownerAt: usize, membersAt: usize, entriesAt: usize): void {
  const columnStart = tableAt(columnStartAt);
  const rowIndex = tableAt(rowIndexAt);
  const records = tableAt(recordsAt);
  const owner = tableAt(ownerAt);
  const members = tableAt(membersAt);
  const entries = tableAt(entriesAt);
  const columns = owner.length;
  const fronts = records.length / RECORD_WORDS;
  const next = fill(cut(scratch, fronts + 1), 0);
  for (let j = 0, k = 0; j < columns; j++) {
    for (const end = columnStart[j + 1]; k < end; k++) advance(next, min(owner[j], owner[rowIndex[k]]) + 1);
  }
  for (let front = 1; front < next.length; front++) next[front] += next[front - 1];
  for (let j = 0, k = 0; j < columns; j++) {
    for (const end = columnStart[j + 1]; k < end; k++) {
      const entry = advance(next, min(owner[j], owner[rowIndex[k]]));
      entries[2 * entry] = k;
      entries[2 * entry + 1] = j;
    }
  }
  const local = fill(cut(scratch, columns), 0);
  for (let front = 0, entry = 0; front < fronts; front++) {
    const record = front * RECORD_WORDS;
    const first = records[record + FIRST_MEMBER];
    for (let i = records[record + OWN] + records[record + REST] - 1; i >= 0; i--) local[members[first + i]] = i;
    records[record + FIRST_ENTRY] = entry;
    records[record + END_ENTRY] = next[front];
    for (; entry < next[front]; entry++) {
      entries[2 * entry + 1] = local[rowIndex[entries[2 * entry]]] | (local[entries[2 * entry + 1]] << 16);
    }
  }
}
