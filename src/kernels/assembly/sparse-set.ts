// The kernels of the sparse direct solver, on top of those that every workspace has.
export { applyScales, balance, measureColumns, residual, scaleByDiagonal } from "./compressed";
export * from "./core";
export { buildTree, sumCounts } from "./elimination-tree";
export { factorFront, numberLabels } from "./front";
export { amalgamate, layOutFronts, listEntries, listMembers } from "./front-plan";
export { measureRows, spreadWeights } from "./front-rounding";
export { gatherRows, scatterRows, sweepBackward, sweepForward } from "./front-solve";
export { quotientWords, shrinkQuotient, startQuotient } from "./quotient-graph";
export { gatherCompensated, gatherProduct, scatterProduct } from "./sparse-product";
