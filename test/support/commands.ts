import { execFile, spawnSync } from "node:child_process";
import { join } from "node:path";
import { root } from "./paths.ts";

export const main = join(root, "dist/cli/main.js");

/** The standard output of a program. A failure has the exit status as its `code`, and all output in its message. */
export function run(program, args, cwd = root) {
  // What `npm test` tells its children about this checkout must not reach an npm that works elsewhere.
  const isOurs = (name) => /^npm_(package_|lifecycle_|config_local_prefix)|^GIT_(DIR|INDEX_FILE|WORK_TREE)$/.test(name);
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !isOurs(name)));
  return new Promise((resolve, reject) => {
    execFile(program, args, { cwd, env }, (error, stdout) => {
      if (error) reject(Object.assign(error, { message: `${error.message}\n${stdout}` }));
      else resolve(stdout);
    });
  });
}

export const rbdare = (...args) => run(process.execPath, [main, ...args]);

/** Runs the command to its end, and gives its `status`, `stdout` and `stderr`. */
export const rbdareSync = (args, cwd) => spawnSync(process.execPath, [main, ...args], { cwd, encoding: "utf8" });
