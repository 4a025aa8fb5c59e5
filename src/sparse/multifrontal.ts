import { RbdareError } from "../base/errors.ts";
import type { Dense } from "../base/matrix.ts";
import * as layout from "../kernels/assembly/front-layout.ts";
import { Workspace } from "../kernels/block.ts";
import { type Kernels, kernelSet } from "../kernels/generated/sparse-set.ts";
import type { Backend } from "../kernels/memory.ts";
import { takeWorkspace } from "../kernels/spare-workspaces.ts";
import type { Analysis } from "./analysis.ts";

/** Right-hand sides in one sweep: a row of them fills a cache line. */
export const BATCH = 8;
/** Fronts in one call of a sweep. The host swaps in optimized code between calls only. */
const FRONTS_PER_CALL = 256;
/** LU starts over with the next pivot threshold when its entries grow. The last one is partial pivoting. */
const THRESHOLDS = [0.1, 0.5, 1];
/** The entries that a workspace can hold, less a margin for rounding up. */
const CAPACITY: Record<Backend, number> = { simd: 2 ** 29 - 2 ** 14, plain: 2 ** 28 - 2 ** 14 };

/** A symmetric matrix gets signed Cholesky, and the others LU. */
export type MatrixKind = "symmetric" | "real" | "complex";

interface Needs {
  readonly factor: number;
  readonly labels: number;
  readonly front: number;
  readonly stack: number;
}

/** The memory that a factorization takes if it delays no pivot. */
function measure({ records, members }: Analysis, symmetric: boolean): Needs {
  const { CHILD, OWN, RECORD_WORDS, REST, SIBLING } = layout;
  const update = (size: number): number => (symmetric ? (size * (size + 1)) / 2 : size * size);
  const needs = { factor: 0, labels: members.length, front: 0, stack: 0 };
  for (let record = 0, stacked = 0; record < records.length; record += RECORD_WORDS) {
    const size = records[record + OWN] + records[record + REST];
    for (let child = records[record + CHILD]; child >= 0; child = records[child * RECORD_WORDS + SIBLING]) {
      stacked -= update(records[child * RECORD_WORDS + REST]);
    }
    stacked += update(records[record + REST]);
    needs.factor += layout.stripEntries(size, records[record + OWN]);
    needs.front = Math.max(needs.front, size * size);
    needs.stack = Math.max(needs.stack, stacked);
  }
  return needs;
}

/**
 * The memory, the walk over the fronts and the substitutions that LU and Cholesky share. Offsets count real numbers. A
 * complex entry is its real part followed by its imaginary one.
 */
export class Multifrontal {
  readonly workspace: Workspace<Kernels>;
  readonly size: number;
  /** The real numbers in an entry. */
  readonly parts: 1 | 2;
  /** Offset of the values to factor. */
  readonly values: number;
  /** Offset of `size` × BATCH entries that `substitute` uses, and that are free between its calls. */
  readonly scratch: number;
  /** Offset of the entries that the owner asked for. */
  readonly vectors: number;
  private readonly symmetric: boolean;
  private readonly valueCount: number;
  private readonly frontCount: number;
  private readonly needs: Needs;
  private readonly jobOffset: number;
  private readonly rowSteps: number;
  private readonly columnSteps: number;
  /** All above this offset is laid out anew when delayed pivots need more room. */
  private readonly bottom: number;
  /** Room as a multiple of `needs`. Pages that are never touched cost nothing. */
  private slack = 0;
  private factored = false;

  /** `extra` is the number of real numbers that the owner keeps at `vectors`. */
  constructor(analysis: Analysis, kind: MatrixKind, extra: number, backend?: Backend) {
    const { size, records } = analysis;

    this.size = size;
    const symmetric = kind === "symmetric";
    this.symmetric = symmetric;
    this.parts = kind === "complex" ? 2 : 1;
    this.valueCount = this.parts * analysis.pattern.rowIndex.length;
    this.frontCount = records.length / layout.RECORD_WORDS;
    this.needs = measure(analysis, symmetric);
    const tables = [records, analysis.members, analysis.places, analysis.entries];

    const words = tables.reduce((sum, table) => sum + table.length, 4 * size);
    const fixed = words / 2 + this.valueCount + this.parts * size * BATCH + extra + layout.PANEL_ENTRIES + 256;
    const slack = symmetric ? 1 : 1.5;
    const expected = Math.ceil(fixed + slack * this.entriesPerSlack);
    const workspace = backend ? new Workspace(kernelSet, backend) : takeWorkspace(expected, kernelSet);
    this.workspace = workspace;
    const reserveWords = (count: number): number => workspace.reserve(Math.ceil(count / 2));
    this.jobOffset = reserveWords(layout.JOB_WORDS);
    const offsets = tables.map((table) => reserveWords(table.length));
    this.values = workspace.reserve(this.valueCount);
    this.scratch = workspace.reserve(this.parts * size * BATCH);
    this.vectors = workspace.reserve(extra);
    this.rowSteps = reserveWords(size);
    this.columnSteps = symmetric ? this.rowSteps : reserveWords(size);
    this.point(layout.SIGNS, workspace.reserve(symmetric ? size : 0));
    this.point(layout.PANEL, workspace.reserve(kind === "complex" ? layout.PANEL_ENTRIES : 0));
    this.job[layout.ENTRY_BYTES] = 8 * this.parts;
    this.point(layout.VALUES, this.values);
    this.point(layout.OFFSETS, this.scratch);
    this.point(layout.SHIFT, this.vectors);
    this.bottom = workspace.top;
    this.makeRoom(slack);
    [layout.RECORDS, layout.MEMBERS, layout.PLACES, layout.ENTRIES].forEach((field, k) => {
      this.point(field, offsets[k]);
      this.words(offsets[k], tables[k].length).set(tables[k]);
    });
  }

