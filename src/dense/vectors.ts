// Loops over long vectors. Inside a larger function, each would have the host compile all of that again and again. So
// would any hot loop inside a closure, whose optimized code goes with each major garbage collection.

export function dot(x: Float64Array, y: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < x.length; i++) sum += x[i] * y[i];
  return sum;
}

/** x ← x + factor · y */
export function addMultiple(x: Float64Array, factor: number, y: Float64Array): void {
  for (let i = 0; i < x.length; i++) x[i] += factor * y[i];
}

export function scale(x: Float64Array, factor: number): void {
  for (let i = 0; i < x.length; i++) x[i] *= factor;
}

/** The largest magnitude of an entry over the least. */
export function spreadOf(x: Float64Array): number {
  let [least, most] = [Infinity, 0];
  for (let i = 0; i < x.length; i++) {
    least = Math.min(least, Math.abs(x[i]));
    most = Math.max(most, Math.abs(x[i]));
  }
  return Math.max(1, most / least);
}
