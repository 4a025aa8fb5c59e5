import type { Block } from "../kernels/block.ts";
import type { Evaluation } from "./residual.ts";
import type { RiccatiBlocks } from "./scaling.ts";

const BISECTIONS = 100;

/** The t in [0, 2] that minimizes (1 − t)² − 2β(1 − t)t² + γt⁴. */
function minimizeQuartic(beta: number, gamma: number): number {
  const value = (t: number): number => (1 - t) ** 2 - 2 * beta * (1 - t) * t * t + gamma * t ** 4;
  const slope = (t: number): number => ((2 * gamma * t + 3 * beta) * t + 1 - 2 * beta) * t - 1;
  // Between its turning points the slope is monotonic, so bisection finds every minimum.
  const root = Math.sqrt(9 * beta * beta - 6 * gamma * (1 - 2 * beta));
  const turns = [-root, root].map((part) => (part - 3 * beta) / (6 * gamma)).filter((t) => t > 0 && t < 2);
  const ends = [0, ...turns, 2];
  let best = 1;
  for (let k = 1; k < ends.length; k++) {
    let [low, high] = [ends[k - 1], ends[k]];
    for (let step = 0; step < BISECTIONS; step++) {
      const middle = (low + high) / 2;
      if (slope(middle) < 0) low = middle;
      else high = middle;
    }
    if (value(high) < value(best)) best = high;
  }
  return best;
}

/**
 * The length of the Newton step Δ that minimizes the residual (Benner and Byers, 1998). At X + tΔ that is
 * (1 − t)𝓡 − t²V, exactly in continuous time and nearly in discrete time.
 */
export function stepLength({ B, E }: RiccatiBlocks, discrete: boolean, state: Evaluation, step: Block): number {
  const { residual, closedLoop, inputWeight } = state;
  const size = residual.norm();
  if (!inputWeight || size === 0) return 1;
  return B.workspace.scope(() => {
    const factor = discrete ? closedLoop : E;
    const N = factor ? B.T.times(step).times(factor) : B.T.times(step);
    const V = N.T.times(inputWeight.solve(N.copy()), 1 / size);
    return minimizeQuartic(V.dot(residual) / size, V.dot(V));
  });
}
