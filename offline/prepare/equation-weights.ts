// Weights for the equations, under which xᵀEx is an energy. No proof rests on how they are found.

import { randomDense } from "../../src/base/random.ts";
import { columnNorms, mapDense, normalized } from "../../src/dense/dense.ts";
import { spreadOf } from "../../src/dense/vectors.ts";
import type { Terms } from "../../src/model/problem.ts";
import { addSparse, symmetricPart } from "../../src/model/terms.ts";
import { SparseSum } from "../../src/sparse/affine-sum.ts";
import { analyse } from "../../src/sparse/analysis.ts";
import { SparseCholesky } from "../../src/sparse/cholesky.ts";
import { addProduct, addTransposedProduct } from "../../src/sparse/kernel-product.ts";
import {
  diagonalOf,
  forEachEntry,
  type Sparse,
  SparseBuilder,
  sparseIdentity,
  transposeSparse,
} from "../../src/sparse/sparse.ts";
import { range } from "./affine-algebra.ts";
import { Forest, forEachPair, rowCounts } from "./components.ts";

/** Entries that differ from their mirror images by less than this share do so by rounding. */
const ASYMMETRY = 1e-11;
/** Weights stay within these many powers of ten of each other, or are given up. */
const WIDEST_RANGE = 60;
/** The most levels of one-way coupling times the states. Each level takes some solves. */
const MOST_WORK = 2e7;
const POWER_STEPS = 12;

export function isNearlySymmetric(M: Sparse): boolean {
  const roots = diagonalOf(M).map((entry) => Math.sqrt(Math.abs(entry)));
  let holds = true;
  forEachEntry(addSparse(1, M, -1, transposeSparse(M)), (i, j, gap) => {
    holds &&= Math.abs(gap) <= ASYMMETRY * roots[i] * roots[j];
  });
  return holds;
}

/** The largest ratio of an entry to its mirror image. Equations in mixed units make it large. */
export function worstAsymmetry(M: Sparse): number {
  let worst = 1;
  forEachPair(M, (_, __, below, above) => {
    worst = Math.max(worst, Math.abs(below / above), Math.abs(above / below));
  });
  return worst;
}

/**
 * Weights w with |wᵢMᵢⱼ| = |wⱼMⱼᵢ| along a spanning forest of the strongest couplings, those of the mass first. They
 * undo any scaling of a symmetric or skew-symmetric model, and make the diagonal of the mass positive.
 */
export function symmetrizingWeights(mass: Sparse, rate: Sparse): Float64Array {
  const forest = new Forest(mass.rows);
  const masses = diagonalOf(mass);
  for (const M of [mass, rate]) {
    const edges: { i: number; j: number; strength: number; difference: number }[] = [];
    forEachPair(M, (i, j, below, above) => {
      const ratio = Math.abs(above / below);
      const strength = Math.abs((below / (masses[i] || 1)) * (above / (masses[j] || 1)));
      edges.push({ i, j, strength, difference: Math.abs(ratio - 1) < ASYMMETRY ? 0 : Math.log2(ratio) });
    });
    for (const { i, j, difference } of edges.sort((a, b) => b.strength - a.strength)) forest.join(i, j, difference);
  }
  const weights = masses.map((_, i) => 2 ** forest.potential(i));
  const isUsable = spreadOf(weights) < 10 ** WIDEST_RANGE;
  return weights.map((weight, i) => (isUsable ? weight : 1) * (Math.sign(masses[i]) || 1));
}

/**
 * A driven boundary node has a unit row in the mass, while its column stays. Subtracting that row from the others
 * clears the column too. `null` if there is no such node.
 */
export function clearMassColumns(mass: Terms): Sparse | null {
  if (mass.length > 1) return null;
  const [{ matrix }] = mass;
  const [counts, diagonal] = [rowCounts(matrix), diagonalOf(matrix)];
  const builder = new SparseBuilder(matrix.rows, matrix.rows);
  forEachEntry(matrix, (i, j, value) => {
    if (i !== j && counts[j] === 1 && diagonal[j]) builder.add(j, i, -value / diagonal[j]);
  });
  const subtracted = builder.build();
  return subtracted.values.length > 0 ? addSparse(1, sparseIdentity(matrix.rows), 1, subtracted) : null;
}

