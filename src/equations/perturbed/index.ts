export type { PerturbedOptions } from "./blocks/input.ts";
export type { AttainableLevel } from "./blocks/level.ts";
export {
  type PerturbedCareOptions,
  type PerturbedCareProblem,
  type PerturbedCareSolution,
  perturbedCareLevel,
  solvePerturbedCare,
} from "./care.ts";
export type { TwoPlayerGame } from "./game.ts";
export { type GuaranteedCostSolution, solveGuaranteedCost } from "./guaranteed-cost.ts";
export { type MixedH2HinfProblem, type MixedH2HinfSolution, mixedH2HinfLevel, solveMixedH2Hinf } from "./mixed.ts";
export { type NashOptions, type NashSolution, solveNashGame } from "./nash.ts";
export {
  type OutputGuaranteedCostOptions,
  type OutputGuaranteedCostProblem,
  type OutputGuaranteedCostSolution,
  solveOutputGuaranteedCost,
} from "./output-feedback.ts";
export { type StackelbergOptions, type StackelbergSolution, solveStackelbergGame } from "./stackelberg.ts";
export type { GuaranteedCostProblem } from "./uncertain-plant.ts";
