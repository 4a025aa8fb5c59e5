import { relative } from "../../online/evaluation.ts";
import { combineParts } from "../../online/full-order.ts";
import { OrthonormalBasis } from "../../src/dense/orthonormal-basis.ts";
import { userFactor, userGain } from "../reduction/form.ts";
import { evaluateOrFail, withEvaluator } from "../reduction/indicator.ts";
import { factoredDistance, gainDistance } from "../reduction/true-errors.ts";
import type { SnapshotStore } from "../runtime/snapshot-store.ts";
import type { GreedySettings } from "./settings.ts";
import type { Surrogate } from "./surrogate.ts";
import { spreadOut, type TrainingPoint, type TrainingSet } from "./training-set.ts";

/** The errors at the checked points are held to this share of the tolerance, since others may be worse. */
const MARGIN = 0.4;
/** A first batch whose errors lie below this share of the tolerance ends the checks of a model with bounds. */
const CLEAR_PASS = 0.1;
/** A full solution is hardly better than this. */
const LEAST_ERROR = 1e-9;
/** So many of the latest checked points are looked at again in each round. */
const REMEMBERED = 24;

/**
 * Sets the model against full solutions. The gain is checked wherever its bound does not vouch for it, and X wherever it
 * has no bound. The basis is extended until the points checked so far pass, and a batch of fresh ones too.
 */
export class SpotChecks {
  /** The latest errors at each checked point. */
  private readonly checked = new Map<string, TrainingPoint>();
  private scratch?: OrthonormalBasis;
  /** The size of the basis at which fresh points were last checked. */
  private freshAt = -1;

  constructor(
    private readonly parts: { surrogate: Surrogate; training: TrainingSet; store: SnapshotStore },
    private readonly settings: GreedySettings,
    /** Among so many regions the checks are shared out. */
    private readonly regions: number = 1,
  ) {}

  /** Points at which the model fails, by its indicator or by its true errors. Worst first. */
  async findFailing(): Promise<TrainingPoint[]> {
    const { surrogate, training } = this.parts;
    const { model } = surrogate;
    if (this.settings.indicator === "residual") return training.findFailing(model);
    // Without bounds, the errors that are known come before a sweep.
    const known = model.certificate || model.estimator ? [] : await this.recheck();
    const indicated = known.length > 0 ? known : await training.findFailing(model);
    return indicated.length > 0 ? indicated : this.findErring();
  }

  /** Points at which the true errors are too large. Worst first. */
  async findErring(): Promise<TrainingPoint[]> {
    const failing = await this.recheck();
    return failing.length > 0 || this.freshAt === this.parts.surrogate.model.size ? failing : this.checkFresh();
  }

  /** Starts on the full solutions that the next check of this model will need. */
  prefetch(): void {
    for (const { point } of this.choose()) this.parts.store.order(point);
  }

  /** The checked points at the present size, worst first. */
  get current(): TrainingPoint[] {
    const { size } = this.parts.surrogate.model;
    return [...this.checked.values()].filter((entry) => entry.size === size).sort((a, b) => b.value - a.value || 0);
  }

  /** The relative error that the checked points may have in the end. */
  get limit(): number {
    return Math.max(LEAST_ERROR, Math.min(this.settings.tolerance, this.settings.gainTolerance ?? 1));
  }

  /** Makes sure that the final model has been checked. */
  async finish(): Promise<void> {
    await this.recheck();
    if (this.current.length === 0) await this.checkFresh();
  }

  private async recheck(): Promise<TrainingPoint[]> {
    const { surrogate, store } = this.parts;
    const stale = [...this.checked.values()].slice(-REMEMBERED).filter(({ size }) => size !== surrogate.model.size);
    // A solution that is no longer kept is made again only if its point has not passed yet.
    await this.measure(stale.filter((entry) => store.has(entry.point) || this.fails(entry)));
    return this.current.filter(this.fails);
  }

  /** The full solutions in a batch, for the whole box. */
  private get batchSize(): number {
    const { states, uncertified } = this.parts.surrogate.model;
    return states > 2e5 ? 2 : uncertified === null ? 4 : 8;
  }

  /** The points of the next batch: those at which the bounds vouch least for the gain. */
  private choose(): TrainingPoint[] {
    const { surrogate, training, store } = this.parts;
    const count = Math.ceil(this.batchSize / this.regions);
    const risk = ({ gain, value }: TrainingPoint): number => gain ?? 1 + value;
    const open = training
      .current(surrogate.model)
      .filter((entry) => entry.kind !== "certified" || !(risk(entry) <= this.limit));
    const ranked = open.filter(({ point }) => !this.checked.has(`${point}`)).sort((a, b) => risk(b) - risk(a) || 0);
    // The basis fits the points that it was drawn from, so those come last.
    const [fresh, used] = [false, true].map((isUsed) => ranked.filter(({ point }) => store.has(point) === isUsed));
    return [...new Set([...spreadOut(fresh, count), ...fresh, ...used])].slice(0, count);
  }

  private async checkFresh(): Promise<TrainingPoint[]> {
    const { surrogate, training } = this.parts;
    const { model } = surrogate;
    this.freshAt = model.size;
    const hasBounds = model.uncertified === null;
    // One batch in each of many regions is as many points as two in the whole box.
    for (let batch = this.regions < 1.5 * this.batchSize ? 2 : 1; batch > 0; batch--) {
      if (!hasBounds && !this.settings.trainingGrid) training.addFresh(4);
      await training.sweep(model, Infinity);
      const found = await this.measure(this.choose());
      if (found.some(this.fails) || (hasBounds && found.every(({ value }) => value <= CLEAR_PASS * this.limit))) break;
    }
    return this.current.filter(this.fails);
  }

  private readonly fails = (entry: TrainingPoint): boolean => {
    const { training } = this.parts;
    const limit =
      training.target > this.settings.tolerance ? Math.max(this.limit, training.target) : MARGIN * this.limit;
    return !(entry.value <= limit) && !training.isStuck(entry);
  };

  private async measure(entries: readonly TrainingPoint[]): Promise<TrainingPoint[]> {
    if (entries.length === 0) return [];
    const { surrogate, store } = this.parts;
    const { model, reduction } = surrogate;
    const { view, problem } = reduction;
    const evaluations = withEvaluator(model, (evaluator) =>
      entries.map(({ point }) => evaluateOrFail(evaluator, point)),
    );
    const found: TrainingPoint[] = [];
    await store.get(
      entries.map(({ point }) => point),
      (snapshot, index) => {
        const { point, unitPoint } = entries[index];
        const evaluation = evaluations[index];
        const errors = { solution: Infinity, gain: Infinity };
        if (evaluation) {
          const { theta, gain, gainNorm, norm, Z, status } = evaluation;
          const reduced = combineParts(view ?? problem, theta, gain, (M) => reduction.expand(M));
          errors.gain = relative(gainDistance(userGain(view, theta, snapshot.gain), reduced), gainNorm);
          errors.solution = 0;
          if (status !== "certified" && !this.settings.gainOnly) {
            const [exact, approximate] = [snapshot.Z, reduction.expand(Z)].map((factor) =>
              userFactor(view, theta, factor),
            );
            this.scratch ??= new OrthonormalBasis(exact.rows);
            errors.solution = relative(factoredDistance(this.scratch, exact, approximate), norm);
          }
        }
        const value = Math.max(errors.solution, errors.gain);
        found[index] = { point, unitPoint, size: model.size, value, floor: 0, kind: "measured", errors };
      },
    );
    for (const entry of found) this.checked.set(`${entry.point}`, entry);
    return found;
  }
}
