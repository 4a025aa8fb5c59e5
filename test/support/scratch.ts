import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";

/** A directory outside the checkout, which goes when the test file ends. Inside a test, pass `onTestFinished`. */
export function scratchDirectory(atEnd = afterAll) {
  const directory = realpathSync(mkdtempSync(join(tmpdir(), "rbdare-")));
  atEnd(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}
