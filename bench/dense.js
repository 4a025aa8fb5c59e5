// The dense solvers beside SciPy and SLICOT.
import { readFileSync } from "node:fs";
import { Matrix } from "ml-matrix";
import { RbdareError, solveCare, solveDare } from "../dist/src/index.js";
import { seededRandom } from "../dist/src/random.js";
import {
  bestTime,
  DARE_PEERS,
  formatRatio,
  formatTime,
  printTable,
  requireAgreement,
  runPeer,
  sharedData,
} from "./support.js";

const SIZES = [4, 20, 100, 400];
/** Seconds of timing for each solver and size; a slow solve still runs twice. */
const BUDGET = 0.6;

/** A dense problem with n/4 inputs, whose A has a spectral radius near 1.1. */
function makeProblem(n) {
  const random = seededRandom(n);
  const uniform = (rows, columns) => Matrix.rand(rows, columns, { random: () => 2 * random() - 1 });
  const weight = (size) => uniform(size, size).gram().div(size).add(Matrix.eye(size));
  const m = Math.ceil(n / 4);
  const problem = { A: uniform(n, n).mul(1.1 * Math.sqrt(3 / n)), B: uniform(n, m), Q: weight(n), R: weight(m) };
  return Object.fromEntries(Object.entries(problem).map(([name, matrix]) => [name, matrix.to2DArray()]));
}

async function compareSpeed() {
  const problems = SIZES.map(makeProblem);
  const peers = [];
  for (const peer of DARE_PEERS) {
    const results = await runPeer(peer, problems, BUDGET);
    if (results) peers.push({ ...peer, results });
  }
  const rows = problems.map((problem, i) => {
    const trace = solveDare(problem).X.trace();
    const ours = bestTime(() => solveDare(problem), BUDGET);
    const cells = peers.flatMap(({ script, results }) => {
      requireAgreement(script, results[i].trace, trace, 1e-8);
      return results[i].seconds.map((seconds) => `${formatTime(seconds)} (${formatRatio(seconds / ours)})`);
    });
    return [SIZES[i], formatTime(ours), ...cells];
  });
  const title =
    "Default `solveDare` with gain, poles and refinement, on one thread. In brackets: peer's time over ours.";
  printTable(title, ["n", "rbdare", ...peers.flatMap(({ columns }) => columns)], rows);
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
  const files = ["darex", "carex"].map((name) => sharedData(`cases/${name}.json`));
  if (files.includes(null)) return;
  const cases = files.flatMap((file) => JSON.parse(readFileSync(file, "utf8")).cases);
  const title = "Relative error of X in the Frobenius norm, beside the recorded errors of SciPy 1.17.1.";
  printTable(title, ["Case", "n", "Method", "rbdare", "SciPy", "SciPy, unbalanced", "Better"], cases.map(accuracyRow));
}

export async function run() {
  await compareSpeed();
  compareAccuracy();
}
