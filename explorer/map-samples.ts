import type { ModelData } from "../src/model/model-data.ts";
import { valueAt } from "../src/model/parameters.ts";
import type { Axis, Setting } from "./axes.ts";

const NODES = 25;
/** The distances between nodes, from the first rough picture to the last. */
const STRIDES = [8, 4, 2, 1];

/** A model that has no bounds anywhere still has a residual to show. */
export function mappedField({ certificate, build }: ModelData): "relativeErrorBound" | "residual" {
  return !certificate && build.indicator === "residual" ? "residual" : "relativeErrorBound";
}

/** The bounds on a grid over two axes, which arrive from coarse to fine. */
export class MapSamples {
  readonly columns: number;
  readonly rows: number;
  /** x fastest. A node that is still to come has the value of a coarser one. */
  readonly values: Float64Array;
  private readonly queue: { i: number; j: number; stride: number; setting: Setting }[] = [];

  constructor(axes: readonly Axis[], across: number, up: number, setting: Setting) {
    const [xs, ys] = [axes[across], axes[up]].map((axis) => {
      const length = axis.whole ? Math.min(2 * NODES, axis.max - axis.min + 1) : NODES;
      const nodes = Array.from({ length }, (_, k) => valueAt(axis, k / (length - 1)));
      return axis.whole ? nodes.map(Math.round) : nodes;
    });
    this.columns = xs.length;
    this.rows = ys.length;
    this.values = new Float64Array(xs.length * ys.length).fill(NaN);
    for (let j = 0; j < this.rows; j++) {
      for (let i = 0; i < this.columns; i++) {
        const stride = STRIDES.find((length) => i % length === 0 && j % length === 0) ?? 1;
        this.queue.push({ i, j, stride, setting: setting.with(across, xs[i]).with(up, ys[j]) });
      }
    }
    this.queue.sort((first, second) => second.stride - first.stride);
  }

  get pending(): Setting[] {
    return this.queue.map(({ setting }) => setting);
  }

  /** Takes the bounds at the first of the `pending` settings. */
  record(bounds: readonly number[]): void {
    const { columns, rows, values } = this;
    this.queue.splice(0, bounds.length).forEach(({ i, j, stride }, index) => {
      for (let row = j; row < Math.min(rows, j + stride); row++) {
        values.fill(bounds[index], i + row * columns, Math.min(columns, i + stride) + row * columns);
      }
    });
  }
}
