import fc from "fast-check";
import { expect, it } from "vitest";
import { OrthonormalBasis } from "../../src/dense/orthonormal-basis.ts";
import { fromDense, randomMatrices, toDense } from "../support/matrices.ts";
import { difference, precise, product, rounded } from "../support/precise.ts";

it("bounds the exact distance of each column from its coordinates, whatever is dropped", () => {
  const property = fc.property(
    fc.nat(),
    fc.integer({ min: 2, max: 18 }),
    fc.constantFrom(1e-15, 1e-6),
    (seed, digits, drop) => {
      const random = randomMatrices(seed);
      const basis = new OrthonormalBasis(45);
      const first = random(45, 35);
      basis.extend(toDense(first), 0);
      const F = first.mmul(random(35, 4)).add(
        random(45, 2)
          .mmul(random(2, 4))
          .mul(10 ** -digits),
      );
      const errors = new Float64Array(4);
      const T = fromDense(basis.extend(toDense(F), drop, errors));
      const left = rounded(difference(precise(F), product(precise(fromDense(basis.columnsFrom(0))), precise(T))));
      for (const [j, error] of errors.entries()) {
        const distance = left.getColumnVector(j).norm();
        expect(error).toBeGreaterThanOrEqual(distance);
        expect(error).toBeLessThan(1.01 * distance + 1e-13 * F.norm());
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 30 });
});
