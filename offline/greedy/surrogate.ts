import type { Dense } from "../../src/base/matrix.ts";
import type { ReducedModel } from "../../src/model/model-data.ts";
import { denseFromSparse, sparseIdentity } from "../../src/sparse/sparse.ts";
import type { GammaSpace } from "../gamma/gamma-space.ts";
import type { Certification, Projector } from "../reduction/reduction.ts";
import type { GreedySettings } from "./settings.ts";

/** Projections that miss a few waves are often unstable. Without a certificate, this share of the states grows to all. */
const NEARLY_FULL = 0.75;

/** The reduced model on a growing basis, with the proof or the estimate that its bounds rest on. */
export class Surrogate {
  /** The space on which γ is estimated, where the certificate leaves gaps. */
  space: GammaSpace | null;
  /** Whether its models are only for the build to try. */
  isDraft = false;
  private latest?: ReducedModel;

  constructor(
    readonly reduction: Projector,
    readonly certification: Certification,
    space: GammaSpace | null,
    private readonly settings: GreedySettings,
  ) {
    this.space = space;
  }

  get model(): ReducedModel {
    const { reduction, certification, space, latest, isDraft } = this;
    if (latest?.size === reduction.basis.size && !latest.estimator === !space) return latest;
    this.latest = {
      ...reduction.toModel(certification, isDraft),
      ...(space && { estimator: space.toData(reduction.basis) }),
    };
    return this.latest;
  }

  /** Takes another form of the present model, or without one makes it anew. */
  replace(model?: ReducedModel): void {
    this.latest = model;
  }

  get isFull(): boolean {
    return this.reduction.basis.size >= this.settings.maxSize;
  }

  /** Appends as many of the modes as there is room for, and returns the number of columns gained. */
  extend(modes: Dense): number {
    const { rows, size } = this.reduction.basis;
    const { maxSize, podEnergy } = this.settings;
    if (modes.columns === 0) return 0;
    const isNearlyFull = podEnergy === undefined && rows <= maxSize && size >= NEARLY_FULL * rows;
    if (isNearlyFull && !this.certification.certificate)
      return this.reduction.extend(denseFromSparse(sparseIdentity(rows)));
    return this.reduction.extend(modes, maxSize - size);
  }
}
