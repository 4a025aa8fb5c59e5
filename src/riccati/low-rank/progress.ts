import { RbdareError } from "../../errors.ts";
import type { Iterate } from "./iterate.ts";

/** After this many projected solves without progress, the residual counts as stalled. */
const PATIENCE = 3;
/**
 * A small projection may have no solution by chance. One above this dimension that fails time and again has a cause.
 */
const TELLING_DIMENSION = 50;
const MAX_FAILURES = 6;
const MAX_SETBACKS = 3;

/** The record of the projected solves of a Krylov space, and the rules by which they end. */
export class Progress {
  /** The iterate of the least residual. */
  private best?: Iterate;
  /** Solves in a row that found no solution. */
  failures = 0;
  /** Solutions in a row that did not halve the residual. */
  idle = 0;

  /** By how much the logarithm of the residual fell for each column, up to the last solve. 0 if it did not halve. */
  private rate = 0;
  /** Solutions that did not halve the residual, after a growth that cut corners. They are no sign of a stall. */
  private setbacks = 0;

  record(outcome: Iterate | RbdareError, cutCorners: boolean): void {
    this.rate = 0;
    if (outcome instanceof RbdareError) {
      this.failures++;
      return;
    }
    const { best } = this;
    this.failures = 0;
    if (!best || outcome.residual <= 0.5 * best.residual) {
      this.idle = 0;
      if (best) this.rate = Math.log(best.residual / outcome.residual) / (outcome.Z.rows - best.Z.rows);
    } else if (cutCorners) this.setbacks++;
    else this.idle++;
    if (!best || outcome.residual < best.residual) this.best = outcome;
  }

  /** Whether the next growth may make do with weak poles, end early, and leave rounding errors out of its images. */
  get mayCutCorners(): boolean {
    return this.idle + this.failures === 0 && this.setbacks < MAX_SETBACKS;
  }

  get stalled(): boolean {
    return this.idle + this.failures >= PATIENCE;
  }

  /** The best iterate, if it meets the tolerance or its residual is made of rounding errors. */
  converged(tolerance: number): Iterate | undefined {
    const { best, idle } = this;
    return best && best.residual <= Math.max(tolerance * best.cost, (idle ? 100 : 10) * best.noise) ? best : undefined;
  }

  /** The best iterate, if it will do where there is no getting further. `floor` names a residual that will. */
  acceptable(floor: (iterate: Iterate) => number): Iterate | undefined {
    const { best } = this;
    return best && best.residual <= Math.max(1e4 * best.noise, 1e-10 * best.cost, floor(best)) ? best : undefined;
  }

  /** The dimension at which the residual will be safely within the tolerance, if it goes on falling as it did. */
  expectedDimension(tolerance: number): number {
    const { best, rate } = this;
    if (!(best && this.mayCutCorners && rate > 0 && rate < Infinity)) return Infinity;
    return best.Z.rows + Math.log((2 * best.residual) / (tolerance * best.cost)) / rate;
  }

  isHopeless(dimension: number): boolean {
    return this.failures >= MAX_FAILURES && dimension >= TELLING_DIMENSION;
  }
}

/** Why a space that grows no more has no answer, from the outcome of its last solve. */
export function explainFailure(last: Iterate | RbdareError, dimension: number): RbdareError {
  const space = `in a Krylov space of dimension ${dimension}`;
  if (last instanceof RbdareError) {
    return new RbdareError(last.code, `no stabilizing solution was found ${space}: ${last.message}`, { cause: last });
  }
  const reached = (last.residual / last.cost).toExponential(1);
  const message = `the relative residual is still ${reached} ${space}; the solution may have no low rank`;
  return new RbdareError("not-converged", message);
}
