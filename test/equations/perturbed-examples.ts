import { readFileSync } from "node:fs";

/** The data of a case, without its starting gain. */
function example(sheet, index = 0) {
  const { cases } = JSON.parse(readFileSync(new URL(`cases/mukaidani-${sheet}.json`, import.meta.url), "utf8"));
  const { K0: _, F20: __, ...problem } = cases[index].input;
  return problem;
}

export const powerSystem = example("multiparameter-are");
export const uncertainPlant = example("guaranteed-cost", 1);
export const measuredPlant = example("output-feedback");
export const twoScaleGame = example("nash-recursive");
export const multimodelGame = example("nash-multimodel");
export const mixedPlant = example("mixed-h2-hinf");
export const leaderGame = example("stackelberg");

/** It has three equilibria. */
export const scalarGame = { A: 1.5, B1: 1, B2: 1, Q1: 1, Q2: 1, R11: 1, R22: 1 };
