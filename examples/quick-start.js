// Builds the tracking model, saves it, queries the file, and sets the bounds beside the true errors.
import { readFile } from "node:fs/promises";
import { buildModel, exampleProblem, saveModel, verifyModel } from "rbdare/offline";
import { loadModel } from "rbdare/online";

const path = process.argv[2] ?? "tracking.rbd";
const problem = await exampleProblem("tracking");
console.log(`Building the tracking model: ${problem.states} states, ${problem.parameters.length} parameters`);
const start = performance.now();
const built = await buildModel(problem, {
  tolerance: 1e-4,
  onProgress: ({ step, size, worst }) => {
    if (worst) console.error(`  step ${step}: N = ${size}, worst bound ${worst.toExponential(1)}`);
  },
});
await saveModel(built, path);
console.log(`Saved ${path}: N = ${built.size}, built in ${((performance.now() - start) / 1000).toFixed(1)} s\n`);

const model = loadModel(await readFile(path));
const values = { diffusion: 0.1, advection: 1, tracking: 1 };
const result = model.query(values);
const gain = result.gain();
console.log(`At ${JSON.stringify(values)}:`);
console.log(`  ${result.status}, |X| = ${result.norm.toFixed(4)}, the gain is ${gain.rows} x ${gain.columns}\n`);

console.log("Relative error of X at fresh points, against full-order solutions:");
const { points, violations } = await verifyModel(model, problem, { samples: 6 });
console.table(
  points.map(({ parameters, status, relativeErrorBound, error, norm }) => ({
    ...Object.fromEntries(Object.entries(parameters).map(([name, value]) => [name, Number(value.toFixed(3))])),
    status,
    "true error": (error / norm).toExponential(2),
    bound: relativeErrorBound.toExponential(2),
  })),
);
process.exitCode = violations > 0 ? 3 : 0;
