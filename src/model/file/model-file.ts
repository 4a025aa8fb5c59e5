import type { Dense } from "../../base/matrix.ts";
import { CORNER } from "../certificate.ts";
import type { ImageData, ModelData, ReducedModel } from "../model-data.ts";
import type { Ports, Term } from "../problem.ts";
import { type Format, readContainer, refuseModel } from "./read-container.ts";

export const MODEL_FORMAT: Format = { name: "rbdare-model", version: 2 };

/** The checksum rules out damage. This catches files of other writers, whose sizes would lead the kernels astray. */
function isConsistent(model: ReducedModel & Partial<ModelData>): boolean {
  const { states, inputs, outputs, size, residual, full, reference, observe, estimator, view, whole, starts } = model;
  const virtualSensors = residual.virtualSensors?.projected.rows ?? 0;
  const differential = size - (model.algebraic?.length ?? 0);
  const rank = residual.weights.length;
  const order = estimator?.E[0].matrix.rows ?? 0;
  const fits = (matrix: Dense, rows: number, columns: number): boolean =>
    matrix.rows === rows && matrix.columns === columns && matrix.data.length === rows * columns;
  const all = (terms: readonly Term<Dense>[], rows: number, columns: number): boolean =>
    terms.length > 0 &&
    terms.every((term) => term.coefficient in model.coefficients && fits(term.matrix, rows, columns));
  const hasPorts = ({ inputs, outputs, B, C, D, Q, R }: Ports<Dense>): boolean =>
    all(B, inputs, size) &&
    all(C, outputs, size) &&
    (!D || all(D, outputs, inputs)) &&
    all(Q, outputs, outputs) &&
    all(R, inputs, inputs);
  const isCore = (M: Dense, k: number, cores: readonly Dense[]): boolean =>
    fits(M, k ? M.rows - (M.rows % cores[k - 1].columns) : (size * (size + 1)) / 2, M.columns);
  const images = ({ E, A, C }: ImageData, rows: number = C[0].matrix.rows): boolean =>
    all([...E, ...A], rows, size) && all(C, rows, outputs);
  return (
    (model.regions ?? []).every(
      (region) => region.lift.rows <= size && fits(region.lift, region.lift.rows, region.size) && isConsistent(region),
    ) &&
    (!starts || (starts.cores.length === model.parameters.length + 1 && starts.cores.every(isCore))) &&
    (model.algebraic ?? []).every((column) => column >= 0 && column < size) &&
    (!view?.basis || all(view.basis, view.basis[0].matrix.rows, size)) &&
    (!view?.images || images(view.images)) &&
    (!whole?.stateMap || fits(whole.stateMap, size, states)) &&
    Object.values(whole?.change ?? {}).every((M) => fits(M, differential, differential)) &&
    (!residual.virtualSensors ||
      (all([residual.virtualSensors.image], rank, virtualSensors) &&
        fits(residual.virtualSensors.projected, virtualSensors, size))) &&
    all([...model.E, ...model.A], size, size) &&
    hasPorts(model) &&
    (!model.ports || (hasPorts(model.ports) && (!rank || all(residual.ports ?? [], rank, model.ports.outputs)))) &&
    images(residual, rank) &&
    (!reference || all(reference, size, reference[0].matrix.columns)) &&
    (!observe || all(observe, observe[0].matrix.rows, size)) &&
    (!estimator ||
      (all([...estimator.E, ...estimator.A], order, order) &&
        all(estimator.B, order, inputs) &&
        all(estimator.coupling, size, order) &&
        all(estimator.input, estimator.input[0].matrix.rows, inputs))) &&
    (!full || fits(full.basis, full.E[0].matrix.rows, whole ? 0 : size)) &&
    (model.certificate?.cells ?? []).every(({ simplices, outputMix, inputRoot, corners }) => {
      const count = simplices.reduce((product, { axes }) => product * (axes.length + 1), 1);
      return (
        fits(outputMix, outputs * residual.C.length, outputMix.columns) &&
        fits(inputRoot, inputs, inputs) &&
        [0, 2].some((more) =>
          fits(corners, CORNER.Y + (outputMix.columns + virtualSensors + inputs) ** 2 + more, count),
        )
      );
    })
  );
}

/** Format 1 does not say whether an interpolation met its tolerance. One that errs by more than this did not. */
const WORST_INTERPOLATION = 1e-2;

function withoutFalseClaims(model: ModelData): ModelData {
  const { interpolation, build, certificate, estimator } = model;
  if (build.gain || !interpolation || interpolation.error <= WORST_INTERPOLATION || !(certificate || estimator))
    return model;
  const uncertified = `the interpolation errs by ${interpolation.error}, so no bound holds for the true model`;
  return { ...model, certificate: null, estimator: undefined, uncertified };
}

export function readModelData(bytes: Uint8Array): ModelData {
  const model = readContainer(bytes, MODEL_FORMAT) as ModelData;
  try {
    if (isConsistent(model)) return withoutFalseClaims(model);
  } catch {
    // A field is missing.
  }
  return refuseModel("the model file is malformed: a field is missing or has the wrong size");
}
