import { expect } from "vitest";
import { solveJSpectral } from "../../../src/equations/index.ts";
import { expectError } from "../../support/failures.ts";
import { type Adapter, close, expectClose, qualifies } from "../adapter.ts";
import { expectCritical, expectDesign, partsOf, reportsOf, responseAt } from "../robust-checks.ts";

const oldProblem = ({ P, gamma, weights }) => ({ P, gamma, ...weights });
const newProblem = (input) => ({ ...oldProblem(input), ...input.newWeights });
const oldDesign = (input) => solveJSpectral(oldProblem(input));

function update(input, options = {}) {
  const { method = input.method } = options;
  const initial = method === "direct" ? undefined : oldDesign(input).Xi;
  return solveJSpectral(newProblem(input), { ...options, method, initial });
}

const responsesOf = (system) =>
  close((result, { input, testCase }) =>
    testCase.expected.omega.map((omega) => partsOf(responseAt(system(result, input), omega))),
  );

const normOf =
  (design) =>
  (expected, { result, input, testCase, rtol }) =>
    expectClose(design(result, input).closedLoopNorm, expected, testCase.expected.normRtol ?? Math.max(rtol, 1e-6));

/** The values ‖Φₖ‖∞ of plain Newton, a list for each stage. The cases leave out those below 10⁻⁷. */
function expectPhiNorms(expected, { input, testCase }, path) {
  const stages = [];
  const options = { method: "newton", stopping: "norm", path };
  for (const { iteration, residual } of reportsOf((onIteration) => update(input, { ...options, onIteration }))) {
    if (iteration === 0) stages.push([]);
    if (residual >= 1e-7) stages.at(-1).push(residual);
  }
  for (const [stage, norms] of expected.entries()) {
    expect(stages[stage]).toHaveLength(norms.length);
    for (const [k, norm] of norms.entries()) expectClose(stages[stage][k], norm, testCase.expected.normRtol ?? 1e-4);
  }
}

/** The response of a single-input, single-output K is gain · Π(s − zero) / Π(s − pole). */
function expectZpk(K, { gain, zeros, poles }, rtol) {
  for (const omega of [0, 0.01, 0.1, 1, 3, 10, 30, 100]) {
    let [size, angle] = [gain, 0];
    for (const [{ re, im }, sign] of [
      [zeros, 1],
      [poles, -1],
    ]) {
      for (const [i, real] of re.entries()) {
        size *= Math.hypot(real, omega - im[i]) ** sign;
        angle += sign * Math.atan2(omega - im[i], -real);
      }
    }
    expectClose(
      partsOf(responseAt(K, omega)),
      { re: [[size * Math.cos(angle)]], im: [[size * Math.sin(angle)]] },
      rtol,
    );
  }
}

export default {
  required: ["P", "gamma", "weights"],
  optional: ["newWeights", "W3Path"],
  solve: (input) => update(input),
  verify: ({ input, result }) => {
    if (result.method !== "first-order") expectDesign(newProblem(input), result, 1e-8);
  },
  expected: {
    omega: qualifies("KOld", "KNew", "XiNew"),
    normRtol: qualifies("closedLoopNormOld", "closedLoopNormNew", "phiNorms"),
    KOld: responsesOf((_, input) => oldDesign(input).K),
    KNew: responsesOf(({ K }) => K),
    XiNew: responsesOf(({ Xi }) => Xi),
    closedLoopNormOld: normOf((_, input) => oldDesign(input)),
    closedLoopNormNew: normOf((result) => result),
    plainNewtonConverges: (converges, { input }) => {
      const newton = () => update(input, { method: "newton" });
      if (converges) expectDesign(newProblem(input), newton(), 1e-8);
      else expectError(newton, "not-converged", /step is too large|Newton/);
    },
    phiNorms: (expected, context) => expectPhiNorms([expected], context, []),
    phiNormsAlongW3Path: (expected, context) =>
      expectPhiNorms(
        expected,
        context,
        context.input.W3Path.map((W3) => ({ W3 })),
      ),
    KOldZpk: (expected, { input, rtol }) => expectZpk(oldDesign(input).K, expected, rtol),
    KNewZpk: (expected, { result, rtol }) => expectZpk(result.K, expected, rtol),
    optimalGammaNew: (expected, { input, rtol }) =>
      expectCritical((gamma) => solveJSpectral({ ...newProblem(input), gamma }), expected, Math.max(rtol, 1e-5)),
  },
  errors: [
    [/step too large/i, "not-converged", /step is too large/],
    [/admissible|gamma too small/i, "no-solution", /no admissible controller/],
    [/singular/i, "singular", /problem is singular/],
    [/invalid input|proper|stable|axis/i, "invalid-matrix", /./],
  ],
} satisfies Adapter;
