import { expect, it } from "vitest";
import { certify } from "../../../offline/certificate/certify.ts";
import { exampleProblem } from "../../../offline/index.ts";
import { analysePencil } from "../../../offline/reduction/full-solver.ts";
import { Reduction } from "../../../offline/reduction/reduction.ts";
import { createExecutor } from "../../../offline/runtime/tasks.ts";

/** The kinds of weight that are tried for an example, and the one that its certificate gets. */
async function chooseWeight(name, isLarge) {
  const problem = await exampleProblem(name, { grid: 10 });
  const analysis = analysePencil(problem);
  const execute = createExecutor({ problem, analysis });
  const point = problem.parameters.map(({ min }) => min);
  const { Z, poles, eigenvalues } = execute("snapshot", { point, tolerance: 1e-10, checkStability: false });
  const tried = [];
  const { certificate, failure } = await certify({
    problem,
    order: analysis.order,
    runner: {
      weight: async (candidate) => {
        tried.push(candidate.kind);
        return execute("weight", candidate);
      },
      corner: async (task) => execute("corner", task),
    },
    makePilot: () => {
      const pilot = new Reduction({ problem });
      pilot.extend(Z, 6);
      return pilot;
    },
    poles,
    norm: eigenvalues[0],
    tolerance: 1e-4,
    isLarge,
  });
  expect(failure).toBeNull();
  return { tried, weight: certificate.weight };
}

it("a large plant that has ample decay is spared the weights without its loss", async () => {
  const [large, small] = [await chooseWeight("tracking", true), await chooseWeight("tracking", false)];
  expect(large.tried).toEqual(["dissipation", "mixed"]);
  expect(small.tried).toEqual(["dissipation", "mixed", "storage", "mean"]);
});

it("one that has little gets the weight that a small one gets", async () => {
  const [large, small] = [await chooseWeight("heat", true), await chooseWeight("heat", false)];
  expect(large).toEqual(small);
  expect(large.tried).toHaveLength(4);
});
