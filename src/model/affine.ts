import { type Dense, zeroDense } from "../dense/dense.ts";
import { addTransposedProduct } from "../sparse/portable-product.ts";
import type { Sparse } from "../sparse/sparse.ts";
import { compileExpression } from "./expression.ts";
import type { Problem, Term } from "./problem.ts";

/** The map from a parameter point μ to the coefficients θ(μ). */
export function compileCoefficients({
  coefficients,
  parameters,
}: Pick<Problem, "coefficients" | "parameters">): (point: ArrayLike<number>) => number[] {
  const names = parameters.map(({ name }) => name);
  const functions = coefficients.map((source) => compileExpression(source, names));
  return (point) => functions.map((evaluate) => evaluate(point));
}

/** (Σ θ · matrix)ᵀX */
export function multiplyTransposed(terms: readonly Term<Sparse>[], theta: readonly number[], X: Dense): Dense {
  const product = zeroDense(terms[0].matrix.columns, X.columns);
  for (const { coefficient, matrix } of terms) addTransposedProduct(matrix, X, theta[coefficient], product);
  return product;
}
