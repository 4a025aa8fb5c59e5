// This checkout beside another one, which BASELINE names and which must be built. MODELS chooses some rows.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { readMatrix, writeMatrix } from "../dist/offline/files/access.js";
import { randomUnitPoints, toPoint } from "../dist/offline/reduction/sampling.js";
import { seededRandom } from "../dist/src/base/random.js";
import { namePoint } from "../dist/src/model/parameters.js";
import { inContinuousTime, thermalBlockDescription } from "./suite.js";
import {
  formatRatio,
  formatTime,
  here,
  inTemporaryFolder,
  printTable,
  railDescription,
  sharedData,
  timed,
} from "./support.js";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const row = (name, [theirs, ours], format = formatTime) => [
  name,
  format(theirs),
  format(ours),
  formatRatio(theirs / ours),
];

/** For each side, the mean over its jobs of their best time. The sides take turns, three at least. */
function inTurns(sides, budget) {
  const best = sides.map((jobs) => jobs.map(() => Infinity));
  const end = performance.now() + 1000 * budget;
  for (let turn = 0; turn < 3 || performance.now() < end; turn++) {
    for (const [side, jobs] of sides.entries()) {
      for (const [k, job] of jobs.entries()) {
        const start = performance.now();
        job();
        best[side][k] = Math.min(best[side][k], (performance.now() - start) / 1000);
      }
    }
  }
  return best.map((times) => sum(times) / times.length);
}

async function compareModels(name, roots, load, tolerance) {
  const builds = [];
  for (const root of roots) {
    const offline = await import(pathToFileURL(join(root, "dist/offline/index.js")));
    const problem = await load(offline);
    const { result: model, seconds } = await timed(() => offline.buildModel(problem, { tolerance }));
    builds.push({ model, seconds, bytes: offline.encodeModel(model).length });
  }
  const { parameters } = builds[0].model;
  const points = randomUnitPoints(parameters.length, 24, seededRandom(7)).map((shares) =>
    namePoint(parameters, toPoint(parameters, shares)),
  );
  const queries = builds.map(({ model }) => points.map((values) => () => model.query(values)));
  return [
    row(
      `${name}, build`,
      builds.map(({ seconds }) => seconds),
    ),
    row(`${name}, query`, inTurns(queries, 6)),
    row(
      `${name}, file`,
      builds.map(({ bytes }) => bytes),
      (bytes) => `${(bytes / 1e6).toPrecision(3)} MB`,
    ),
  ];
}

function compareSolves(name, roots, path, ...values) {
  const solve = (root) => [
    () => execFileSync(process.execPath, [join(root, "dist/cli/main.js"), "solve", path, ...values]),
  ];
  return [row(`${name}, \`rbdare solve\``, inTurns(roots.map(solve), 10))];
}

/** With a file for each matrix, which every release reads. */
async function anemometer(models, folder) {
  const file = async (name) => {
    const path = join(folder, `${name.replace(/\W/g, "")}.mtx`);
    await writeMatrix(path, await readMatrix(`${models}/anemometer/anemometer_1p.mat#sys.${name}`));
    return path;
  };
  const [E, B, C, still, moving] = await Promise.all(["E{1}", "B{1}", "C{1}", "A{1}", "A{2}"].map(file));
  const A = [
    { coefficient: "1 - v", matrix: still },
    { coefficient: "v", matrix: moving },
  ];
  return { equation: "care", parameters: { v: [0, 1] }, E, A, B, C, Q: 1, R: 1 };
}

export async function run() {
  const { BASELINE, MODELS } = process.env;
  if (!BASELINE) throw new Error("set BASELINE to the folder of a built checkout");
  const roots = [resolve(BASELINE), here("..")];
  const models = sharedData("models");
  await inTemporaryFolder(async (folder) => {
    const defined = (description) => (offline) => offline.defineProblem(description);
    const jobs = {
      tracking: (name) => compareModels(name, roots, (offline) => offline.exampleProblem("tracking"), 1e-4),
      ...(models && {
        "steel-rail/care": (name) => {
          const path = join(folder, "rail.json");
          writeFileSync(path, JSON.stringify(inContinuousTime(railDescription(5177))));
          return compareSolves(name, roots, path, "conductivity=40", "transfer=3", "effort=0.1");
        },
        "iss/care": (name) => compareSolves(name, roots, `${models}/iss/care.yaml`, "damping=1", "r=1e-4"),
        "thermal-block/dare": (name) => compareModels(name, roots, defined(thermalBlockDescription()), 1e-2),
        "anemometer/care": async (name) => compareModels(name, roots, defined(await anemometer(models, folder)), 1e-2),
      }),
    };
    const rows = [];
    for (const [name, job] of Object.entries(jobs))
      if (!MODELS || MODELS.split(",").some((part) => name.startsWith(part))) rows.push(...(await job(name)));
    printTable("The baseline beside this checkout.", ["Work", "Baseline", "Now", "Ratio"], rows);
  });
}
