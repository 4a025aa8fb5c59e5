// Parts that exchange something at two different rates, as the species of a reversible reaction do. No constant weights
// make x₁′ = −h₁x₁ + h₂x₂, x₂′ = h₁x₁ − h₂x₂ lose energy for all h, but in the states h₁x₁ and h₂x₂ it is symmetric.

import { expressionRange } from "../../src/model/interval.ts";
import { mapTerms, type Problem, type Terms } from "../../src/model/problem.ts";
import { addSparse } from "../../src/model/terms.ts";
import { diagonalOf, dropZeros, forEachEntry, mapValues, type Sparse } from "../../src/sparse/sparse.ts";
import { type CoefficientTable, combineTerms, diagonalMatrix, magnitudes } from "./affine-algebra.ts";
import { type Change, dynamicsOf } from "./change.ts";
import { Forest, forEachPair } from "./components.ts";

/** Each distinct factor adds terms to the model, and axes to the certificate. */
const MOST_FACTORS = 6;
/** A set of terms is held in the bits of one number. */
const MOST_TERMS = 50;

/** Entry (i, j) belongs to the term `below` alone, and entry (j, i) to `above`. */
interface Exchange {
  readonly i: number;
  readonly j: number;
  readonly below: Terms[number];
  readonly above: Terms[number];
}

/** The exchanges at positive rates between parts, and the parts that all other couplings hold together. */
function findExchanges(plant: Problem): { parts: Forest; exchanges: Exchange[] } {
  const { mass, rate } = dynamicsOf(plant);
  const { parameters, coefficients } = plant;
  const names = parameters.map(({ name }) => name);
  const ends = [parameters.map(({ min }) => min), parameters.map(({ max }) => max)] as const;
  const positive = rate.filter(({ coefficient }) => expressionRange(coefficients[coefficient], names, ...ends)[0] > 0);
  const byBit = new Map(positive.map((term) => [2 ** rate.indexOf(term), term]));
  const owners = mapTerms(rate.slice(0, MOST_TERMS), dropZeros)
    .map(({ matrix }, index): Sparse => mapValues(matrix, () => 2 ** index))
    .reduce((sum, matrix) => addSparse(1, sum, 1, matrix));
  const parts = new Forest(plant.states);
  const exchanges: Exchange[] = [];
  forEachEntry(magnitudes(mass), (i, j) => parts.join(i, j));
  forEachPair(owners, (i, j, first, second) => {
    const [below, above] = [byBit.get(first), byBit.get(second)];
    if (below && above && below !== above) exchanges.push({ i, j, below, above });
    else parts.join(i, j);
  });
  return { parts, exchanges: exchanges.filter(({ i, j }) => parts.root(i) !== parts.root(j)) };
}

/** Factors for the states, or for the equations, under which each exchange has one rate. `null` if there is none. */
export function balanceExchanges(table: CoefficientTable, plant: Problem): Change | null {
  const { parts, exchanges } = findExchanges(plant);
  if (exchanges.length === 0) return null;
  // A rate belongs to the state that it drains, or to the equation that it drives.
  const ofStates = diagonalOf(exchanges[0].below.matrix)[exchanges[0].j] !== 0;
  const links = new Map<number, [other: number, ownRate: number, otherRate: number][]>();
  for (const { i, j, below, above } of exchanges) {
    const [first, second] = (ofStates ? [j, i] : [i, j]).map((index) => parts.root(index));
    for (const part of [first, second]) if (!links.has(part)) links.set(part, []);
    links.get(first)?.push([second, below.coefficient, above.coefficient]);
    links.get(second)?.push([first, above.coefficient, below.coefficient]);
  }
  const factors = new Map<number, number>();
  const used = new Set<number>();
  for (const [start, [[, rate]]] of links) {
    if (factors.has(start)) continue;
    const reached = new Map([[start, table.product(0, rate, -1)]]);
    for (const [part, factor] of reached) {
      factors.set(part, factor);
      for (const [other, ownRate, otherRate] of links.get(part) ?? []) {
        if (!reached.has(other)) reached.set(other, table.product(table.product(factor, ownRate), otherRate, -1));
      }
      if (used.add(factor).size > MOST_FACTORS) return null;
    }
  }
  // A part that only drives others, as a boundary node does, follows them.
  forEachEntry(magnitudes(dynamicsOf(plant).rate), (i, j) => {
    const factor = factors.get(parts.root(i));
    if (factor !== undefined && !factors.has(parts.root(j))) factors.set(parts.root(j), factor);
  });
  const ofEach = Array.from({ length: plant.states }, (_, i) => factors.get(parts.root(i)) ?? 0);
  const scaling = [...new Set(ofEach)].map((coefficient) => ({
    coefficient,
    matrix: dropZeros(diagonalMatrix(Float64Array.from(ofEach, (each) => Number(each === coefficient)))),
  }));
  return { [ofStates ? "right" : "left"]: combineTerms([1, scaling]) };
}
