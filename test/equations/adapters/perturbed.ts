import { expect } from "vitest";
import {
  mixedH2HinfLevel,
  perturbedCareLevel,
  solveGuaranteedCost,
  solveMixedH2Hinf,
  solveNashGame,
  solveOutputGuaranteedCost,
  solvePerturbedCare,
  solveStackelbergGame,
} from "../../../src/equations/index.ts";
import { plus } from "../../support/algebra.ts";
import { type Adapter, close, expectClose, expectCount, qualifies } from "../adapter.ts";
import * as models from "../perturbed-equations.ts";

const { abscissa, block, expectAdmissibleRoot, iteratesOf, norm, stepsToReach, tabulatedResidual } = models;

/** A case's input as the arguments of its solver. `change` replaces options. */
function argumentsOf({ method, K0, F20, X0, Y0, ...problem }, change = {}) {
  const initial = K0 ?? F20 ?? (X0 && { X: X0, Y: Y0 });
  return [problem, { method, ...(initial && { initial }), ...change }];
}

const problemOf = (input) => argumentsOf(input)[0];
const fields = (...names) => Object.fromEntries(names.map((name) => [name, close(name)]));

/** For a figure given as a number, or as { value, rtol }. */
const figure = (read) => (expected, context) =>
  expectClose(read(context), expected.value ?? expected, expected.rtol ?? context.rtol);

const INVALID_INPUT: Adapter["errors"] = [
  [/invalid.*(\b(eps|epsilon|gamma|mu|sizes)\b|[εγμ])/i, "invalid-argument", /eps|gamma|mu|sizes/],
  [/invalid|symmetric|definite weight|row rank/i, "invalid-matrix", /./],
];

// The sheets' "unsolvable" covers three causes.
const UNSOLVABLE = expect.stringMatching(/^(not-stabilizable|boundary-mode|no-solution)$/);

const REDUCED_EQUATIONS: Adapter["errors"] = [
  [/coupling|offending|block between/i, "assumption-violated", /the block of \w+ .*fast group/],
  [/fast/i, UNSOLVABLE, /fast equation/],
  [/slow/i, UNSOLVABLE, /slow equation/],
];

const ITERATION: Adapter["errors"] = [
  [/singular|not locally unique|isolated/i, "singular", /singular/],
  [/not stabilizing|not semidefinite|stabilizing set/i, "not-admissible", /stabilizing|semidefinite/],
  [/converge/i, "not-converged", /converge|diverged/],
];

/** What the adapters share. `startOf` gives the options for the start from which a case counts its steps. */
function family(solve, model, startOf = (_) => ({})) {
  const iterates = (method, { input, testCase }) =>
    iteratesOf(solve, ...argumentsOf(input, { method, ...startOf(testCase) }));
  const residuals = (method, context) => {
    const problem = { mu: context.result?.mu, ...problemOf(context.input) };
    return iterates(method, context).map((iterate) => tabulatedResidual(model, problem, iterate));
  };
  const steps = (method) => (count, context) =>
    expectCount(stepsToReach(residuals(method, context), context.testCase.expected.residualTolerance), count);
  return {
    iterates,
    residuals,
    steps,
    adapter: {
      // An expected error is that of the sheet's own start, which the fallbacks might get round.
      solve: (input, testCase) => solve(...argumentsOf(input, testCase.expected.error ? startOf(testCase) : {})),
      verify: ({ input, result }) => expectAdmissibleRoot(model, problemOf(input), result),
    },
    expected: {
      // The figure is informative: only its sign is a target.
      closedLoopAbscissa: (value, { input, result }) =>
        expect(Math.sign(abscissa(input, model(input, result).loops[0]))).toBe(Math.sign(value)),
      residualTolerance: qualifies("newtonIterations", "lyapunovIterations", "newtonIterationsFromK0"),
    },
  };
}