function filterEntries(M: Sparse, keeps: (i: number, j: number) => boolean): Sparse {
  const builder = new SparseBuilder(M.rows, M.columns);
  forEachEntry(M, (i, j, value) => void (keeps(i, j) && builder.add(i, j, value)));
  return builder.build();
}

/** What each block loses by itself, with as little of the mass added as makes that definite. */
function blockLosses(mass: Sparse, rate: Sparse, blocks: Int32Array): { S: Sparse; cholesky: SparseCholesky } | null {
  const [M, F] = [mass, rate].map((matrix) => symmetricPart(filterEntries(matrix, (i, j) => blocks[i] === blocks[j])));
  const sum = new SparseSum([M, F]);
  const cholesky = new SparseCholesky(analyse(sum.pattern));
  const masses = diagonalOf(M);
  const rates = diagonalOf(F)
    .map((entry, i) => Math.abs(entry / masses[i]))
    .filter(Boolean)
    .sort();
  for (const share of [0, 1e-5, 1e-3, 0.1, 2]) {
    const S = sum.assemble([share * (rates[rates.length >> 1] ?? 1), -1]);
    if (cholesky.factor(S.values) !== null) return { S, cholesky };
  }
  return null;
}

/**
 * For blocks that drive each other one way, such as boundary nodes, actuators and delay lines. Going upstream, each
 * level gets twice the least weight with which its own loss pays for what it feeds downstream. Along a chain a level also
 * pays for being fed, which takes four times the least, and a little more makes it strict. `null` if there is only one block.
 */
export function oneWayWeights(mass: Sparse, rate: Sparse, blocks: Int32Array): Float64Array | null {
  const size = mass.rows;
  const feed = filterEntries(rate, (i, j) => blocks[i] !== blocks[j]);
  const levels = new Int32Array(size);
  for (const j of range(0, size).sort((a, b) => blocks[a] - blocks[b])) {
    for (let k = feed.columnStart[j]; k < feed.columnStart[j + 1]; k++)
      levels[blocks[j]] = Math.max(levels[blocks[j]], levels[blocks[feed.rowIndex[k]]] + 1);
  }
  const depth = levels.reduce((most, level) => Math.max(most, level), 0);
  const losses = depth > 0 && depth * size <= MOST_WORK && blockLosses(mass, rate, blocks);
  if (!losses) return null;
  const diagonal = diagonalOf(losses.S);
  const weights = new Float64Array(size).fill(1);
  for (let level = 1; level <= depth; level++) {
    const isOnLevel = (j: number): boolean => levels[blocks[j]] === level;
    // The diagonals give each block of the level a weight in its own units, and a power iteration their common factor.
    const guesses = new Float64Array(size);
    forEachEntry(feed, (i, j, value) => {
      if (isOnLevel(j))
        guesses[blocks[j]] = Math.max(guesses[blocks[j]], (weights[i] * value ** 2) / (diagonal[i] * diagonal[j]));
    });
    for (let j = 0; j < size; j++) if (isOnLevel(j)) weights[j] = guesses[blocks[j]] || 1;
    let x = randomDense(size, 1, level, 0.5);
    let least = 1;
    for (let step = 0; step < POWER_STEPS; step++) {
      const own = mapDense(x, (entry, j) => (isOnLevel(j) ? entry : 0));
      const downstream = mapDense(losses.cholesky.solve(addProduct(feed, own)), (entry, i) => weights[i] * entry);
      const back = addTransposedProduct(feed, downstream, 0.25);
      x = losses.cholesky.solve(mapDense(back, (entry, j) => (isOnLevel(j) ? entry / weights[j] : 0)));
      least = columnNorms(x)[0];
      x = normalized(x);
    }
    for (let j = 0; j < size; j++) if (isOnLevel(j)) weights[j] *= (least || 1) * (depth > 1 ? 4 + 8 / depth : 2);
  }
  return spreadOf(weights) < 10 ** WIDEST_RANGE ? weights : null;
}
