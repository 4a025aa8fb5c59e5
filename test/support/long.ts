import { it } from "vitest";

/** A test that `npm test` has no time for. CI runs these in a step of their own, and finds them by their names. */
export function itIsLong(name, body) {
  if (process.env.RBDARE_TEST_LONG) return it(`${name} [long]`, body);
  process.stderr.write(`NOTICE: skipping "${name}"; set RBDARE_TEST_LONG=1 to run it\n`);
  return it.skip(name, body);
}
