// The dense solvers beside SciPy and SLICOT. Alone: node bench/dense.js [speed | accuracy] [sizes...]
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Matrix } from "ml-matrix";
import { RbdareError, solveCare, solveDare } from "../dist/src/index.js";
import { seededRandom } from "../dist/src/random.js";

const SIZES = [4, 20, 100, 400];
/** Seconds of timing for each solver and size; a slow solve still runs twice. */
const BUDGET = 0.6;
const ONE_THREAD = { OPENBLAS_NUM_THREADS: "1", OMP_NUM_THREADS: "1", MKL_NUM_THREADS: "1" };
const here = (path) => fileURLToPath(new URL(path, import.meta.url));

const PEERS = [
  { columns: ["SciPy"], command: "python3", flags: [], probe: ["-c", "import scipy"], script: "dare_scipy.py" },
  {
    columns: ["SLICOT, Octave's `dare`", "SLICOT, bare SB02OD"],
    command: "octave",
    flags: ["--no-gui", "--quiet", "--norc"],
    probe: ["--eval", "pkg load control"],
    script: "dare_slicot.m",
  },
];

function printTable(header, rows) {
  for (const cells of [header, header.map(() => "---"), ...rows]) console.log(`| ${cells.join(" | ")} |`);
  console.log();
}

/** A dense problem with n/4 inputs, whose A has a spectral radius near 1.1. */
function makeProblem(n) {
  const random = seededRandom(n);
  const uniform = (rows, columns) => Matrix.rand(rows, columns, { random: () => 2 * random() - 1 });
  const weight = (size) => uniform(size, size).gram().div(size).add(Matrix.eye(size));
  const m = Math.ceil(n / 4);
  const problem = { A: uniform(n, n).mul(1.1 * Math.sqrt(3 / n)), B: uniform(n, m), Q: weight(n), R: weight(m) };
  return Object.fromEntries(Object.entries(problem).map(([name, matrix]) => [name, matrix.to2DArray()]));
}

/** The shortest mean time of batches of at least 2 ms, in seconds. The peers' scripts measure in the same way. */
function bestTime(work) {
  let best = Infinity;
  const end = performance.now() + 1000 * BUDGET;
  for (let count = 1, batches = 0; batches < 2 || performance.now() < end; batches++) {
    const start = performance.now();
    for (let k = 0; k < count; k++) work();
    const elapsed = performance.now() - start;
    best = Math.min(best, elapsed / count / 1000);
    if (elapsed < 2) count *= 2;
  }
  return best;
}

function runPeer({ columns, command, flags, probe, script }, file) {
  const options = { encoding: "utf8", env: { ...process.env, ...ONE_THREAD } };
  if (spawnSync(command, [...flags, ...probe], options).status !== 0) {
    console.error(`NOTICE: skipping ${columns[0]}, which is not installed`);
    return [];
  }
  const { status, stdout, stderr } = spawnSync(command, [...flags, here(`peers/${script}`), file, BUDGET], options);
  if (status !== 0) throw new Error(`${script} failed:\n${stderr}`);
  return [{ columns, results: stdout.trim().split("\n").map(JSON.parse) }];
}

function compareSpeed(sizes) {
  const problems = sizes.map(makeProblem);
  const folder = mkdtempSync(join(tmpdir(), "rbdare-bench-"));
  let peers;
  try {
    writeFileSync(join(folder, "problems.json"), JSON.stringify(problems));
    peers = PEERS.flatMap((peer) => runPeer(peer, join(folder, "problems.json")));
  } finally {
    rmSync(folder, { recursive: true });
  }
  const format = (seconds) => `${Number((1000 * seconds).toPrecision(3))} ms`;
  const rows = problems.map((problem, i) => {
    const trace = solveDare(problem).X.trace();
    const ours = bestTime(() => solveDare(problem));
    const cells = peers.flatMap(({ columns, results }) => {
      if (!(Math.abs(results[i].trace / trace - 1) < 1e-8)) throw new Error(`${columns[0]} found another solution`);
      return results[i].seconds.map((seconds) => `${format(seconds)} (${(seconds / ours).toFixed(1)}×)`);
    });
    return [sizes[i], format(ours), ...cells];
  });
  console.log(
    "Default `solveDare` with gain, poles and refinement, on one thread. In brackets: peer's time over ours.\n",
  );
  printTable(["n", "rbdare", ...peers.flatMap(({ columns }) => columns)], rows);
}

function accuracyRow({ name, kind, input, expected, peer }) {
  const format = (error) => (typeof error === "number" && error > 0 ? error.toExponential(0) : error);
  const recorded = [peer.scipyRelErr, peer.scipyUnbalancedRelErr];
  const row = (...ours) => [name, input.A.length, ...ours.slice(0, 2), ...recorded.map(format), ours[2]];
  try {
    const { X, method } = (kind === "dare" ? solveDare : solveCare)(input);
    const error = Matrix.sub(X, expected.X).norm() / new Matrix(expected.X).norm();
    // Differences below a factor of 2, or below the rounding of X itself, say nothing.
    const best = Math.min(...recorded.filter(Number.isFinite));
    const ratio = Math.max(error, Number.EPSILON) / Math.max(best, Number.EPSILON);
    return row(method, format(error), ratio < 0.5 ? "rbdare" : ratio > 2 ? "SciPy" : "tie");
  } catch (error) {
    if (!(error instanceof RbdareError)) throw error;
    return row("", `\`${error.code}\``, "");
  }
}

function compareAccuracy() {
  const files = ["darex", "carex"].map((name) => here(`../../shared/cases/${name}.json`));
  if (!files.every(existsSync)) return console.error("NOTICE: skipping DAREX and CAREX, because ../shared is absent");
  const cases = files.flatMap((file) => JSON.parse(readFileSync(file, "utf8")).cases);
  console.log("Relative error of X in the Frobenius norm, beside the recorded errors of SciPy 1.17.1.\n");
  printTable(["Case", "n", "Method", "rbdare", "SciPy", "SciPy, unbalanced", "Better"], cases.map(accuracyRow));
}

export async function run({ part, sizes = SIZES } = {}) {
  if (part !== "accuracy") compareSpeed(sizes);
  if (part !== "speed") compareAccuracy();
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [part, ...sizes] = process.argv.slice(2);
  await run({ part, sizes: sizes.length ? sizes.map(Number) : SIZES });
}
