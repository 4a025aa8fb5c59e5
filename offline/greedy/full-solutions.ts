import type { Dense } from "../../src/base/matrix.ts";
import { semidefiniteFactor } from "../../src/dense/cholesky.ts";
import { columnNorms, denseColumns, joinColumns, transposeDense } from "../../src/dense/dense.ts";
import { mapEntries } from "../../src/dense/entries.ts";
import { scale } from "../../src/dense/vectors.ts";
import { withWorkspace } from "../../src/kernels/shared-workspace.ts";
import { compileCoefficients } from "../../src/model/affine.ts";
import { type Cell, CORNER, findCell } from "../../src/model/certificate.ts";
import { addTransposedProduct, transposedProduct } from "../../src/sparse/kernel-product.ts";
import type { Sparse } from "../../src/sparse/sparse.ts";
import { watchedOutputs } from "../certificate/inequality.ts";
import { assembleDense, assembler, assembleSparse } from "../reduction/assemble.ts";
import type { Snapshot } from "../reduction/descriptor.ts";
import type { LoopData } from "../reduction/full-solver.ts";
import { gramOfFactor } from "../reduction/pod.ts";
import type { Certification, Reduction } from "../reduction/reduction.ts";
import type { SnapshotStore } from "../runtime/snapshot-store.ts";
import type { SolutionSource } from "./snapshots.ts";
import type { TrainingPoint } from "./training-set.ts";

/** Solutions of the full-order equation, from the store. */
export class FullSolutions implements SolutionSource<Snapshot> {
  private readonly massAt: (theta: readonly number[]) => Sparse;
  /** These depend on the weight of the certificate, which is fixed, and not on the basis. */
  private readonly importances = new WeakMap<Snapshot, Dense>();

  constructor(
    private readonly store: SnapshotStore,
    private readonly reduction: Reduction,
    private readonly certification: Certification,
  ) {
    this.massAt = assembler(reduction.problem.E);
  }

  async get(
    entries: readonly TrainingPoint[],
    onEach: (solution: Snapshot, index: number) => void,
  ): Promise<Snapshot[]> {
    const solutions = await this.store.get(
      entries.map(({ point }) => point),
      onEach,
    );
    for (const { poles } of solutions) this.reduction.poles.push(...poles);
    return solutions;
  }

  loop(solution: Snapshot, point: readonly number[]): Promise<Snapshot> {
    return this.store.getLoop(point, () => this.loopData(point, solution));
  }

  input({ Z }: Snapshot, point: readonly number[]): Dense {
    const { problem } = this.reduction;
    return addTransposedProduct(assembleSparse(problem.B, compileCoefficients(problem)(point)), Z);
  }

  /** The supply of the certificate along the optimal closed loop, with the mean Y of the cell. */
  private loopData(point: readonly number[], { gain }: Snapshot): LoopData {
    const { certification, reduction } = this;
    const { outputMix, inputRoot, corners } = findCell(certification.certificate?.cells ?? [], point) as Cell;
    const watched = watchedOutputs(reduction.problem, {
      outputMix,
      inputRoot,
      virtualSensors: certification.virtualSensors,
    });
    const order = watched.columns + gain.columns;
    return withWorkspace((workspace) => {
      const mean = mapEntries(workspace.block(corners.columns, 1), () => 1 / corners.columns);
      const Y = workspace
        .load(corners)
        .times(mean)
        .rowRange(CORNER.Y, order ** 2)
        .reshape(order, order);
      const input = workspace.load(gain).times(workspace.load(inputRoot), -1).save();
      const supply = workspace.load(joinColumns(gain.rows, [watched, input])).times(semidefiniteFactor(Y));
      // The loop of a compensator also passes through the sensors and the outputs. Each counts as much as the supply.
      const { problem } = reduction;
      const ports =
        problem.ports && transposeDense(assembleDense(problem.ports.C, compileCoefficients(problem)(point)));
      if (ports)
        for (const [j, length] of columnNorms(ports).entries())
          scale(denseColumns(ports, j, j + 1).data, (supply.norm() || 1) / (length || 1));
      const outputs = joinColumns(gain.rows, [supply.save(), ...(ports ? [ports] : [])]);
      return {
        gain,
        outputs,
        inputWeight: Y.part(watched.columns, watched.columns, gain.columns, gain.columns).norm(),
      };
    });
  }

  /** The Gram matrix of EᵀZ in the norm of the certificate's residual, or without a certificate that of Z. */
  importance(solution: Snapshot, point: readonly number[]): Dense {
    const { certification, reduction } = this;
    const { gram } = certification;
    if (!gram) return gramOfFactor(solution);
    let importance = this.importances.get(solution);
    if (!importance) {
      const E = this.massAt(compileCoefficients(reduction.problem)(point));
      const { workspace } = reduction.basis;
      importance = workspace.scope(() => gram.of(transposedProduct(E, workspace.load(solution.Z))));
      this.importances.set(solution, importance);
    }
    return importance;
  }
}
