import type { Block } from "../kernels/block.ts";
import { factorLu } from "./lu.ts";
import type { Eigenvalues } from "./pencil.ts";
import { realSchur } from "./schur.ts";

/**
 * Fills V so that AV = VΛ, where Λ has a real eigenvalue on its diagonal, and a pair α ± iβ as the block
 * [α, β; −β, α]. V is as ill-conditioned as A is near to defective. `null` where an eigenvalue is exactly multiple.
 */
export function realEigenvectors(A: Block, V: Block): Eigenvalues | null {
  const { workspace, rows: size } = A;
  return workspace.scope(() => {
    const Z = workspace.identity(size);
    const form = realSchur(A, Z);
    const { real, imaginary } = form.eigenvalues();
    const T = form.S;
    const square = T.times(T);
    V.clear();
    for (let j = 0, width = 1; j < size; j += width) {
      width = imaginary[j] ? 2 : 1;
      const solved = workspace.scope(() => {
        // The vectors lie in the null space of p(T), with p the minimal polynomial of the diagonal block.
        const order = j + width;
        const M = T.part(0, 0, order, order).copy(width === 2 ? -2 * real[j] : 1);
        if (width === 2) M.add(square.part(0, 0, order, order));
        M.addToDiagonal(width === 2 ? real[j] ** 2 + imaginary[j] ** 2 : -real[j]);
        const x = M.columnRange(j, 1).copy(-1);
        if (!factorLu(M.part(0, 0, j, j))?.solve(x.rowRange(0, j))) return false;
        x.rowRange(j, width).clear().set(0, 0, 1);
        const first = V.columnRange(j, 1).addProduct(Z.columnRange(0, order), x, 1 / x.norm());
        if (width === 2)
          V.columnRange(j + 1, 1)
            .assign(first, real[j] / imaginary[j])
            .addProduct(A, first, -1 / imaginary[j]);
        return true;
      });
      if (!solved) return null;
    }
    return { real, imaginary };
  });
}
