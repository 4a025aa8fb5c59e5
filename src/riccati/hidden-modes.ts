import { eigenvalues } from "../dense/eigenvalues.ts";
import { Pencil } from "../dense/pencil.ts";
import { Qr } from "../dense/qr.ts";
import { reorderSchur } from "../dense/reorder.ts";
import { realSchur } from "../dense/schur.ts";
import type { Block } from "../kernels/block.ts";
import type { Pole } from "./solution.ts";

/** Eigenvalues nearer than this fraction of ‖A‖ are examined together, as their own subspaces are ill-determined. */
const CLUSTER_RADIUS = 1e-4;

/**
 * An orthonormal basis of the states that C never sees under A: the complement of the Krylov space of Aᵀ on Cᵀ, built
 * with the largest remaining direction first. Both matrices should have norms near 1.
 */
function unobservableSubspace(A: Block, C: Block, tolerance: number): Block {
  const { workspace, rows: size } = A;
  const candidates = C.T.copy();
  const seen = workspace.block(size, size);
  let rank = 0;
  for (; rank < size; rank++) {
    const norms = Array.from({ length: candidates.columns }, (_, j) => candidates.columnRange(j, 1).norm());
    const largest = Math.max(...norms);
    if (!(largest > tolerance)) break;
    workspace.scope(() => {
      const basis = seen.columnRange(0, rank);
      const orthogonalize = (x: Block): Block => x.addProduct(basis, basis.T.times(x), -1);
      const chosen = candidates.columnRange(norms.indexOf(largest), 1);
      const v = orthogonalize(seen.columnRange(rank, 1).assign(chosen));
      v.scale(1 / v.norm());
      orthogonalize(chosen.assign(A.T.times(v)));
      candidates.addProduct(v, v.T.times(candidates), -1);
    });
  }
  return new Qr(seen.columnRange(0, rank)).apply(workspace.identity(size).columnRange(rank, size - rank));
}

/**
 * An eigenvalue of A that `select` picks and whose mode C does not see, to within `tolerance`. The rows of C should
 * have norms of about 1. Each cluster is moved to the front of the Schur form and examined there, which keeps the
 * Krylov sequences short and so the rank decisions reliable.
 */
export function findHiddenMode(
  A: Block,
  C: Block,
  select: (real: number, imaginary: number) => boolean,
  tolerance: number,
): Pole | undefined {
  const { workspace, rows: size } = A;
  const scale = A.norm() || 1;
  return workspace.scope(() => {
    const Z = workspace.identity(size);
    const whole = realSchur(A, Z);
    const { real, imaginary } = whole.eigenvalues();
    const distance = (i: number, x: number, y: number): number =>
      Math.hypot(real[i] - x, Math.abs(imaginary[i]) - Math.abs(y)) / scale;
    const centres: number[] = [];
    for (let i = 0; i < size; i++) {
      if (!select(real[i], imaginary[i])) continue;
      if (centres.some((centre) => distance(centre, real[i], imaginary[i]) < CLUSTER_RADIUS / 2)) continue;
      centres.push(i);
      const mode = workspace.scope(() => {
        const basis = Z.copy();
        const form = new Pencil(whole.S.copy(), undefined, basis);
        const count = reorderSchur(form, (x, y) => distance(i, x, y) < CLUSTER_RADIUS);
        if (count < 0) return undefined;
        const cluster = form.S.part(0, 0, count, count);
        const N = unobservableSubspace(cluster.copy(1 / scale), C.times(basis.columnRange(0, count)), tolerance);
        if (N.columns === 0) return undefined;
        const hidden = eigenvalues(N.T.times(cluster.times(N)));
        const k = hidden.real.findIndex((part, j) => select(part, hidden.imaginary[j]));
        return k < 0 ? undefined : { real: hidden.real[k], imaginary: hidden.imaginary[k] };
      });
      if (mode) return mode;
    }
    return undefined;
  });
}