/** Solves once more, without μ. */
const muSearch =
  (solve) =>
  ({ muBar, muOptimal, muRtol, costBoundOptimal }, { input: { mu: _, ...input }, rtol }) => {
    const found = solve(...argumentsOf(input));
    expectClose(found.mu, muOptimal, muRtol);
    expectClose(found.costBound, costBoundOptimal, rtol);
    if (muBar) expectClose(found.muLimit, muBar, muRtol);
  };

const care = family(solvePerturbedCare, models.care, ({ expected }) => (expected.error ? { start: "zero-order" } : {}));
const careLevel = (name) => figure(({ input }) => perturbedCareLevel(problemOf(input))[name]);
const blockOfEP = (row, column) => close(({ EP }, { input }) => block(input, EP, row, column));

const careAdapter: Adapter = {
  required: ["sizes", "eps", "A", "Q"],
  optional: ["B", "R", "S", "F", "gamma"],
  ...care.adapter,
  expected: {
    ...care.expected,
    ...fields("P", "EP", "K"),
    PZeroOrder: close("zeroOrder"),
    newtonIterations: care.steps("newton"),
    gammaBar: careLevel("gamma"),
  },
  published: {
    ...fields("P", "EP", "K"),
    P00: blockOfEP(0, 0),
    eps1P10: blockOfEP(1, 0),
    eps1P11: blockOfEP(1, 1),
    sqrtEps1Eps2P21: blockOfEP(2, 1),
    residualAfterSteps1And2: (values, context) => {
      const found = care.residuals("newton", context);
      for (const [k, value] of values.entries()) expectClose(found[k + 1], value, context.rtol);
    },
    newtonIterations: care.steps("newton"),
    gammaFast: careLevel("fast"),
    gammaSlow: careLevel("slow"),
  },
  errors: [
    [/attainable|below/i, "no-solution", /below the attainable level/],
    ...INVALID_INPUT,
    ...REDUCED_EQUATIONS,
    ...ITERATION,
  ],
};

const guaranteed = family(solveGuaranteedCost, models.guaranteedCost);

const guaranteedAdapter: Adapter = {
  required: ["sizes", "eps", "A", "B", "D", "Ea", "Q", "R"],
  optional: ["Eb", "mu"],
  ...guaranteed.adapter,
  expected: {
    ...guaranteed.expected,
    ...fields("P", "EP", "K", "costBound"),
    PZeroOrder: close("zeroOrder"),
    newtonIterations: guaranteed.steps("newton"),
    muSearch: muSearch(solveGuaranteedCost),
  },
  published: fields("P", "EP", "K", "costBound"),
  errors: [
    [/too large/i, "no-solution", /too large for this uncertainty.*μ̄/],
    [/no guaranteed|reduce the uncertainty/i, "no-solution", /reduce the uncertainty/],
    ...INVALID_INPUT,
    ...REDUCED_EQUATIONS,
    ...ITERATION,
  ],
};

const output = family(solveOutputGuaranteedCost, models.outputFeedback);

const outputAdapter: Adapter = {
  required: ["sizes", "eps", "A", "B", "C", "D", "Ea", "Eb", "Q", "R"],
  optional: ["mu", "K0"],
  ...output.adapter,
  expected: {
    ...output.expected,
    ...fields("K", "P", "EP", "S", "costBound"),
    newtonIterationsFromK0: output.steps("newton"),
    muSearch: muSearch(solveOutputGuaranteedCost),
  },
  published: {
    ...fields("K", "P", "EP", "S", "costBound"),
    muOptimal: figure(({ input: { mu: _, ...input } }) => solveOutputGuaranteedCost(...argumentsOf(input)).mu),
  },
  errors: [
    [/tolerate/i, "not-admissible", /does not tolerate the uncertainty/],
    [/start/i, "not-admissible", /start is not stabilizing/],
    ...INVALID_INPUT,
    ...ITERATION,
  ],
};

const nash = family(solveNashGame, models.nash, ({ input, expected }) => {
  if (input.X0) return {};
  if (input.sizes.length > 2) return { start: "XStart" in expected ? "sequential" : "zero-order" };
  return "XZeroOrder" in expected ? { start: "zero-order" } : {};
});

