import type { Dense } from "../base/matrix.ts";
import { Block, Workspace } from "../kernels/block.ts";
import { addBoundedProduct, distanceBounds } from "./bounded-product.ts";
import { orthogonalize } from "./gram-schmidt.ts";
import { addMultiple } from "./vectors.ts";

const MAX_PASSES = 4;

/** A tall matrix of orthonormal columns that grows in place, at the bottom of a workspace of its own. */
export class OrthonormalBasis {
  readonly workspace = new Workspace();
  size = 0;
  private readonly start = this.workspace.top;

  constructor(readonly rows: number) {}

  get matrix(): Block {
    return new Block(this.workspace, this.start, this.rows, this.size, 1, this.rows);
  }

  /** Keeps the leading `size` columns, and the memory of the others for reuse. */
  resize(size: number): void {
    this.workspace.top = this.start;
    this.workspace.reserve(this.rows * size);
    this.size = size;
  }

  /** The columns from `start` on, copied out. */
  columnsFrom(start: number): Dense {
    return this.matrix.columnRange(start, this.size - start).save();
  }

  /** UᵀF */
  project(F: Dense): Dense {
    return this.workspace.scope(() => this.matrix.T.times(this.workspace.load(F)).save());
  }

  /** UT, with as many columns of U as T has rows. */
  expand(T: Dense): Dense {
    return this.workspace.scope(() => this.matrix.columnRange(0, T.rows).times(this.workspace.load(T)).save());
  }

  /** F − UT, where T is UᵀF unless it is given. */
  remainder(F: Dense, T: Dense = this.project(F)): Dense {
    const { workspace } = this;
    return workspace.scope(() => workspace.load(F).addProduct(this.matrix, workspace.load(T), -1).save());
  }

  /** See `distanceBounds`. */
  distances(F: Dense, T: Dense): Float64Array {
    const { workspace } = this;
    return workspace.scope(() => distanceBounds(workspace.load(F), this.matrix, workspace.load(T)));
  }

  /**
   * Appends what the columns of F add, by block Gram–Schmidt with reorthogonalization, and returns T with F ≈ UT. A
   * column is left out if less than `dropTolerance` of its length is new. Bounds on the columns of the exact F − UT are
   * added to `errors`.
   */
  extend(F: Dense, dropTolerance: number, errors?: Float64Array): Dense {
    const { workspace } = this;
    const old = this.matrix;
    this.resize(old.columns + F.columns);
    let fresh = this.matrix.columnRange(old.columns, F.columns).load(F);
    const T = workspace.zeros(this.size, F.columns);
    let least = Array.from({ length: F.columns }, (_, j) => dropTolerance * fresh.columnRange(j, 1).norm());
    const overlap = T.rowRange(0, old.columns).addProduct(old.T, fresh);
    if (errors) addMultiple(errors, 1, addBoundedProduct(fresh, old, overlap, -1));
    else fresh.addProduct(old, overlap, -1);
    const remainder = errors && fresh.copy();
    for (let pass = 0, settled = false; !settled && fresh.columns > 0; pass++) {
      if (pass > 0) fresh.addProduct(old, old.T.times(fresh), -1);
      const lengths = orthonormalize(fresh, least, this.rows - old.columns);
      fresh = fresh.columnRange(0, lengths.length);
      // A unit vector that keeps half its length in a pass comes out orthogonal to working precision.
      settled = pass > 0 && lengths.every((length) => length >= 0.5);
      least = lengths.map(() => (pass + 2 < MAX_PASSES ? 1e-4 : 0.5));
    }
    const added = T.rowRange(old.columns, fresh.columns);
    workspace.scope(() => added.addProduct(fresh.T, workspace.load(F)));
    if (errors && remainder) addMultiple(errors, 1, distanceBounds(remainder, fresh, added));
    const coordinates = T.rowRange(0, old.columns + fresh.columns).save();
    this.resize(coordinates.rows);
    return coordinates;
  }
}

/** Moves up to `room` orthonormalized columns to the front, and returns the lengths they had before scaling. */
function orthonormalize(F: Block, least: readonly number[], room: number): number[] {
  const lengths: number[] = [];
  for (let j = 0; j < F.columns && lengths.length < room; j++) {
    const column = F.columnRange(j, 1);
    const length = orthogonalize(column, F.columnRange(0, lengths.length), 0.7, least[j]);
    if (!(length > least[j])) continue;
    F.columnRange(lengths.length, 1).assign(column, 1 / length);
    lengths.push(length);
  }
  return lengths;
}
