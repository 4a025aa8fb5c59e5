import { Lu } from "../dense/lu.ts";
import type { Block } from "../kernels/block.ts";
import { shiftCoefficients, type WeightedSystem } from "./shifted-doubling.ts";

const MAX_CYCLES = 10;

/** Rotates the rows of [D, I] until D is upper triangular, and returns what became of I. */
function triangularize(D: Block): Block {
  const { workspace, rows, columns } = D;
  const transposed = workspace.zeros(columns + rows, rows);
  transposed.rowRange(0, columns).assign(D.T);
  const rotation = transposed.rowRange(columns, rows).addToDiagonal(1);
  for (let j = 0; j < columns; j++) {
    for (let i = j + 1; i < rows; i++) {
      const [kept, dropped] = [transposed.get(j, j), transposed.get(j, i)];
      const length = Math.sqrt(kept * kept + dropped * dropped);
      if (length > 0) transposed.rotateColumns(j, i, kept / length, dropped / length);
    }
  }
  return rotation.T;
}

/**
 * The shifted Riccati recursion from X = 0, in square-root form. A step costs N² per input and output, where a doubling
 * step costs N³. It leaves alone an unstable mode that C does not see, so the caller has to rule those out. Returns a
 * new block with X to about the relative `tolerance`, or `null` unless the cycles of shifts get there quickly.
 *
 * The stage cost plus the change of the value ξᵀXξ is a sum of squares ‖F(x, u)‖². With the notation of `shiftSystem`,
 * write it in ξ − aη and u, and rotate so that only the first rows depend on u. The others are some Ĉ(ξ − aη). Adding
 * w²ĈᵀĈ to X replaces them by Ĉ(bη + dξ), which is smaller by the Blaschke factor of the shift.
 */
export function solveByRecursion(
  { E, A, B, C, timeScale }: WeightedSystem,
  shifts: readonly number[],
  tolerance: number,
): Block | null {
  const { workspace, rows: size, columns: inputs } = B;
  const outputs = C.rows;
  const X = workspace.zeros(size, size);
  return workspace.scope(() => {
    const coefficients = shifts.map((shift) => shiftCoefficients(shift, timeScale));
    const factors = coefficients.map(({ a }) => new Lu(E.copy().add(A, -a)));
    if (!factors.every((lu) => lu.factor())) return null;
    const F = workspace.zeros(inputs + outputs, size + inputs);
    const [state, input] = [F.columnRange(0, size), F.columnRange(size, inputs)];
    const [lowerState, lowerInput] = [state, input].map((part) => part.rowRange(inputs, outputs));
    input.addToDiagonal(1);
    lowerState.assign(C);
    const added = workspace.block(shifts.length * outputs, size);
    const top = workspace.top;
    for (let cycle = 0, total = 0, previous = 0; cycle < MAX_CYCLES; cycle++) {
      for (let index = 0; index < shifts.length; index++, workspace.top = top) {
        const { a, b, d } = coefficients[index];
        const weight = Math.sqrt(b + a * d);
        const solved = factors[index].solveRight(state.copy());
        const rotation = triangularize(input.copy().addProduct(solved, B, a)).copy();
        const rows = added
          .rowRange(index * outputs, outputs)
          .clear()
          .addProduct(rotation.rowRange(inputs, outputs), solved, weight);
        F.assign(rotation.times(F));
        // bA + dE = d(E − aA) + w²A
        lowerState.scale(d).addProduct(rows, A, weight);
        lowerInput.clear().addProduct(rows, B, b / weight);
      }
      X.addProduct(added.T, added, 1, "lower");
      const increase = added.dot(added);
      total += increase;
      // The increases fall geometrically.
      if (increase <= 0.2 * previous && (increase / previous) * increase <= tolerance * total)
        return X.symmetrize("lower");
      previous = increase;
    }
    return null;
  });
}
