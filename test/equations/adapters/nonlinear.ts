import { expect } from "vitest";
import * as equations from "../../../src/equations/index.ts";
import { type Adapter, close, equal, expectClose, expectCount } from "../adapter.ts";
import * as check from "../nonlinear/residuals.ts";

const kebab = (name) => name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
const ALIASES = { ifi: "inversion-free", dpii: "dynamic", r1: "fixed-point" };

/** The options for a method as cases name it: "fixedPoint", "ifi", or "r3" for the order 3. */
function methodOptions(name) {
  if (name === undefined) return {};
  const method = ALIASES[name] ?? kebab(name);
  return /^r\d+$/.test(method) ? { method: "doubling", order: Number(method.slice(1)) } : { method };
}

/** Calls `solver` with the inputs that `names` lists as the problem, and the others as options. */
const caller =
  (solver, names) =>
  ({ tol, method, r, ...rest }, options = {}) => {
    const pick = (wanted) => Object.fromEntries(Object.entries(rest).filter(([key]) => names.includes(key) === wanted));
    return solver(pick(true), {
      tolerance: tol,
      ...(r !== undefined && { order: r }),
      ...methodOptions(method),
      ...pick(false),
      ...options,
    });
  };

/** Checks a count of iterations, or one for each method. Each method must also reach the same solution. */
const counts =
  (solve, field = "X", slack = () => 1) =>
  (expected, { input, result, rtol }) => {
    const { r: _, ...data } = input;
    const runs =
      typeof expected === "number"
        ? [[input, expected]]
        : Object.entries(expected).map(([method, count]) => [{ ...data, method }, count]);
    for (const [changed, count] of runs) {
      const found = solve(changed);
      expectCount(found.iterations, count, slack(count));
      expectClose(found[field], result[field], Math.max(rtol, 1e-6));
    }
  };

const solves =
  (residual, field = "X") =>
  ({ input, result }) =>
    expect(residual(input, field ? result[field] : result)).toBeLessThan(Math.max(1e-10, 100 * (input.tol ?? 0)));

/** Whether the case has one of these results, or an error that only the request for it can cause. */
const asksFor = ({ expected }, key, error) => key in expected || error.test(expected.error ?? "");

const NOT_APPLICABLE = [/not applicable/, "assumption-violated", /is not applicable/];
const NO_SOLUTION = [/no positive (semi)?definite solution/, "no-solution", /no positive (semi)?definite solution/];
const INPUT_ERRORS = [
  [/not (positive )?(semi)?definite|not PS?D|indefinite/, "invalid-matrix", /is not positive (semi)?definite/],
  [/not (symmetric|Hermitian)/, "invalid-matrix", /is not (symmetric|Hermitian)/],
  [/size|shape|square|rows|columns/, "invalid-matrix", /must be|but A is/],
  [/\b(p|r|order|sign|alpha|beta|exponents?)\b/, "invalid-argument", /must be/],
  [/converge|iteration limit/, "not-converged", /converge|diverge/],
];
const COMMON = ["tol", "maxIterations"];

const powerRiccati = caller(equations.solvePowerRiccati, ["M", "B", "R", "p"]);
const minimalDare = caller(equations.solveMinimalDare, ["A", "G", "H"]);
const conjugateDare = caller(equations.solveConjugateDare, ["A", "G", "H", "sign"]);
const inverseEquation = caller(equations.solveInverseEquation, ["A", "L"]);
const extremeDare = caller(equations.solveExtremeDare, ["A", "B", "Q", "R"]);
const inversePair = caller(equations.solveInversePair, ["A", "B", "alpha", "beta"]);
const polynomial = ({ Y, delta, ...input }, options) =>
  caller(equations.solveMatrixPolynomial, ["A"])({ weights: delta, approximation: Y, ...input }, options);
const realization = ({ P0, objective, ...input }) =>
  caller(equations.optimizeRealization, ["A", "B", "C", "objective"])({
    initial: P0,
    objective: kebab(objective),
    ...input,
  });

