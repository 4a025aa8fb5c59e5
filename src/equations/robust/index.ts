export { type HinfCareOptions, type HinfCareProblem, type HinfCareResult, solveHinfCare } from "./hinf-care.ts";
export {
  type HinfDareOptions,
  type HinfDareProblem,
  type HinfDareResult,
  type PeriodicHinfDareOptions,
  type PeriodicHinfDareProblem,
  type PeriodicHinfDareResult,
  solveHinfDare,
  solvePeriodicHinfDare,
} from "./hinf-dare.ts";
export { type HjbiOptions, type HjbiProblem, type HjbiResult, solveHjbi } from "./hjbi.ts";
export { type JSpectralOptions, type JSpectralProblem, type JSpectralResult, solveJSpectral } from "./j-spectral.ts";
export type { Polynomial } from "./polynomial.ts";
export type { StateSpace, SystemInput } from "./state-space.ts";
export {
  type StochasticDareOptions,
  type StochasticDareProblem,
  type StochasticDareResult,
  solveStochasticDare,
} from "./stochastic-dare.ts";
