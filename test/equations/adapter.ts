// What an adapter is, and the checks that adapters share. cases.test.ts explains their use.
// biome-ignore-all lint/suspicious/noExplicitAny: case files are untyped data
import { Matrix } from "ml-matrix";
import { expect } from "vitest";

/** A case of a file in cases/. */
export interface Case {
  name: string;
  equation: string;
  input: Record<string, any>;
  expected: Record<string, any>;
  published?: Record<string, any>;
  rtol: number;
}

export interface Context {
  /** What `solve` returned. */
  result: any;
  input: Case["input"];
  testCase: Case;
  /** The case's tolerance; under `published`, that section's own if it has one. */
  rtol: number;
}

export type Check = (expected: any, context: Context) => void;

export interface Adapter {
  /** The keys of `input` that a case must have, and those that it may have. It is claimed if it has no others. */
  required: string[];
  optional?: string[];
  /** A further condition, for equations whose inputs have the same names. It sees neither name nor file. */
  claims?: (data: Pick<Case, "equation" | "input">) => boolean;
  solve: (input: Case["input"], testCase: Case) => unknown;
  /** One check for each key that `expected` can have, but for "error" and "note". */
  expected: Record<string, Check>;
  /** Checks for the reproducible keys of `published`. The others are skipped. */
  published?: Record<string, Check>;
  /**
   * The first row whose pattern matches `expected.error` gives the code (or codes) and message that `solve` must throw.
   */
  errors?: [text: RegExp, code: string | string[], message: RegExp][];
  /** Runs on every solved case: the place for a recomputed residual. */
  verify?: (context: Context) => void;
}

/** The numbers of a value by their paths. An imaginary part that is left out is zero. */
function entries(value, path = "", found = new Map()) {
  if (Matrix.isMatrix(value)) return entries(value.to2DArray(), path, found);
  if (typeof value !== "object" || value === null) return found.set(path, value);
  for (const [key, part] of Object.entries(value)) entries(part, key === "re" ? path : `${path}/${key}`, found);
  return found;
}

/** Numbers, matrices, { re, im } pairs or lists of them agree to `rtol` in the Frobenius norm; absolutely, at zero. */
export function expectClose(found, expected, rtol) {
  const [ours, theirs] = [entries(found), entries(expected)];
  let [distance, size] = [0, 0];
  for (const path of new Set([...ours.keys(), ...theirs.keys()])) {
    const [a, b] = [ours, theirs].map((side) => side.get(path) ?? (path.includes("/im") ? 0 : undefined));
    if (typeof a !== "number" || typeof b !== "number") expect.fail(`at "${path}": found ${a}, expected ${b}`);
    distance = Math.hypot(distance, a === b ? 0 : a - b);
    size = Math.hypot(size, Number.isFinite(b) ? b : 0);
  }
  expect(distance / (size || 1), "relative distance").toBeLessThanOrEqual(rtol);
}

const read = (source, context) =>
  typeof source === "string" ? context.result[source] : source(context.result, context);

type Source = string | ((result: any, context: Context) => unknown);

/** Compares a field of the result, or a function of it, to the case's `rtol` or the one given. */
export const close =
  (source: Source, rtol?: number): Check =>
  (expected, context) =>
    expectClose(read(source, context), expected, rtol ?? context.rtol);

export const equal =
  (source: Source): Check =>
  (expected, context) =>
    expect(read(source, context)).toEqual(expected);

export function expectCount(found, expected, slack = 1) {
  expect(Math.abs(found - expected), `${found} steps against ${expected}`).toBeLessThanOrEqual(slack);
}

/** For a key that only qualifies another, such as a tolerance that the other's check reads. */
export const qualifies =
  (...keys: string[]): Check =>
  (_, { testCase }) =>
    expect(
      keys.some((key) => key in testCase.expected),
      `comes with ${keys.join(" or ")}`,
    ).toBe(true);
