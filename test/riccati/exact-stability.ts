// Decides stability without rounding, in integers. Badly scaled closed loops defeat floating-point eigenvalues.

const map = (M, change) => M.map((row, i) => row.map((entry, j) => change(entry, i, j)));
const transpose = (M) => M[0].map((_, j) => M.map((row) => row[j]));
const times = (A, B) => A.map((row) => B[0].map((_, j) => row.reduce((sum, entry, k) => sum + entry * B[k][j], 0n)));

/** A matrix of floats as integers over a common denominator. */
function exact(matrix) {
  const rows = matrix.to2DArray();
  let shift = 0;
  while (!rows.flat().every((entry) => Number.isInteger(entry * 2 ** shift))) shift += 8;
  return { top: map(rows, (entry) => BigInt(entry * 2 ** shift)), bottom: 2n ** BigInt(shift) };
}

const product = (...factors) => factors.reduce((A, B) => ({ top: times(A.top, B.top), bottom: A.bottom * B.bottom }));
const flipped = ({ top, bottom }) => ({ top: transpose(top), bottom });
const sum = (A, B, sign = 1n) => ({
  top: map(A.top, (entry, i, j) => entry * B.bottom + sign * B.top[i][j] * A.bottom),
  bottom: A.bottom * B.bottom,
});

/** The characteristic polynomial by Faddeev and LeVerrier, and the N with MN = −(last coefficient) · I. */
function characteristic(M) {
  const coefficients = [1n];
  let N = map(M, (_, i, j) => BigInt(i === j));
  for (let k = 1; ; k++) {
    const next = times(M, N);
    coefficients.push(-next.reduce((trace, row, i) => trace + row[i], 0n) / BigInt(k));
    if (k === M.length) return { coefficients, N };
    N = map(next, (entry, i, j) => (i === j ? entry + coefficients[k] : entry));
  }
}

function inverse({ top, bottom }) {
  const { coefficients, N } = characteristic(top);
  const sign = coefficients.at(-1) < 0n ? 1n : -1n;
  return { top: map(N, (entry) => sign * entry * bottom), bottom: -sign * coefficients.at(-1) };
}

/** Routh's test. */
function isHurwitz({ top }) {
  const { coefficients } = characteristic(top);
  let [upper, lower] = [0, 1].map((parity) => coefficients.filter((_, k) => k % 2 === parity));
  while (lower.length > 0) {
    if (lower[0] <= 0n) return false;
    [upper, lower] = [lower, upper.slice(1).map((entry, k) => lower[0] * entry - upper[0] * (lower[k + 1] ?? 0n))];
  }
  return true;
}

/** Whether both the gain K and the exact gain of X stabilize. All six matrices of the problem must be given. */
export function stabilizesExactly(kind, problem, solution) {
  const [A, B, R, E, S] = [..."ABRES"].map((name) => exact(problem[name]));
  const BX = product(flipped(B), exact(solution.X));
  const weight = kind === "dare" ? sum(R, product(BX, B)) : R;
  const gain = product(inverse(weight), sum(product(BX, kind === "dare" ? A : E), flipped(S)));
  return [exact(solution.K), gain].every((K) => {
    const loop = sum(A, product(B, K), -1n);
    return isHurwitz(kind === "dare" ? product(inverse(sum(loop, E)), sum(loop, E, -1n)) : product(inverse(E), loop));
  });
}
