// Finite-element programs hold a node at zero without removing it: they clear its row of the stiffness but for the
// diagonal, or add a huge penalty there. The row of the mass may be treated alike, cleared, or left as it is.

import type { Problem, Terms } from "../../src/model/problem.ts";
import { addProduct } from "../../src/sparse/kernel-product.ts";
import { diagonalOf, dropZeros, forEachEntry, type Sparse } from "../../src/sparse/sparse.ts";
import { assembleSparse } from "../reduction/assemble.ts";
import { magnitudes, range } from "./affine-algebra.ts";
import { type Dynamics, listIndices } from "./change.ts";
import { columnCount, forEachPair, rowCounts } from "./components.ts";

/** A penalty outweighs the rest of its row, and the diagonals of the free nodes, by this factor. */
const PENALTY = 1e8;
/** Below this many nodes, a lone diagonal entry is more likely a small model's own state than a trace of a mesh. */
const FEWEST_NODES = 5;

export interface FixedNodes {
  readonly cleared: number[];
  readonly penalized: number[];
}

function median(values: Float64Array): number {
  return values.map(Math.abs).sort()[values.length >> 1];
}

/** Nodes whose penalty leaves them, and their load, with no effect on the others. */
function findPenalized(stiffness: Sparse, mass: Sparse, load: Sparse): number[] {
  const diagonal = diagonalOf(stiffness).map(Math.abs);
  // Most nodes of a coarse mesh can be fixed, so the lower tenth speaks for the free ones.
  const typical = diagonal.filter(Boolean).sort()[Math.floor(diagonal.filter(Boolean).length / 10)];
  const suspects = range(0, stiffness.rows).filter((i) => diagonal[i] > PENALTY * typical);
  if (suspects.length === 0) return [];
  const [neighbour, coupling, loads] = [0, 1, 2].map(() => new Float64Array(stiffness.rows));
  forEachEntry(stiffness, (i, j, value) => {
    if (i !== j) for (const k of [i, j]) neighbour[k] = Math.max(neighbour[k], Math.abs(value));
  });
  // No change of units alters this measure, so badly scaled meshes are not taken for penalties.
  forEachPair(stiffness, (i, j, below, above) => {
    const strength = Math.abs((below / diagonal[i]) * (above / diagonal[j])) + Number.MIN_VALUE;
    for (const k of [i, j]) coupling[k] = Math.max(coupling[k], strength);
  });
  forEachEntry(load, (i, _, value) => {
    loads[i] = Math.max(loads[i], value);
  });
  const masses = diagonalOf(mass);
  const typicalRate = median(diagonal.map((entry, i) => (entry < PENALTY * typical ? entry / masses[i] : 0) || 0));
  const freeLoad = loads.reduce(
    (most, value, i) => (diagonal[i] > PENALTY * typical ? most : Math.max(most, value)),
    0,
  );
  return suspects.filter((i) => {
    const isHeld =
      coupling[i] > 0 ? coupling[i] < 1 / PENALTY : diagonal[i] > PENALTY ** 2 * typicalRate * Math.abs(masses[i]);
    const isDriven = (loads[i] / diagonal[i]) * Math.max(neighbour[i], typical) > freeLoad / PENALTY;
    return isHeld && diagonal[i] > PENALTY * neighbour[i] && !isDriven && typicalRate > 0;
  });
}

/** The states that an output reads with the opposite sign to all its others, as it does a reference to be tracked. */
function findCompared(outputs: Sparse): Set<number> {
  const [signs, counts] = [new Int32Array(outputs.rows), rowCounts(outputs)];
  forEachEntry(outputs, (i, _, value) => {
    signs[i] += Math.sign(value);
  });
  const compared = new Set<number>();
  forEachEntry(outputs, (i, j, value) => void (signs[i] === (2 - counts[i]) * Math.sign(value) && compared.add(j)));
  return compared;
}

/** Whether a row has fewer than two entries that are not zero. */
function hasThinRow({ rows, rowIndex, values }: Sparse): boolean {
  const counts = new Int32Array(rows);
  for (let k = 0; k < values.length; k++) if (values[k] !== 0) counts[rowIndex[k]]++;
  return counts.includes(0) || counts.includes(1);
}

