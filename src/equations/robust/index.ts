export { type HinfCareOptions, type HinfCareProblem, type HinfCareSolution, solveHinfCare } from "./hinf-care.ts";
export {
  type HinfDareOptions,
  type HinfDareProblem,
  type HinfDareSolution,
  type PeriodicHinfDareOptions,
  type PeriodicHinfDareProblem,
  type PeriodicHinfDareSolution,
  solveHinfDare,
  solvePeriodicHinfDare,
} from "./hinf-dare.ts";
export { type HjbiOptions, type HjbiProblem, type HjbiSolution, solveHjbi } from "./hjbi.ts";
export { type JSpectralOptions, type JSpectralProblem, type JSpectralSolution, solveJSpectral } from "./j-spectral.ts";
export type { Polynomial } from "./polynomial.ts";
export type { StateSpace, SystemInput } from "./state-space.ts";
export {
  type StochasticDareOptions,
  type StochasticDareProblem,
  type StochasticDareSolution,
  solveStochasticDare,
} from "./stochastic-dare.ts";
