export { type ErrorCode, RbdareError } from "../src/errors.ts";
export type { BuildReport, BuildStep } from "../src/model/model-data.ts";
export type { Parameter, ParameterValues } from "../src/model/parameters.ts";
export type { Interpolation } from "../src/model/problem.ts";
export { type Controller, type ControllerOptions, type ControllerUpdate, createController } from "./controller.ts";
export type { Status } from "./evaluator.ts";
export type { RowMajorMatrix } from "./full-order.ts";
export { loadModel, type Model, type QueryOptions } from "./model.ts";
export type { QueryResult, QuerySummary } from "./result.ts";
