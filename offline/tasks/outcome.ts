import { type ErrorCode, RbdareError } from "../../src/errors.ts";

/** A result or one of our errors as plain data, since the class of an error does not cross between threads. */
export type Outcome<Value> = { readonly value: Value } | { readonly code: ErrorCode; readonly message: string };

export function captureOutcome<Value>(work: () => Value): Outcome<Value> {
  try {
    return { value: work() };
  } catch (error) {
    if (error instanceof RbdareError) return { code: error.code, message: error.message };
    throw error;
  }
}

export function releaseOutcome<Value>(outcome: Outcome<Value>): Value {
  if ("code" in outcome) throw new RbdareError(outcome.code, outcome.message);
  return outcome.value;
}