  /** A view of 32-bit words, good until the workspace grows. */
  words(offset: number, count: number): Int32Array {
    return new Int32Array(this.workspace.data.buffer, 8 * offset, count);
  }

  /** Where the values to factor go. They may be formed there, right before `load` gets them. */
  get room(): Float64Array {
    return this.workspace.data.subarray(this.values, this.values + this.valueCount);
  }

  /** Takes the values of a new matrix, which ends the former factorization. */
  load(values: Float64Array): void {
    this.factored = false;
    if (values.length !== this.valueCount) {
      const message = `the sparse matrix has ${values.length} values, but its pattern has ${this.valueCount}`;
      throw new RbdareError("invalid-matrix", message);
    }
    this.workspace.data.set(values, this.values);
  }

  /**
   * Returns the number of negative pivots (0 for LU), or `null` at a breakdown. Cholesky finds its shift at `vectors`,
   * and breaks down at a pivot of `leastPivot` or less.
   */
  factor(maxNegative: number = 0, leastPivot: number = 0): number | null {
    let outcome = layout.UNSTABLE;
    for (const threshold of this.symmetric ? [leastPivot] : THRESHOLDS) {
      outcome = this.walk(maxNegative, threshold);
      // Ends at the latest when the workspace is full.
      while (outcome === layout.NO_ROOM) {
        this.makeRoom(3 * this.slack);
        outcome = this.walk(maxNegative, threshold);
      }
      if (outcome !== layout.UNSTABLE) break;
    }
    if (outcome !== layout.DONE) return null;
    const { job, frontCount, jobOffset } = this;
    const { kernels } = this.workspace;
    kernels.numberLabels(jobOffset << 3, frontCount, job[layout.ROW_LABELS], this.rowSteps << 3);
    if (!this.symmetric)
      kernels.numberLabels(jobOffset << 3, frontCount, job[layout.COLUMN_LABELS], this.columnSteps << 3);
    this.factored = true;
    return maxNegative - job[layout.NEGATIVES_LEFT];
  }

  checkFactored(): void {
    if (!this.factored) throw new RbdareError("singular", "the sparse matrix has no successful factorization");
  }

  checkRightSide(B: Dense): void {
    this.checkFactored();
    if (B.rows !== this.parts * this.size) {
      const message = `the right-hand side has ${B.rows / this.parts} rows, but the matrix is ${this.size} x ${this.size}`;
      throw new RbdareError("invalid-matrix", message);
    }
  }

  /** Solves for up to BATCH contiguous columns at `source`, and writes them to `target`, which may be the same. */
  substitute(source: number, target: number, count: number, transposed: boolean): void {
    const { job, size, frontCount } = this;
    const { kernels } = this.workspace;
    const sides = [
      { factor: job[layout.LOWER], labels: job[layout.ROW_LABELS], steps: this.rowSteps << 3 },
      { factor: job[layout.UPPER], labels: job[layout.COLUMN_LABELS], steps: this.columnSteps << 3 },
    ];
    const [first, second] = transposed ? sides.reverse() : sides;
    const table = this.jobOffset << 3;
    const X = this.scratch << 3;
    const entryBytes = 8 * this.parts;
    kernels.scatterRows(size, count, entryBytes, source << 3, first.steps, X);
    for (let from = 0, strip = first.factor; from < frontCount; from += FRONTS_PER_CALL) {
      const to = Math.min(frontCount, from + FRONTS_PER_CALL);
      strip = kernels.sweepForward(table, from, to, strip, first.labels, count, X);
    }
    if (this.symmetric) kernels.scaleRows(size, count, X, 8 * count, 8, job[layout.SIGNS]);
    const end = (second.factor + entryBytes * job[layout.FACTOR_USED]) | 0;
    for (let to = frontCount, strip = end; to > 0; to -= FRONTS_PER_CALL) {
      strip = kernels.sweepBackward(table, Math.max(0, to - FRONTS_PER_CALL), to, strip, second.labels, count, X);
    }
    kernels.gatherRows(size, count, entryBytes, target << 3, second.steps, X);
  }

