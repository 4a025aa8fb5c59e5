import { Lu } from "../../dense/lu.ts";
import type { Block } from "../../kernels/block.ts";
import { shiftCoefficients, type WeightedSystem } from "./shifted-doubling.ts";

const MAX_CYCLES = 12;
/** The relative residual has to come within this factor of the tolerance for X. */
const RESIDUAL_FACTOR = 30;

type Excess = (Z: Block, a: number, trace: number) => number;

/** What the steps with one shift share. `lu` factors (E − aA)ᵀ, and `through` is aBᵀ(E − aA)⁻ᵀ. */
interface Step {
  readonly a: number;
  readonly b: number;
  readonly d: number;
  readonly weight: number;
  readonly lu: Lu;
  readonly through: Block;
}

/** Rotates the columns of F until its last rows, D, are lower triangular. */
function triangularize(F: Block, D: Block): void {
  for (let j = 0; j < D.rows; j++) {
    for (let i = j + 1; i < D.columns; i++) {
      const kept = D.get(j, j);
      const dropped = D.get(j, i);
      const length = Math.sqrt(kept * kept + dropped * dropped);
      if (length > 0) F.rotateColumns(j, i, kept / length, dropped / length);
    }
  }
}

/**
 * The shifted Riccati recursion from X = 0, in square-root form. A step costs N² per input and output, where a doubling
 * step costs N³. It leaves alone an unstable mode that C does not see, so the caller has to rule those out. Returns a
 * new block with X to about the relative `tolerance`, or `null` unless the cycles of shifts get there quickly.
 * `excess` says by what factor the residual with the factor (E − aA)ᵀZ is still too large, in the caller's own norm.
 *
 * The stage cost plus the change of the value ξᵀXξ is a sum of squares ‖F(x, u)‖². With the notation of `shiftSystem`,
 * write it in ξ − aη and u, and rotate so that only the first rows depend on u. The others are some Ĉ(ξ − aη). Adding
 * w²ĈᵀĈ to X replaces them by Ĉ(bη + dξ), which is smaller by the Blaschke factor of the shift.
 */
export function solveByRecursion(
  system: WeightedSystem,
  shifts: readonly number[],
  tolerance: number,
  excess: Excess,
): Block | null {
  const { workspace, rows } = system.B;
  const X = workspace.zeros(rows, rows);
  return workspace.scope(() => addCycles(X, system, shifts, tolerance, excess));
}

function addCycles(
  X: Block,
  { E, A, B, C, timeScale }: WeightedSystem,
  shifts: readonly number[],
  tolerance: number,
  excess: Excess,
): Block | null {
  const { workspace, rows: size, columns: inputs } = B;
  const outputs = C.rows;
  // All is transposed, so that rotations and solves run along contiguous columns.
  const [transposedE, transposedA, transposedB] = [E.T.copy(), A.T.copy(), B.T.copy()];
  const steps: Step[] = [];
  for (const shift of shifts) {
    const { a, b, d } = shiftCoefficients(shift, timeScale);
    const lu = new Lu(transposedE.copy().add(transposedA, -a));
    if (!lu.factor()) return null;
    steps.push({ a, b, d, weight: Math.sqrt(b + a * d), lu, through: lu.solveRight(transposedB.copy(a)) });
  }
  const F = workspace.zeros(size + 2 * inputs, inputs + outputs);
  const state = F.rowRange(0, size);
  const input = F.rowRange(size, inputs).addToDiagonal(1);
  const D = F.rowRange(size + inputs, inputs);
  const lowerState = state.columnRange(inputs, outputs).assign(C.T);
  const lowerInput = input.columnRange(inputs, outputs);
  const added = workspace.block(size, MAX_CYCLES * steps.length * outputs);
  // Before each step: the trace of X, and that of the residual.
  const traces = [0];
  const residuals: number[] = [];
  let goal = RESIDUAL_FACTOR * tolerance * C.dot(C);
  for (let count = 0; count < MAX_CYCLES * steps.length; count++) {
    const { a, b, d, weight, lu, through } = steps[count % steps.length];
    triangularize(F, D.assign(input).addProduct(through, state));
    const residual = lowerState.dot(lowerState);
    const columns = lu.solve(added.columnRange(count * outputs, outputs).assign(lowerState, weight));
    residuals.push(residual);
    traces.push(traces[count] + columns.dot(columns));
    // What X still lacks relates to the residual as its gain in the last cycle does to the residual before that.
    const start = count - steps.length;
    if (
      start >= 0 &&
      residual <= goal &&
      residual * (traces[count] - traces[start]) <= tolerance * traces[count] * residuals[start]
    ) {
      const over = residual && workspace.scope(() => excess(columns, a, traces[count])) / weight ** 2;
      if (over <= 1) {
        const factor = added.columnRange(0, (count + 1) * outputs);
        return X.addSymmetricProduct(factor, factor.T);
      }
      goal = residual / over;
    }
    // bA + dE = d(E − aA) + w²A
    lowerState.scale(d).addProduct(transposedA, columns, weight);
    lowerInput.clear().addProduct(transposedB, columns, b / weight);
  }
  return null;
}
