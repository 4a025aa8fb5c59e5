import { Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { buildModel, defineProblem } from "../../offline/index.ts";
import { Evaluator } from "../../online/evaluator.ts";

// Constant terms are used where they lie. The unstable mode that C does not see sends the solver to QZ.
test.each([
  ["dare", [0.5, 0.2, 0.7]],
  ["dare", [0.5, 0.2, 1.4]],
  ["care", [-1, -2, -3]],
  ["care", [-1, -2, 0.5]],
])("a query of a %s with the modes %j leaves the model's own matrices as they are", async (equation, modes) => {
  const description = {
    equation,
    parameters: { q: [1, 2] },
    A: Matrix.diag(modes).mul(300),
    E: Matrix.eye(3).mul(300),
    B: [[1], [2], [3]],
    C: [[1, 1, 0]],
    Q: "q",
    R: 1e-3,
  };
  const model = await buildModel(await defineProblem(description), { workers: 0 });
  const evaluator = new Evaluator(model.data);
  const { terms, images } = evaluator.resident;
  const matrices = () => [...Object.values(terms), ...Object.values(images)].map(({ stack }) => stack.save());
  const before = matrices();
  evaluator.at([1.5], (here) => here.evaluate());
  for (let step = 0; step < 4; step++) evaluator.answer([1.5 + step / 100], 1e-4);
  expect(matrices()).toEqual(before);
});
