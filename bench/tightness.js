// How far the bounds lie above the true errors.
import { buildModel, exampleProblem, verifyModel } from "../dist/offline/index.js";
import { printTable, quantile, railProblem } from "./support.js";

export async function run() {
  const tracking = await exampleProblem("tracking");
  const studies = [
    ["tracking, tol 1e-4", tracking, 1e-4, 200],
    ["tracking, tol 1e-6, `--size 12`", tracking, 1e-6, 200, 12],
    ["heat, tol 1e-4", await exampleProblem("heat"), 1e-4, 60],
    ["rail, n = 1357, tol 1e-2", await railProblem(1357), 1e-2, 200],
  ];
  const rows = [];
  for (const [name, problem, tolerance, samples, size] of studies.filter(([, problem]) => problem)) {
    const model = await buildModel(problem, { tolerance });
    const { points } = await verifyModel(model, problem, { samples, size });
    const spread = (ratio) =>
      [0, 0.5].map((share) => Number(quantile(points.map(ratio), share).toPrecision(3))).join(" / ");
    const worst = Math.max(...points.map(({ relativeErrorBound }) => relativeErrorBound));
    const ratios = [
      spread((point) => point.errorBound / point.error),
      spread((point) => point.gainErrorBound / point.gainError),
    ];
    rows.push([name, model.size, samples, worst.toExponential(1), ...ratios]);
  }
  printTable(
    "Bound over true error at fresh points: least / median.",
    ["Model", "N", "Points", "Worst relative bound", "X", "K"],
    rows,
  );
}
