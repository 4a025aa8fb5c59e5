// The kernels that every workspace has. They are part of the browser bundle, so their size counts.
export { factorCholesky, factorLu, swapRows } from "./factor";
export { addProduct } from "./product";
export { solveTriangular } from "./triangular";
export { blendMatrix, dotMatrix, indexOfLargest, mirror, rotate, scaleRows } from "./vector";