const startMatrix = ({ iterates }, name) => close((_, context) => iterates(context.input.method, context)[0][name]);

/** The start without the blocks that ε fills in. */
const zeroOrderMatrix = (name) =>
  close((_, context) => {
    const rows = nash.iterates(undefined, context)[0][name].to2DArray();
    const [slow] = context.input.sizes;
    return rows.map((row, i) => row.map((entry, j) => (i < slow && j >= slow ? 0 : entry)));
  });

const GAME = ["sizes", "eps", "A", "B1", "B2", "Q1", "Q2", "R11", "R12", "R21", "R22"];
const isStackelberg = ({ equation, input }) => "F20" in input || /\bM1\b|stackelberg/i.test(equation);
const nashCounts = { newtonIterations: nash.steps("newton"), lyapunovIterations: nash.steps("lyapunov") };

const nashAdapter: Adapter = {
  required: GAME,
  optional: ["X0", "Y0"],
  claims: (data) => !isStackelberg(data),
  ...nash.adapter,
  expected: {
    ...nash.expected,
    ...fields("X", "Y", "EX", "EY", "F1", "F2"),
    ...nashCounts,
    XStart: startMatrix(nash, "X"),
    YStart: startMatrix(nash, "Y"),
    XZeroOrder: zeroOrderMatrix("X"),
    YZeroOrder: zeroOrderMatrix("Y"),
  },
  published: {
    ...fields("X", "Y", "EX", "EY"),
    ...nashCounts,
    newtonResiduals: ({ value, rtol }, context) => {
      const found = nash.residuals("newton", context);
      for (const [k, residual] of value.entries()) expectClose(found[k], residual, rtol);
    },
  },
  errors: [
    [/together/i, "not-stabilizable", /two players together/],
    ...INVALID_INPUT,
    ...REDUCED_EQUATIONS,
    ...ITERATION,
  ],
};

const mixed = family(solveMixedH2Hinf, models.mixed);
const mixedLevel = (name) => figure(({ input }) => mixedH2HinfLevel(problemOf(input))[name]);
const mixedMatrices = {
  ...fields("X", "Y", "EX", "EY", "K", "Kw"),
  XStart: startMatrix(mixed, "X"),
  YStart: startMatrix(mixed, "Y"),
};

const mixedAdapter: Adapter = {
  required: ["sizes", "eps", "A", "B", "D", "Q", "gamma"],
  ...mixed.adapter,
  expected: {
    ...mixed.expected,
    ...mixedMatrices,
    lyapunovIterations: mixed.steps("lyapunov"),
    newtonIterations: mixed.steps("newton"),
    gammaBar: mixedLevel("gamma"),
  },
  published: { ...mixedMatrices, gammaBar1: mixedLevel("slow"), gammaBar2: mixedLevel("fast") },
  errors: [[/admissible/i, "no-solution", /no admissible solution found.*γ̄/], ...INVALID_INPUT, ...REDUCED_EQUATIONS],
};

const stackelberg = family(solveStackelbergGame, models.stackelberg);
const stackelbergMatrices = {
  ...fields("F1", "F2", "M1", "M2", "EM1", "EM2", "N2", "J1", "J2"),
  // N1 can be of the order of ε, so its error is measured against N2.
  N1: (N1, { result, rtol }) =>
    expect(norm(plus(result.N1, models.minus(N1)))).toBeLessThanOrEqual(rtol * Math.max(norm(N1), norm(result.N2))),
};

const stackelbergAdapter: Adapter = {
  required: GAME,
  optional: ["F20"],
  claims: isStackelberg,
  ...stackelberg.adapter,
  expected: { ...stackelberg.expected, ...stackelbergMatrices, newtonIterations: stackelberg.steps("newton") },
  published: { ...stackelbergMatrices, N1: close("N1") },
  errors: [[/follower|start/i, "not-admissible", /follower cannot stabilize/], ...INVALID_INPUT, ...ITERATION],
};

export default [careAdapter, guaranteedAdapter, outputAdapter, nashAdapter, mixedAdapter, stackelbergAdapter];
