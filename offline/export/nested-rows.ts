import type { RowMajorMatrix } from "../../src/base/matrix.ts";

export function nestedRows({ rows, columns, data }: RowMajorMatrix): number[][] {
  return Array.from({ length: rows }, (_, i) => [...data.subarray(i * columns, (i + 1) * columns)]);
}

/** For JSON. */
export function withNestedRows(record: object): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(record).map(([name, value]) => [name, value?.data ? nestedRows(value) : value]),
  );
}
