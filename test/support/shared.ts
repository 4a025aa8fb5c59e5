import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { describe } from "vitest";

const root = fileURLToPath(new URL("../../../shared/", import.meta.url));

/** Path of a file in the folder of third-party reference data, which lies beside the checkout. */
export const sharedPath = (path) => root + path;

/** A suite that needs the reference data. Without the data it is skipped with a notice, or fails under CI. */
export function describeWithShared(name, body) {
  if (existsSync(root) || process.env.CI) return describe(name, body);
  process.stderr.write(`NOTICE: skipping "${name}", because ../shared is absent\n`);
  return describe.skip(name, (it) => it("needs ../shared", () => {}));
}
