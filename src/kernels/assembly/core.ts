// The kernels that every workspace has. They are part of the browser bundle, so their size counts.
export { factorCholesky, factorLu, factorSemidefinite, swapRows } from "./factor";
export { reduceToTriangle } from "./gram-schmidt";
export { addProduct, multiply } from "./product";
export { mixPartners, multiplySymmetric, scaledSquares } from "./symmetric";
export { solveTriangular } from "./triangular";
export { blendMatrix, clearMatrix, dotMatrix, indexOfLargest, mirror, rotate, scaleRows } from "./vector";
