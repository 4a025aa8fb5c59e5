import type { Dense } from "../../../base/matrix.ts";
import type { Block } from "../../../kernels/block.ts";
import { takeWorkspace } from "../../../kernels/spare-workspaces.ts";
import { transposedProduct } from "../../../sparse/kernel-product.ts";
import { expand, radiIncrement } from "./expansion.ts";
import { RadHistory } from "./rad-history.ts";
import { type AdiEquation, mixingWeights, probeImages } from "./residual.ts";
import type { ShiftedSolution } from "./shifted-solver.ts";

/** One of the two Riccati iterations, or ADI for the Lyapunov equation of the loop that a fixed gain closes. */
export type Scheme = "radi" | "rad" | { readonly gain: Dense };

/** The shift rule looks at this many columns of Z for each column of G, and at no more than it can afford. */
const RECENT_BLOCKS = 6;
const [FEWEST_RECENT, MOST_RECENT] = [12, 24];

/** An iterate X = ZZᵀ whose residual is RRᵀ. The shifted solves are left to the caller. */
export class AdiIteration {
  readonly B: Block;
  readonly R: Block;
  /** K₀ + EᵀXB */
  readonly gain: Block;
  /** The gain that closes the loop of the equation that is left to solve. */
  readonly feedback: Block;
  /** Whether that equation has a quadratic term. */
  readonly quadratic: boolean;
  /** X times the `probeImages`, if Z is not kept. */
  readonly sketch: Block;
  /** The columns of Z, step by step, if they are kept. */
  readonly blocks: Dense[] | null;
  /** If they are not: a few random mixtures of them, from which the rounding errors of Z can be told. */
  readonly mixture: Block;
  columns = 0;
  /** By how much of its norm the last two steps moved the gain. */
  gainChange = 0;
  private lastChange = 0;
  /** Rings that hold the last columns V of Z, EᵀV and, with a guide, the states for V. */
  private rings: readonly Block[];
  /** R, and the gain that closes the loop of a solve: the feedback, or for "rad" K₀. */
  private readonly sides: Block;
  private readonly side: Float64Array;
  private readonly probes: Block;
  private readonly history?: RadHistory;

  constructor(
    readonly equation: AdiEquation,
    scheme: Scheme,
    { gainOnly, isMeasured = true }: { gainOnly: boolean; isMeasured?: boolean },
  ) {
    const { B, G, cross } = equation;
    const width = Math.max(FEWEST_RECENT, G.columns, Math.min(RECENT_BLOCKS * G.columns, MOST_RECENT));
    // The rings and one more for the shift rule, and what a step with a complex shift needs.
    const workspace = takeWorkspace(G.rows * (3 * width + 6 * (G.columns + B.columns)));
    this.B = workspace.load(B);
    this.sides = workspace.zeros(G.rows, G.columns + B.columns);
    this.side = new Float64Array(this.sides.rows * this.sides.columns);
    this.R = this.sides.columnRange(0, G.columns).load(G);
    const closing = this.sides.columnRange(G.columns, B.columns);
    this.quadratic = typeof scheme === "string";
    this.gain = scheme === "radi" ? closing : workspace.zeros(B.rows, B.columns);
    this.feedback = this.quadratic ? this.gain : closing;
    if (cross) for (const block of [this.gain, closing]) block.load(cross);
    if (typeof scheme !== "string") closing.load(scheme.gain);
    this.blocks = gainOnly && scheme !== "rad" ? null : [];
    this.probes = this.blocks || !isMeasured ? workspace.block(B.rows, 0) : workspace.load(probeImages(equation));
    this.sketch = workspace.zeros(B.rows, this.probes.columns);
    this.mixture = workspace.zeros(B.rows, this.probes.columns && mixingWeights(0, 0).columns);
    this.rings = Array.from({ length: equation.guide ? 3 : 2 }, () => workspace.block(G.rows, width));
    if (scheme === "rad") this.history = new RadHistory(G.columns, B.columns);
  }

  /** ‖RRᵀ‖_F */
  get residual(): number {
    return this.R.workspace.scope(() => this.R.T.timesTranspose().norm());
  }

  /** Keeps no more recent columns than a real spectrum needs. Call it before the first step. */
  shortenRings(): void {
    this.rings = this.rings.map((ring) => ring.columnRange(0, Math.max(FEWEST_RECENT, this.R.columns)));
  }

  /** The content of the rings, in no order. Before the first step V is R, and the others are new blocks. */
  recent(): readonly Block[] {
    const { R, rings, columns, equation } = this;
    if (columns === 0) return this.withStates(R, transposedProduct(equation.E, R));
    return rings.map((ring) => ring.columnRange(0, Math.min(columns, ring.columns)));
  }

  /** What the next step needs solved with (A − μE)ᵀ. It is good until the next call. */
  rightSide(): Dense {
    const { R, sides, B } = this;
    const closing = sides.columnRange(R.columns, B.columns);
    const { rows, columns, offset, workspace } = closing.dot(closing) === 0 ? R : sides;
    this.side.set(workspace.data.subarray(offset, offset + rows * columns));
    return { rows, columns, data: this.side.subarray(0, rows * columns) };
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
      const image = transposedProduct(this.equation.E, Z);
      R.addProduct(image, U.T);
      const change = image.times(Z.T.times(B));
      const moved = change.norm();
      this.gainChange = (moved + this.lastChange) / (this.gain.add(change).norm() || 1);
      this.lastChange = moved;
      if (this.probes.columns > 0) {
        this.sketch.addProduct(Z, Z.T.times(this.probes));
        this.mixture.addProduct(Z, workspace.load(mixingWeights(Z.columns, this.columns)));
      }
      this.blocks?.push(Z.save());
      this.remember(this.withStates(Z, image));
      return true;
    });
  }

  private withStates(V: Block, image: Block): Block[] {
    const states = this.equation.guide?.states(V.save());
    return states ? [V, image, V.workspace.load(states)] : [V, image];
  }

  private remember(blocks: readonly Block[]): void {
    for (let j = 0; j < blocks[0].columns; j++, this.columns++) {
      for (const [k, ring] of this.rings.entries()) {
        ring.columnRange(this.columns % ring.columns, 1).assign(blocks[k].columnRange(j, 1));
      }
    }
  }
}
