import type { Block } from "../kernels/block.ts";
import { type Complex, complex, minus, times } from "./complex.ts";
import { realSchur } from "./schur.ts";

export interface Eigenpair {
  readonly value: Complex;
  /** The real and the imaginary part, as two columns. */
  readonly vector: Block;
}

/** a / b, where a b below `least` counts as that: it comes from a multiple eigenvalue. */
function over(a: Complex, b: Complex, least: number): Complex {
  const square = b.real ** 2 + b.imaginary ** 2;
  return times(a, square > least ** 2 ? complex(b.real / square, -b.imaginary / square) : complex(1 / least));
}

/**
 * The eigenpairs with Im λ ≥ 0, and Re λ below `limit`, of a matrix of norm near 1, by back substitution in its Schur
 * form.
 */
export function eigenpairs(H: Block, limit: number = Infinity): Eigenpair[] {
  const { workspace, rows: size } = H;
  const Z = workspace.identity(size);
  const form = realSchur(H, Z);
  const { S } = form;
  const { real, imaginary } = form.eigenvalues();
  const pairs: Eigenpair[] = [];
  for (let k = 0; k < size; k += form.orderAt(k)) {
    if (!(real[k] < limit)) continue;
    const value = complex(real[k], Math.abs(imaginary[k]));
    const end = k + form.orderAt(k);
    const y = workspace.zeros(end, 2);
    const entry = (i: number, j: number): Complex => minus(complex(S.get(i, j)), i === j ? value : complex(0));
    const get = (i: number): Complex => complex(y.get(i, 0), y.get(i, 1));
    // Sets unknowns, and moves their terms to the right side, which the rows above them hold.
    const settle = (first: number, ...unknowns: Complex[]): void => {
      unknowns.forEach((x, index) => {
        y.set(first + index, 0, x.real);
        y.set(first + index, 1, x.imaginary);
      });
      y.rowRange(0, first).addProduct(S.part(0, first, first, unknowns.length), y.rowRange(first, unknowns.length), -1);
    };
    if (end === k + 1) settle(k, complex(1));
    else settle(k, entry(k, k + 1), minus(complex(0), entry(k, k)));
    for (let i = k - 1; i >= 0; i--) {
      if (i === 0 || form.orderAt(i - 1) === 1) {
        settle(i, over(get(i), entry(i, i), Number.EPSILON));
        continue;
      }
      i--;
      const [a, b, c, d] = [entry(i, i), entry(i, i + 1), entry(i + 1, i), entry(i + 1, i + 1)];
      const cramer = (x: Complex): Complex => over(x, minus(times(a, d), times(b, c)), Number.EPSILON ** 2);
      const [f, g] = [get(i), get(i + 1)];
      settle(i, cramer(minus(times(f, d), times(b, g))), cramer(minus(times(a, g), times(f, c))));
    }
    pairs.push({ value, vector: Z.columnRange(0, end).times(y, 1 / y.norm()) });
  }
  return pairs;
}
