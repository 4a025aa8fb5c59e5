// What the benchmarks share: timing, tables, and the peers in other languages.
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { defineProblem } from "../dist/offline/index.js";

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));

export const PYTHON = { command: "python3", flags: ["-B"], probe: ["-c", "import scipy"] };
const OCTAVE = {
  command: "octave",
  flags: ["--no-gui", "--quiet", "--norc"],
  probe: ["--eval", "pkg load control"],
};

/** The peers of a dense DARE. Each prints, for each problem, its times and the trace of X. */
export const DARE_PEERS = [
  { ...PYTHON, columns: ["SciPy"], script: "dare_scipy.py" },
  { ...OCTAVE, columns: ["SLICOT, Octave's `dare`", "SLICOT, bare SB02OD"], script: "dare_slicot.m" },
];

export function printTable(title, header, rows) {
  const lines = [header, header.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
  console.log(`${title}\n\n${lines.join("\n")}\n`);
}

export function formatTime(seconds) {
  const [scale, unit] = seconds < 1e-3 ? [1e6, "µs"] : seconds < 1 ? [1e3, "ms"] : [1, "s"];
  return `${Number((scale * seconds).toPrecision(3))} ${unit}`;
}

export const formatRatio = (ratio) => `${ratio.toFixed(1)}×`;

export const quantile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.floor(share * (values.length - 1) + 0.5)];

/** The shortest mean time of batches of at least 2 ms, in seconds. The peers' scripts measure in the same way. */
export function bestTime(work, budget) {
  let best = Infinity;
  const end = performance.now() + 1000 * budget;
  for (let count = 1, batches = 0; batches < 2 || performance.now() < end; batches++) {
    const start = performance.now();
    for (let k = 0; k < count; k++) work();
    const elapsed = performance.now() - start;
    best = Math.min(best, elapsed / count / 1000);
    if (elapsed < 2) count *= 2;
  }
  return best;
}

export async function timed(work) {
  const start = performance.now();
  const result = await work();
  return { result, seconds: (performance.now() - start) / 1000 };
}

export async function inTemporaryFolder(work) {
  const folder = mkdtempSync(join(tmpdir(), "rbdare-bench-"));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Runs a script of peers/ on one thread, and gives the JSON of each line that it prints; `null` if it is absent. */
export async function runPeer({ command, flags, probe, script }, input, ...words) {
  const env = { ...process.env, OPENBLAS_NUM_THREADS: "1", OMP_NUM_THREADS: "1", MKL_NUM_THREADS: "1" };
  // These would hold OpenBLAS to slower kernels than the processor has.
  for (const name of ["OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"]) delete env[name];
  const call = (...rest) => spawnSync(command, [...flags, ...rest], { encoding: "utf8", env });
  if (call(...probe).status !== 0) {
    console.error(`NOTICE: skipping ${script}, because ${command} or its library is not installed`);
    return null;
  }
  return inTemporaryFolder((folder) => {
    writeFileSync(
      join(folder, "input.json"),
      JSON.stringify(input, (_, value) => (ArrayBuffer.isView(value) ? [...value] : value)),
    );
    const { status, stdout, stderr } = call(here(`peers/${script}`), join(folder, "input.json"), ...words);
    if (status !== 0) throw new Error(`${script} failed:\n${stderr}`);
    return stdout.trim().split("\n").map(JSON.parse);
  });
}

export function requireAgreement(peer, theirs, ours, tolerance) {
  if (!(Math.abs(theirs / ours - 1) < tolerance)) throw new Error(`${peer} found ${theirs} where we found ${ours}`);
}

/** The path of third-party reference data, or `null` with a notice. */
export function sharedData(path) {
  if (existsSync(here(`../../shared/${path}`))) return here(`../../shared/${path}`);
  console.error(`NOTICE: skipping ${path}, because ../shared is absent`);
  return null;
}

/** The steel rail, stepped by implicit Euler, as the content of a problem file. */
export function railDescription(size) {
  const folder = sharedData("models/steel-rail");
  const variable = (name) => `${folder}/ODE_unit_matrices_${size}.mat#${name}`;
  const scaled = (name) => `${name} / (7620 * 654)`;
  const load = (k) => ({ coefficient: scaled("transfer"), matrix: variable(`B_${k}`), column: k + 1 });
  return (
    folder && {
      parameters: { conductivity: [15, 50], transfer: [3, 15], effort: { range: [0.1, 10], scale: "log" } },
      discretize: { method: "implicit-euler", step: 10 },
      E: variable("M"),
      A: [
        { coefficient: scaled("-conductivity"), matrix: variable("S") },
        { coefficient: scaled("-transfer"), matrix: variable("M_GAMMA") },
      ],
      B: [0, 1, 2, 3, 4, 5, 6].map(load),
      C: `${folder}/C_${size}.mtx`,
      Q: 1,
      R: "effort",
    }
  );
}

export async function railProblem(size) {
  const description = railDescription(size);
  return description && defineProblem(description);
}
