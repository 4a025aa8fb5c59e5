import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { seededRandom } from "../../src/base/random.ts";
import { Workspace } from "../../src/kernels/block.ts";
import { kernelSet } from "../../src/kernels/generated/sparse-set.ts";
import { analyse } from "../../src/sparse/analysis.ts";
import { SparseCholesky } from "../../src/sparse/cholesky.ts";
import { SparseLu } from "../../src/sparse/lu.ts";
import { grid, randomDense } from "../sparse/examples.ts";

const BACKENDS = ["simd", "plain"];
const size = fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 40 }));
const workspaces = BACKENDS.map((backend) => new Workspace(undefined, backend));
const bits = (data) => Buffer.from(data.buffer, data.byteOffset, data.byteLength).toString("base64");
const at = (block) => block.offset << 3;
const place = (block) => [at(block), block.rowStep << 3, block.columnStep << 3];

/** `work` gets a source of blocks, stored either way or by columns, and three sizes. It returns blocks and numbers. */
function compare(work, examples = []) {
  const property = fc.property(fc.nat(), size, size, size, (seed, ...sizes) => {
    const [simd, plain] = workspaces.map((workspace) =>
      workspace.scope(() => {
        const random = seededRandom(seed);
        // Zeros of either sign, since a model file would show that sign.
        const entry = () => (random() - 0.5) * (random() < (seed % 3) * 0.45 ? 0 : 1);
        const columns = (m, n) => workspace.load({ rows: m, columns: n, data: new Float64Array(m * n).map(entry) });
        const any = (m, n) => (random() < 0.5 ? columns(m, n) : columns(n, m).T);
        const results = work({ any, columns, kernels: () => workspace.kernels }, ...sizes);
        return results.map((result) => (typeof result === "number" ? result : bits(result.save().data)));
      }),
    );
    expect(plain).toEqual(simd);
  });
  fc.assert(property, { seed: 1, numRuns: 200, examples });
}

describe("the plain kernels give the bits of those with SIMD", () => {
  it("in products", () => {
    const large = [
      [131, 21, 259],
      [1037, 6, 29],
      [9, 3, 2051],
    ];
    compare(
      ({ any, columns }, m, n, k) => {
        const [A, B] = [any(m, k), any(k, n)];
        return [A.times(B, -0.3), any(m, n).addProduct(A, B, 0.7), columns(n, k).timesTranspose(), A.dot(any(m, k))];
      },
      large.flatMap((sizes) => [1, 2, 3, 4].map((seed) => [seed, ...sizes])),
    );
  });

  it("in work on entries", () => {
    compare(({ any, columns }, m, n) => {
      const turned = any(m, 2);
      turned.rotateColumns(0, 1, 0.6, -0.8);
      return [any(m, n).copy(-3), any(m, n).add(any(m, n), 0.1, 0.3), any(m, n).scaleRows(columns(m, 1)), turned];
    });
  });

  it("in triangular solves and factorizations", () => {
    compare(({ any, columns, kernels }, m, n, k) => {
      const [T, B, A, pivots] = [any(m, m).addToDiagonal(-2), any(m, n), columns(m, m), columns(m, 1)];
      const [F, R] = [columns(m, n), columns(n, n).clear()];
      kernels().solveTriangular(m, n, ...place(T), ...place(B), k % 2 === 0, k % 3 === 0);
      kernels().reduceToTriangle(m, n, at(F), at(R));
      return [B, R, kernels().factorLu(m, at(A), 8 * m, at(pivots)), A];
    });
  });

  it("in products with a symmetric matrix", () => {
    compare(({ columns, kernels }, n) => {
      const [A, x, y] = [columns(n, n).symmetrize(), columns(n, 1), columns(n, 1)];
      kernels().multiplySymmetric(n, at(A), 8 * n, at(x), at(y));
      return [y];
    });
  });

  it.each([1, 2, 3])("in a compensated sparse product with %i columns", (count) => {
    const { rows, columnStart, rowIndex, values } = grid([4, 5, 3], 3);
    const [simd, plain] = BACKENDS.map((backend) => {
      const workspace = new Workspace(kernelSet, backend);
      const column = (data) => workspace.load({ rows: data.length, columns: 1, data });
      const [starts, indices] = [columnStart, rowIndex].map((words) => {
        const block = workspace.block(words.length, 1);
        new Int32Array(workspace.data.buffer).set(words, 2 * block.offset);
        return block;
      });
      const [entries, X] = [column(values), workspace.load(randomDense(rows, count))];
      const [squares, Y] = [workspace.zeros(count, 1), workspace.zeros(rows, count)];
      workspace.kernels.gatherCompensated(
        rows,
        rows,
        at(starts),
        at(indices),
        at(entries),
        count,
        at(squares),
        at(X),
        at(Y),
      );
      expect(Y.norm()).toBeGreaterThan(0);
      return [Y, squares].map((block) => bits(block.save().data));
    });
    expect(plain).toEqual(simd);
  });

  it("in sparse solves, and in the bound on their rounding", () => {
    const side = fc.integer({ min: 2, max: 9 });
    const property = fc.property(side, side, side, fc.integer({ min: 1, max: 9 }), (x, y, z, count) => {
      const [S, A] = [0, 3].map((convection) => grid([x, y, z], convection));
      const B = randomDense(S.rows, count);
      const analysis = analyse(S);
      const [simd, plain] = BACKENDS.map((backend) => {
        const [lu, cholesky] = [new SparseLu(analysis, backend), new SparseCholesky(analysis, backend)];
        expect([lu.factor(A.values), cholesky.factor(S.values)]).toEqual([true, 0]);
        const complex = new SparseLu(analysis, backend, "complex");
        expect(complex.factor(randomDense(2 * A.values.length, 1).data)).toBe(true);
        const pairs = randomDense(2 * S.rows, count);
        const others = [complex.solve(pairs).data, complex.solveTransposed(pairs).data];
        return [
          ...others,
          lu.solve(B).data,
          lu.solveTransposed(B).data,
          cholesky.solve(B).data,
          cholesky.roundingError(),
        ];
      });
      expect(plain.map(bits)).toEqual(simd.map(bits));
    });
    fc.assert(property, { seed: 1, numRuns: 15 });
  });
});
