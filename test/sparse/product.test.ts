import fc from "fast-check";
import { expect, it } from "vitest";
import { seededRandom } from "../../src/base/random.ts";
import { columnNorms, zeroDense } from "../../src/dense/dense.ts";
import { addTransposedPortably } from "../../src/model/affine.ts";
import { addProduct, addTransposedProduct, boundedTransposedProduct } from "../../src/sparse/kernel-product.ts";
import { accurateTransposedProduct } from "../../src/sparse/product.ts";
import { SparseBuilder, transposeSparse } from "../../src/sparse/sparse.ts";
import { randomDense } from "./examples.ts";

it("multiplies across the slices of a matrix with empty and with full columns", () => {
  const side = fc.constantFrom(1, 7, 8192, 8193, 20000);
  const property = fc.property(fc.nat(), side, side, fc.nat(9), fc.nat(3), (seed, rows, columns, count, density) => {
    const random = seededRandom(seed);
    const pick = (size) => Math.floor(size * random());
    const builder = new SparseBuilder(rows, columns);
    for (let k = 0; k < density * columns; k++) builder.add(pick(rows), pick(columns), random() - 0.5);
    for (let i = 0, full = pick(columns); i < rows; i++) builder.add(i, full, random());
    const M = builder.build();
    const X = randomDense(rows, count, seed);
    const start = () => randomDense(columns, count, 2);
    const expected = addTransposedPortably(M, X, -0.3, start()).data;
    const distance = ({ data }) => data.reduce((most, entry, k) => Math.max(most, Math.abs(entry - expected[k])), 0);
    expect(distance(addTransposedProduct(M, X, -0.3, start()))).toBe(0);
    expect(distance(addProduct(transposeSparse(M), X, -0.3, start()))).toBeLessThan(1e-11);
    const [{ product, errors }, accurate] = [boundedTransposedProduct(M, X), accurateTransposedProduct(M, X)];
    const misses = columnNorms({ ...product, data: product.data.map((entry, k) => entry - accurate.data[k]) });
    const sizes = addTransposedPortably(
      { ...M, values: M.values.map(Math.abs) },
      { ...X, data: X.data.map(Math.abs) },
      1,
      zeroDense(columns, count),
    );
    for (const [j, size] of columnNorms(sizes).entries()) {
      expect(misses[j]).toBeLessThanOrEqual(errors[j]);
      expect(errors[j] / (Number.EPSILON * size)).toBeCloseTo(1.01, 4);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});
