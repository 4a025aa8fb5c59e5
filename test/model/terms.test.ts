import fc from "fast-check";
import { expect, it } from "vitest";
import { randomDense } from "../../src/base/random.ts";
import { placeSparse } from "../../src/model/terms.ts";
import { denseFromSparse, sparseFromDense } from "../../src/sparse/sparse.ts";

it("places a block at any first index and stride, with zeros elsewhere", () => {
  const side = fc.record({ count: fc.nat(4), first: fc.nat(3), stride: fc.integer({ min: 1, max: 3 }) });
  const property = fc.property(fc.nat(), side, side, fc.nat(2), (seed, row, column, spare) => {
    const block = randomDense(row.count, column.count, seed);
    const data = block.data.map((entry) => (entry < 0.4 ? 0 : entry));
    const end = ({ count, first, stride }) => first + stride * Math.max(0, count - 1) + 1;
    const size = Math.max(end(row), end(column)) + spare;
    const expected = new Float64Array(size * size);
    for (const [k, entry] of data.entries()) {
      const [i, j] = [k % row.count, Math.floor(k / row.count)];
      expected[row.first + row.stride * i + size * (column.first + column.stride * j)] = entry;
    }
    const placed = placeSparse(sparseFromDense({ ...block, data }), size, row, column);
    expect(denseFromSparse(placed).data).toEqual(expected);
    expect(placed.columnStart[size]).toBe(placed.values.length);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
