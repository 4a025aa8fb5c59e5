import { availableParallelism } from "node:os";
import { RbdareError } from "../src/errors.ts";
import { quote, suggest } from "../src/io/messages.ts";

export function requireOption(holds: boolean, name: string, found: unknown, needed: string): void {
  if (!holds) throw new RbdareError("invalid-argument", `${name} is ${found}, but must be ${needed}`);
}

export function requireCount(name: string, found: number, least: number, most: number): void {
  requireOption(
    Number.isInteger(found) && found >= least && found <= most,
    name,
    found,
    `a whole number from ${least} to ${most}`,
  );
}

export function readWorkers(workers: number = Math.min(4, availableParallelism())): number {
  requireCount("the number of workers", workers, 0, 256);
  return workers;
}

/** A misspelt option would otherwise be ignored without a word. */
export function refuseUnknownOptions(rest: object, known: readonly string[]): void {
  const name = Object.keys(rest).find((key) => !known.includes(key));
  if (name !== undefined)
    throw new RbdareError("invalid-argument", `unknown option ${quote(name)}${suggest(name, known)}`);
}
