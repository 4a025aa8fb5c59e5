import { readFileSync } from "node:fs";

/** The content of a file in test/cases. */
export const readCases = (name) => JSON.parse(readFileSync(new URL(`../cases/${name}.json`, import.meta.url), "utf8"));