/** The paper stops when either the absolute or the normalized residual meets the tolerance. */
const conjugateCounts = counts((input) => conjugateDare(input, { absoluteTolerance: input.tol }));
const realizationCounts = counts(realization, "P", (count) => Math.max(1, 0.02 * count));
const auxiliary = (input) => extremeDare(input, { method: "deflation" }).auxiliary;
/** The relative change of the entries in Table 3 of Meng, Seo and Kim. */
const TABLE_EPSILON = 0.934e-4 / 0.413;
const tableBound = (name) => close(({ condition }) => condition[name] * TABLE_EPSILON, 1e-4);

export default [
  {
    required: ["M", "B", "R", "p"],
    optional: COMMON,
    solve: (input, { expected }) => powerRiccati(input, { condition: "conditionNumber" in expected }),
    verify: solves(check.powerRiccatiResidual),
    expected: {
      X: close("X"),
      conditionNumber: close("condition"),
      closedLoopRadius: close("closedLoopRadius"),
      iterations: counts(powerRiccati),
    },
    published: { iterations: counts(powerRiccati, "X", () => 0) },
    errors: [
      NOT_APPLICABLE,
      NO_SOLUTION,
      [/detectable/, ["not-admissible", "boundary-mode"], /no stabilizing solution.*not detectable/],
      [/stabiliz/, ["not-stabilizable", "not-admissible", "boundary-mode"], /no stabilizing solution/],
      ...INPUT_ERRORS,
    ],
  },
  {
    required: ["A"],
    optional: [...COMMON, "Y", "delta", "weights", "checkExistence"],
    solve: (input, { expected }) => polynomial(input, { condition: "condition" in expected }),
    verify: solves(check.polynomialResidual),
    expected: {
      X: close("X"),
      spectralRadius: close("spectralRadius"),
      condition: (expected, { result, rtol }) => {
        // JSON has no infinite numbers.
        for (const [name, value] of Object.entries(expected))
          expectClose(result.condition[name], Number(value ?? Infinity), rtol);
      },
      iterations: counts(polynomial),
      backwardErrorOfY: close("backwardError"),
    },
    published: {
      mixedBound: tableBound("mixed"),
      mixedUpperBound: tableBound("mixedUpper"),
      componentwiseBound: tableBound("componentwise"),
      componentwiseUpperBound: tableBound("componentwiseUpper"),
      componentwiseOverMixed: close(({ condition }) => condition.componentwise / condition.mixed, 1e-4),
      k2UOverK2M: close(({ condition }) => condition.k2U / condition.k2M, 1e-4),
    },
    errors: [
      [/existence|\+ ?\.\.\. ?\+|sum|reducible/, "assumption-violated", /existence condition is not met/],
      [/revers|negating/, "invalid-matrix", /negating the equation/],
      [/negative|M-matrix/, "invalid-matrix", /A\[\d+\]/],
      ...INPUT_ERRORS,
    ],
  },
  {
    required: ["A", "G", "H"],
    optional: [...COMMON, "r", "order", "stabilizing", "requireStabilizing", "checkDefiniteness"],
    solve: ({ stabilizing, ...input }, { expected }) =>
      minimalDare({ requireStabilizing: stabilizing ?? /not stabilizing/.test(expected.error ?? ""), ...input }),
    verify: solves(check.minimalDareResidual),
    expected: {
      X: close("X"),
      closedLoopRadius: close("closedLoopRadius"),
      stabilizing: equal("stabilizing"),
      rate: close("rate"),
      iterations: counts(({ stabilizing: _, ...input }) => minimalDare(input)),
    },
    published: { closedLoopRadius: close("closedLoopRadius") },
    errors: [
      NO_SOLUTION,
      [/not stabilizing/, "not-admissible", /minimal solution is not stabilizing/],
      ...INPUT_ERRORS,
    ],
  },
  {
    required: ["A", "G", "H", "sign"],
    optional: [...COMMON, "r", "order", "negative"],
    solve: (input, testCase) => conjugateDare({ negative: asksFor(testCase, "Xneg", /singular/), ...input }),
    verify: solves(check.conjugateDareResidual),
    expected: {
      X: close("X"),
      Xneg: close("Xnegative"),
      rhoT1: close("closedLoopRadius"),
      iterations: conjugateCounts,
    },
    published: { iterations: conjugateCounts },
    errors: [
      [/sufficient condition|[GH]_?1/, "assumption-violated", /sufficient condition for the minus equation fails/],
      [/singular/, "assumption-violated", /requires a nonsingular A/],
      ...INPUT_ERRORS,
    ],
  },
  {
    required: ["A", "Q"],
    optional: COMMON,
    solve: (input) => caller(equations.solveConjugateStein, ["A", "Q"])(input),
    verify: solves(check.conjugateSteinResidual),
    expected: { X: close("X"), spectralRadius: close("spectralRadius") },
    errors: [NO_SOLUTION, ...INPUT_ERRORS],
  },
  {
    required: ["A", "L"],
    optional: [...COMMON, "smallest"],
    solve: (input, testCase) => inverseEquation({ smallest: asksFor(testCase, "Xmin", /smallest|Xmin/), ...input }),
    verify: solves(check.inverseEquationResidual),
    expected: {
      Xmax: close("X"),
      Xmin: close("Xsmallest"),
      numericalRadius: close("numericalRadius"),
      deflations: equal((_, { input }) => inverseEquation(input, { method: "deflation", smallest: false }).deflations),
      iterations: counts(inverseEquation),
    },
    published: {
      Xmax: close("X", 3e-4),
      Xmin: close("Xsmallest", 1e-3),
      numericalRadius: close("numericalRadius", 0.013),
    },
    errors: [NOT_APPLICABLE, NO_SOLUTION, [/smallest|Xmin/, "assumption-violated", /nonsingular A/], ...INPUT_ERRORS],
  },
  {
    required: ["A", "B", "Q", "R"],
    optional: [...COMMON, "smallest"],
    solve: (input, testCase) => extremeDare({ smallest: asksFor(testCase, "Xminus", /smallest|Xminus/), ...input }),
    verify: solves(check.extremeDareResidual),
    expected: {
      X: close("X"),
      Xminus: close("Xsmallest"),
      closedLoopRadius: close("closedLoopRadius"),
      auxiliaryXmax: close((_, { input }) => auxiliary(input).X),
      numericalRadius: close((_, { input }) => auxiliary(input).numericalRadius),
      deflations: equal((_, { input }) => auxiliary(input).deflations),
      iterations: counts(extremeDare),
    },
    published: { X: close("X", 1e-4), auxiliaryXmax: close((_, { input }) => auxiliary(input).X, 1e-4) },
    errors: [
      NOT_APPLICABLE,
      [/stabiliz/, "not-stabilizable", /no stabilizing solution/],
      [/smallest|Xminus/, ["assumption-violated", "no-solution"], /smallest solution/],
      ...INPUT_ERRORS,
    ],
  },
  {
    required: ["A", "B", "alpha", "beta"],
    optional: COMMON,
    solve: (input) => inversePair(input),
    verify: solves(check.inversePairResidual, null),
    expected: { X: close("X"), Y: close("Y"), loopRadius: close("loopRadius"), iterations: counts(inversePair) },
    published: { iterations: counts(inversePair, "X", () => 0) },
    errors: [NOT_APPLICABLE, NO_SOLUTION, ...INPUT_ERRORS],
  },
  {
    required: ["A", "B", "C", "objective"],
    optional: [...COMMON, "alpha", "P0", "initial"],
    solve: realization,
    verify: ({ input, result }) => expect(check.transferMismatch(input, result)).toBeLessThan(1e-10),
    expected: {
      P: close("P"),
      T: close("T"),
      costBefore: close("costBefore"),
      costAfter: close("costAfter"),
      iterations: realizationCounts,
    },
    published: { P: close("P") },
    errors: [
      NOT_APPLICABLE,
      [/controllable/, "assumption-violated", /not controllable/],
      [/observable/, "assumption-violated", /not observable/],
      [/minimal/, "assumption-violated", /not minimal/],
      [/stable/, "assumption-violated", /system is not stable/],
      [/not supported|single input/, "assumption-violated", /not supported/],
      ...INPUT_ERRORS,
    ],
  },
] satisfies Adapter[];