/**
 * Nodes whose row of the stiffness holds the diagonal alone, and that no input drives. A disturbance state of the user's
 * own has such a row too, and must stay. So the others have to form a mesh, and the node has to show that it was part
 * of it.
 */
function findCleared(rate: Terms, stiffness: Sparse, mass: Sparse, load: Sparse, outputs: Sparse): number[] {
  if (!hasThinRow(stiffness)) return [];
  const pattern = magnitudes(rate);
  const { rows } = pattern;
  const [counts, loads] = [pattern, load].map(rowCounts);
  const [present, diagonal, masses] = [pattern, stiffness, mass].map(diagonalOf);
  const lone = range(0, rows).filter((i) => counts[i] === 1 && present[i]);
  // Where the input drives such nodes through a mass of their own, the boundary has dynamics, and belongs to the model.
  const undriven = lone.filter((i) => loads[i] === 0);
  if (undriven.length === 0 || rows < FEWEST_NODES || lone.some((i) => loads[i] && masses[i])) return [];
  let pairs = 0;
  forEachPair(pattern, () => pairs++);
  if (pairs < 0.7 * (rows - lone.length) || pairs === 0) return [];

  const sharesMass = new Uint8Array(rows);
  forEachEntry(mass, (i, j, value) => {
    if (i !== j && value) sharesMass[i] = sharesMass[j] = 1;
  });
  const hasMassMatrix = sharesMass.includes(1);
  const sums = addProduct(stiffness, { rows, columns: 1, data: new Float64Array(rows).fill(1) }).data;
  const termDiagonals = rate.map(({ matrix }) => diagonalOf(matrix));
  const repeats = new Map<number, number>();
  for (const i of lone) repeats.set(diagonal[i], (repeats.get(diagonal[i]) ?? 0) + 1);
  // Beside other algebraic states, one without mass is just another of them.
  const isOnlyMassless = masses.every((entry, i) => entry !== 0 || counts[i] === 1);
  const compared = findCompared(outputs);
  return undriven.filter((j) => {
    if (sharesMass[j]) return true;
    if (masses[j] === 0) return isOnlyMassless;
    if (columnCount(pattern, j) === 1) {
      if (diagonal[j] < 0 && compared.has(j)) return false;
      const isUnit = termDiagonals.some((entries) => Math.abs(entries[j] + 1) < 1e-9);
      return isUnit || (hasMassMatrix && masses[j] === 1) || (diagonal[j] < 0 && (repeats.get(diagonal[j]) ?? 0) > 1);
    }
    // The rows of a stiffness sum to about zero. A column that was left in place helps that, and a load does not.
    let change = 0;
    for (let k = stiffness.columnStart[j]; k < stiffness.columnStart[j + 1]; k++) {
      const i = stiffness.rowIndex[k];
      if (i !== j) change += Math.abs(sums[i] - stiffness.values[k]) - 2 * Math.abs(sums[i]);
    }
    return change > 0;
  });
}

/** `theta` is any point of the box. */
export function findFixedNodes(
  { mass, rate, B, C }: Dynamics & Pick<Problem, "B" | "C">,
  theta: readonly number[],
): FixedNodes {
  const [M, K, outputs] = [mass, rate, C].map((terms) => assembleSparse(terms, theta));
  const load = magnitudes(B);
  const penalized = findPenalized(K, M, load);
  const taken = new Set(penalized);
  return { penalized, cleared: findCleared(rate, K, M, load, dropZeros(outputs)).filter((i) => !taken.has(i)) };
}

export function describeFixedNodes({ cleared, penalized }: FixedNodes, noun: string): string[] {
  const describe = (nodes: number[], sign: string): string[] =>
    nodes.length === 0
      ? []
      : [
          `found ${nodes.length} fixed ${nodes.length === 1 ? "node" : "nodes"} ${sign} (${noun} ${listIndices(nodes)}). Fixed nodes are left out, and their gain is zero; "fixed: keep" in the problem keeps them`,
        ];
  return [
    ...describe(cleared, "with only a diagonal entry in the stiffness row"),
    ...describe(penalized, "held by a penalty"),
  ];
}
