import { type Dense, denseColumns, joinColumns } from "../../dense/dense.ts";
import type { Block } from "../../kernels/block.ts";
import { Workspace } from "../../kernels/workspace.ts";
import { addTransposedProduct } from "../../sparse/product.ts";
import { expand, radiIncrement } from "./expansion.ts";
import { RadHistory } from "./rad-history.ts";
import { probeImages } from "./residual.ts";
import type { ShiftedSolution, SparsePencil } from "./shifted-solver.ts";

/** AᵀXE + EᵀXA + GGᵀ − EᵀXBBᵀXE = 0. Its gain is K = EᵀXB, and the closed loop is (A − BKᵀ, E). */
export interface AdiEquation extends SparsePencil {
  readonly B: Dense;
  readonly G: Dense;
}

/** One of the two Riccati iterations, or ADI for the Lyapunov equation of the loop that a fixed gain closes. */
export type Scheme = "radi" | "rad" | { readonly gain: Dense };

/** The shift rule looks at this many columns of Z for each column of G, and at no more than it can afford. */
const RECENT_BLOCKS = 6;
const [FEWEST_RECENT, MOST_RECENT] = [12, 36];

/** An iterate X = ZZᵀ whose residual is RRᵀ. The shifted solves are left to the caller. */
export class AdiIteration {
  readonly equation: AdiEquation;
  readonly B: Block;
  readonly R: Block;
  /** EᵀXB */
  readonly gain: Block;
  /** The gain that closes the loop of the equation that is left to solve. */
  readonly feedback: Block;
  /** Whether that equation has a quadratic term. */
  readonly quadratic: boolean;
  /** X times the `probeImages`. */
  readonly sketch: Block;
  /** The columns of Z, step by step, if they are kept. */
  readonly blocks: Dense[] | null;
  /** The last columns of Z, and G at the start. */
  recent: Dense;
  private readonly probes: Block;
  private readonly history?: RadHistory;

  constructor(equation: AdiEquation, scheme: Scheme, { gainOnly }: { gainOnly: boolean }) {
    const { B, G } = equation;
    const workspace = new Workspace();
    this.equation = equation;
    this.B = workspace.load(B);
    this.R = workspace.load(G);
    this.gain = workspace.zeros(B.rows, B.columns);
    this.quadratic = typeof scheme === "string";
    this.feedback = typeof scheme === "string" ? this.gain : workspace.load(scheme.gain);
    this.probes = workspace.load(probeImages(equation));
    this.sketch = workspace.zeros(B.rows, this.probes.columns);
    this.blocks = gainOnly && scheme !== "rad" ? null : [];
    this.recent = G;
    if (scheme === "rad") this.history = new RadHistory(G.columns, B.columns);
  }

  /** ‖RRᵀ‖_F */
  get residual(): number {
    return this.R.workspace.scope(() => this.R.T.timesTranspose().norm());
  }

  /** What the next step needs solved with (A − μE)ᵀ. */
  rightSide(): Dense {
    const R = this.R.save();
    return this.history || this.feedback.largest() === 0 ? R : joinColumns(R.rows, [R, this.feedback.save()]);
  }

  /** Takes a step with the solutions for distinct shifts. False at a breakdown. */
  advance(solutions: readonly ShiftedSolution[]): boolean {
    const { B, R, history } = this;
    const { workspace } = B;
    return workspace.scope(() => {
      const expansion = expand(solutions, R.columns, B);
      if (!expansion) return false;
      const increment = history
        ? history.increment(expansion, B, this.blocks ?? [])
        : radiIncrement(expansion, this.quadratic ? B : undefined);
      if (!increment) return false;
      const { Z, U } = increment;
      const block = Z.save();
      const image = workspace.load(addTransposedProduct(this.equation.E, block));
      R.addProduct(image, U.T);
      this.gain.addProduct(image, Z.T.times(B));
      this.sketch.addProduct(Z, Z.T.times(this.probes));
      this.blocks?.push(block);
      this.remember(block);
      return true;
    });
  }

  private remember(block: Dense): void {
    const { G } = this.equation;
    const wanted = Math.max(FEWEST_RECENT, G.columns, Math.min(RECENT_BLOCKS * G.columns, MOST_RECENT));
    const older = this.recent === G ? 0 : Math.min(this.recent.columns, Math.max(0, wanted - block.columns));
    const { columns } = this.recent;
    this.recent = joinColumns(G.rows, [denseColumns(this.recent, columns - older, columns), block]);
  }
}
