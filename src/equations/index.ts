export type { MatrixInput } from "../dense/matrix-input.ts";
export { type ErrorCode, RbdareError } from "../errors.ts";
export type { EquationOptions, IterationReport } from "./common/options.ts";
export type { EquationResult } from "./common/result.ts";
