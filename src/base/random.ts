import type { Dense } from "./matrix.ts";

/** A repeatable stream of numbers in [0, 1): a Weyl sequence through the 32-bit finalizer of MurmurHash3. */
export function seededRandom(seed: number): () => number {
  let state = Math.imul(seed, 0x2c1b3c6d);
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
}

/** A repeatable stream of normal numbers of variance 1, by the method of Box and Muller. */
export function seededGaussian(seed: number): () => number {
  const random = seededRandom(seed + 1);
  return () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
}

/** A repeatable matrix with the entries (u + offset) · scale, for u uniform in [0, 1). */
export function randomDense(rows: number, columns: number, seed: number, offset: number = 0, scale: number = 1): Dense {
  const random = seededRandom(seed);
  const data = new Float64Array(rows * columns);
  for (let k = 0; k < data.length; k++) data[k] = (random() + offset) * scale;
  return { rows, columns, data };
}

/** Independent entries of mean 0 and variance 1. */
export function randomColumns(rows: number, columns: number, seed: number): Dense {
  return randomDense(rows, columns, seed, -0.5, Math.sqrt(12));
}
