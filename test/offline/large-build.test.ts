import { expect, it } from "vitest";
import { buildModel, defineProblem, solveProblem } from "../../offline/index.ts";
import { SparseBuilder } from "../../src/sparse/sparse.ts";
import { relativeDistance } from "../support/matrices.ts";
import { fromRowMajor } from "../support/random-problems.ts";

const STATES = 10_000;

function sparse(rows, columns, entriesAt) {
  const builder = new SparseBuilder(rows, columns);
  for (let i = 0; i < STATES; i++) for (const entry of entriesAt(i)) builder.add(...entry);
  return builder.build();
}

it("a build whose rounds are dear ends with a model that knows its residual and its gain", async () => {
  const A = sparse(STATES, STATES, (i) => [
    [i, i, -2.01],
    ...(i > 0
      ? [
          [i, i - 1, 1],
          [i - 1, i, 1],
        ]
      : []),
  ]);
  const [B, C] = [
    sparse(STATES, 1, (i) => (i === 40 ? [[i, 0, 1]] : [])),
    sparse(1, STATES, (i) => (i === 50 ? [[0, i, 1]] : [])),
  ];
  const problem = await defineProblem({
    equation: "care",
    parameters: { k: [1, 3] },
    A: [{ coefficient: "k", matrix: A }],
    B,
    C,
    Q: 1,
    R: 1,
  });
  const model = await buildModel(problem, { workers: 0, tolerance: 1e-3 });
  expect(model.build).toMatchObject({ stop: "tolerance", indicator: "certified" });
  const k = 1.7;
  const result = model.query({ k });
  const K = fromRowMajor(result.gain());
  expect(relativeDistance(K, fromRowMajor(solveProblem(problem, { k }).gain()))).toBeLessThan(1e-3);

  // The solution dies out along the rod, so its leading states hold the whole residual.
  const NEAR = 300;
  const Z = fromRowMajor(result.factor());
  const z = (i) => (i < 0 ? Array(Z.columns).fill(0) : Z.getRow(i));
  const image = Array.from({ length: NEAR }, (_, i) =>
    z(i).map((entry, j) => k * (z(i - 1)[j] - 2.01 * entry + z(i + 1)[j])),
  );
  const dot = (x, y) => x.reduce((sum, entry, j) => sum + entry * y[j], 0);
  let squares = 0;
  for (let i = 0; i < NEAR; i++) {
    for (let j = 0; j < NEAR; j++)
      squares +=
        (dot(image[i], z(j)) + dot(z(i), image[j]) - K.get(0, i) * K.get(0, j) + Number(i === 50 && j === 50)) ** 2;
  }
  expect(result.residual / Math.sqrt(squares)).toBeCloseTo(1, 3);
});