  /** By variable, the step that eliminated its row. */
  get steps(): Int32Array {
    return this.words(this.rowSteps, this.size);
  }

  /** By step, the diagonal of Σ. */
  get signs(): Float64Array {
    return new Float64Array(this.workspace.data.buffer, this.job[layout.SIGNS] >>> 0, this.size);
  }

  /** Runs a kernel over L, some fronts at a time. It gets the address of their first strip, and returns the next. */
  walkLower(kernel: (job: number, from: number, to: number, strip: number) => number): void {
    for (let from = 0, strip = this.job[layout.LOWER]; from < this.frontCount; from += FRONTS_PER_CALL) {
      strip = kernel(this.jobOffset << 3, from, Math.min(this.frontCount, from + FRONTS_PER_CALL), strip);
    }
  }

  /**
   * Visits L strip by strip. Entry (i, j) of a strip is `entries[i * width + j]`, and belongs to the steps `rows[i]`
   * and `rows[j]`. The diagonal holds reciprocals.
   */
  forEachStrip(visit: (entries: Float64Array, rows: Int32Array, width: number) => void): void {
    const { job } = this;
    const { data } = this.workspace;
    const records = this.words(job[layout.RECORDS] >>> 3, this.frontCount * layout.RECORD_WORDS);
    const labels = this.words(job[layout.ROW_LABELS] >>> 3, job[layout.LABELS_USED]);
    for (let record = 0, offset = job[layout.LOWER] >>> 3; record < records.length; record += layout.RECORD_WORDS) {
      const first = records[record + layout.FIRST_LABEL];
      const pivots = records[record + layout.PIVOTS];
      for (let k = 0; k < pivots; k += 4) {
        const rows = labels.subarray(first + k, first + records[record + layout.SIZE]);
        const width = Math.min(4, pivots - k);
        visit(data.subarray(offset, offset + rows.length * width), rows, width);
        offset += rows.length * width;
      }
    }
  }

  private get job(): Int32Array {
    return this.words(this.jobOffset, layout.JOB_WORDS);
  }

  private point(field: number, offset: number): void {
    this.job[field] = offset << 3;
  }

  private walk(maxNegative: number, threshold: number): number {
    const { job, symmetric, frontCount } = this;
    const { kernels } = this.workspace;
    const table = this.jobOffset << 3;
    job.fill(0, layout.FACTOR_USED);
    job[layout.NEGATIVES_LEFT] = maxNegative;
    for (let front = 0; front < frontCount; front++) {
      const outcome = kernels.factorFront(table, front, symmetric, threshold);
      if (outcome !== layout.DONE) return outcome;
    }
    return layout.DONE;
  }

  private get entriesPerSlack(): number {
    const { needs, parts } = this;
    return (this.symmetric ? 1 : 2) * (parts * needs.factor + needs.labels / 2) + parts * (needs.front + needs.stack);
  }

  private makeRoom(wanted: number): void {
    const { workspace, needs, symmetric, parts } = this;
    const copies = symmetric ? 1 : 2;
    const total = this.entriesPerSlack;
    const fitting = (CAPACITY[workspace.backend] - this.bottom) / total;
    // If there is no more to be had, asking for it anyway makes the workspace refuse with the figures.
    const slack = fitting >= 1 && fitting > this.slack ? Math.min(wanted, fitting) : Math.max(1, 1.1 * this.slack);
    workspace.top = this.bottom;
    workspace.scope(() => workspace.reserve(Math.ceil(slack * total) + 64));
    this.slack = slack;
    const allot = (room: number, need: number, width: number, fields: number[]): void => {
      const count = Math.floor(slack * need);
      this.job[room] = count;
      for (let k = 0, offset = 0; k < fields.length; k++) {
        // Narrow strips spill three entries.
        if (k < copies) offset = workspace.reserve(Math.ceil(count * width) + 4);
        this.point(fields[k], offset);
      }
    };
    allot(layout.FRONT_ROOM, needs.front, parts, [layout.FRONT]);
    allot(layout.STACK_ROOM, needs.stack, parts, [layout.STACK]);
    allot(layout.LABEL_ROOM, needs.labels, 0.5, [layout.ROW_LABELS, layout.COLUMN_LABELS]);
    allot(layout.FACTOR_ROOM, needs.factor, parts, [layout.LOWER, layout.UPPER]);
  }
}
