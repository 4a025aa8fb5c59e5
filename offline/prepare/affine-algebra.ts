// Sums and products of matrices that are affine in the coefficients.

import { mapTerms, type Terms } from "../../src/model/problem.ts";
import { addSparse, zeroSparse } from "../../src/model/terms.ts";
import { multiplySparse } from "../../src/sparse/product.ts";
import {
  forEachEntry,
  mapValues,
  type Sparse,
  SparseBuilder,
  sparseIdentity,
  transposeSparse,
  withValues,
} from "../../src/sparse/sparse.ts";

export const constantTerms = (matrix: Sparse): Terms => [{ coefficient: 0, matrix }];

/** sum + weight · M, without stored zeros. The first term of a sum mostly needs no copy. */
function addTerm(sum: Sparse, weight: number, M: Sparse): Sparse {
  const isUnchanged = sum.values.length === 0 && weight === 1 && !M.values.includes(0);
  return isUnchanged ? M : addSparse(1, sum, weight, M);
}

/** Σ weight · terms, with one term for each coefficient. Zero terms are left out, unless none would be left. */
export function combineTerms(...parts: readonly (readonly [number, Terms])[]): Terms {
  const { rows, columns } = parts[0][1][0].matrix;
  const zero = zeroSparse(rows, columns);
  const sums = new Map([[0, zero]]);
  for (const [weight, terms] of parts) {
    for (const { coefficient, matrix } of terms)
      sums.set(coefficient, addTerm(sums.get(coefficient) ?? zero, weight, matrix));
  }
  const kept = [...sums].flatMap(([coefficient, matrix]) => (matrix.values.length > 0 ? { coefficient, matrix } : []));
  return kept.length > 0 ? kept : constantTerms(zero);
}

export const isZero = (terms: Terms): boolean =>
  terms.every(({ matrix }) => matrix.values.every((value) => value === 0));

/** Σ |matrix|, which has an entry wherever any term has one. */
export function magnitudes(...sums: readonly Terms[]): Sparse {
  const absolute = sums.flat().map(({ matrix }) => mapValues(matrix, Math.abs));
  return absolute.reduce((sum, matrix) => addTerm(sum, 1, matrix), zeroSparse(absolute[0].rows, absolute[0].columns));
}

/** The matrix whose column k is `values[k]` times the unit vector `indices[k]`. */
export function selection(size: number, indices: ArrayLike<number>, values?: ArrayLike<number>): Sparse {
  const { columnStart, values: ones } = sparseIdentity(indices.length);
  const entries = values ? Float64Array.from(values) : ones;
  return { rows: size, columns: indices.length, columnStart, rowIndex: Int32Array.from(indices), values: entries };
}

export const diagonalMatrix = (values: Float64Array): Sparse => withValues(sparseIdentity(values.length), values);

export const range = (start: number, end: number): number[] => Array.from({ length: end - start }, (_, k) => start + k);

/** The given rows and columns, in the given order; `null` stands for all. */
export function submatrix(terms: Terms, rows: ArrayLike<number> | null, columns: ArrayLike<number> | null): Terms {
  const { matrix: first } = terms[0];
  const [left, right] = [
    rows && transposeSparse(selection(first.rows, rows)),
    columns && selection(first.columns, columns),
  ];
  const part = (M: Sparse): Sparse => (right ? multiplySparse(M, right) : M);
  return combineTerms([1, mapTerms(terms, (matrix) => (left ? multiplySparse(left, part(matrix)) : part(matrix)))]);
}

/** The coefficients of a problem, and the products and quotients of them that its preparation adds. */
export class CoefficientTable {
  readonly list: string[];
  /** The power of each of the problem's own coefficients. */
  private readonly powers: number[][];

  constructor(coefficients: readonly string[]) {
    this.list = [...coefficients];
    this.powers = coefficients.map((_, index) => coefficients.map((__, other) => Number(index > 0 && other === index)));
  }

  /** The index of θ[first] · θ[second]^sign. */
  product(first: number, second: number, sign: 1 | -1 = 1): number {
    const { list, powers } = this;
    const wanted = powers[first].map((power, k) => power + sign * powers[second][k]);
    const known = powers.findIndex((entry) => entry.every((power, k) => power === wanted[k]));
    if (known >= 0) return known;
    const factors = wanted.flatMap((power, k) => Array(Math.abs(power)).fill(` ${power > 0 ? "*" : "/"} (${list[k]})`));
    list.push(`1${factors.join("")}`);
    return powers.push(wanted) - 1;
  }

  multiply(first: Terms, ...others: readonly Terms[]): Terms {
    return others.reduce((left, right) => {
      const products = left.flatMap((one) =>
        right.flatMap((other) => {
          const matrix = multiplySparse(one.matrix, other.matrix);
          return matrix.values.some(Boolean)
            ? { coefficient: this.product(one.coefficient, other.coefficient), matrix }
            : [];
        }),
      );
      return combineTerms([1, constantTerms(zeroSparse(left[0].matrix.rows, right[0].matrix.columns))], [1, products]);
    }, first);
  }
}

/** The matrices side by side. */
export function joinSparse(parts: readonly Sparse[]): Sparse {
  const builder = new SparseBuilder(
    parts[0].rows,
    parts.reduce((sum, { columns }) => sum + columns, 0),
  );
  let start = 0;
  for (const part of parts) {
    forEachEntry(part, (i, j, value) => builder.add(i, start + j, value));
    start += part.columns;
  }
  return builder.build();
}
