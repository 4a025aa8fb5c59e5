// The stage between reading a problem and solving or reducing it.

import { type Problem, type Terms, transposeTerms } from "../../src/model/problem.ts";
import { multiplySparse } from "../../src/sparse/product.ts";
import { mapValues, type Sparse, sparseIdentity, transposeSparse } from "../../src/sparse/sparse.ts";
import type { Form, Plant, UserView } from "../reduction/form.ts";
import { CoefficientTable, constantTerms, isZero, range, submatrix } from "./affine-algebra.ts";
import { applyChange, type Change } from "./change.ts";
import { type CleanPlant, cleanPlant } from "./clean.ts";
import { rowCounts } from "./components.ts";
import { findStorageForm, type StorageForm } from "./storage-form.ts";

export interface Preparation extends Form, Pick<StorageForm, "storage" | "violations"> {
  /** The plant after elimination alone, in the user's own equations and units. */
  readonly clean: Form;
  readonly notices: readonly string[];
}

/** The inverse of a constant matrix with one entry in each row and column; `null` for any other. */
function invertScaling([{ matrix, coefficient }, ...others]: Terms): Sparse | null {
  if (others.length > 0 || coefficient !== 0 || matrix.values.length !== matrix.rows) return null;
  return transposeSparse(mapValues(matrix, (value) => 1 / value));
}

/** From a plant with all its ports back to its regulator, which keeps them. */
function splitPorts(plant: Plant, { ports, inputs, outputs, Q, R }: Problem): Plant {
  if (!ports) return plant;
  const { B, C, D: joined, ...rest } = plant;
  const [controls, costs] = [range(0, inputs), range(0, outputs)];
  const D = joined && submatrix(joined, costs, controls);
  return {
    ...rest,
    inputs,
    outputs,
    B: submatrix(B, null, controls),
    C: submatrix(C, costs, null),
    ...(D && !isZero(D) && { D }),
    Q,
    R,
    ports: { ...ports, B, C, D: joined },
  };
}

/** Whether a map of the cleaning only picks entries, and so keeps norms. */
const isSelection = (map: Sparse): boolean => rowCounts(map).every((count) => count === 1);

function viewOf(table: CoefficientTable, { plant, maps }: CleanPlant, { left, right }: Change): UserView | undefined {
  if (!maps && !left && !right) return undefined;
  const identity = sparseIdentity(plant.states);
  const { equations, states } = maps ?? { equations: identity, states: identity };
  const { E, A, C } = applyChange(table, { ...plant, P: undefined }, { left, right: maps && constantTerms(states) });
  const inverse = right ? invertScaling(right) : identity;
  return {
    left: transposeTerms(left ? table.multiply(constantTerms(equations), left) : constantTerms(equations)),
    E,
    A,
    C,
    ...(inverse ? { states: multiplySparse(inverse, states) } : { states, right }),
    changesSolution: left !== undefined || !isSelection(transposeSparse(equations)),
    changesStates: right !== undefined || !isSelection(states),
  };
}

/**
 * Leaves out fixed nodes and algebraic states, and brings the rest to the form that suits a solver or, with `forProof`,
 * the certificate.
 * @throws RbdareError if E is singular in a way that is not of index 1.
 */
export function prepare(problem: Problem, { forProof }: { forProof: boolean }): Preparation {
  const table = new CoefficientTable(problem.coefficients);
  // All ports go through each change together.
  const clean = cleanPlant(table, { ...problem, ...problem.ports });
  const { plant, change, storage, violations } = findStorageForm(table, clean.plant, forProof);
  const regulated = { ...clean, plant: splitPorts(clean.plant, problem) };
  const [view, cleanView] = [change, {}].map((each) => viewOf(table, regulated, each));
  const coefficients = table.list;
  return {
    problem: { ...splitPorts(plant, problem), coefficients },
    view,
    clean: { problem: { ...regulated.plant, coefficients }, view: cleanView, toPrepared: change },
    storage,
    violations,
    notices: clean.notices,
  };
}
