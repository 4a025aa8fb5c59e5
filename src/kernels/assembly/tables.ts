// Arrays of 32-bit words for the graph kernels. A table keeps its length in bytes in the word before it.

/** A view of given memory. asconfig.json turns its bounds checks off, since the plain build cannot trap. */
type Table = StaticArray<i32>;

export function tableAt(address: usize): Table {
  return changetype<Table>(address);
}

export function fill(table: Table, value: i32): Table {
  for (let k = table.length - 1; k >= 0; k--) table[k] = value;
  return table;
}

/** Cuts a table of undefined content from a scratch area. Its first word counts the bytes in use, and starts as 0. */
export function cut(scratch: usize, count: i32): Table {
  const header = scratch + 4 + load<usize>(scratch);
  store<i32>(header, 4 * count);
  store<usize>(scratch, load<usize>(scratch) + 4 + 4 * count);
  return tableAt(header + 4);
}
