import type { Block } from "../kernels/block.ts";

/**
 * Finds H = I − τvvᵀ with v₀ = 1 that maps the column x to (β, 0, …, 0). Overwrites x with (β, v₁, v₂, …) and
 * returns τ.
 */
export function makeReflector(x: Block): number {
  const tail = x.rowRange(1, x.rows - 1);
  const length = tail.norm();
  if (length < 1e-300) return 0;
  const head = x.get(0, 0);
  const beta = head > 0 ? -Math.hypot(head, length) : Math.hypot(head, length);
  tail.scale(1 / (head - beta));
  x.set(0, 0, beta);
  return (beta - head) / beta;
}

/** C ← HC for the reflector that `makeReflector` left in x. For C ← CH, pass the transpose of C. */
export function applyReflector(x: Block, tau: number, C: Block): void {
  x.workspace.scope(() => {
    const v = x.copy();
    v.set(0, 0, 1);
    C.addProduct(v, C.T.times(v).T, -tau);
  });
}
