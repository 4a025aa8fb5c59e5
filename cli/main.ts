#!/usr/bin/env node
import { runProgram } from "./program.ts";

// `print` learns of a failed write by itself. A note that cannot be shown must not end a build.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

// Most solves end before V8's inlining has repaid its time in the compiler. The long loops are in the kernels.
if (process.argv[2] === "solve") (await import("node:v8")).setFlagsFromString("--no-turbo-inlining");

await runProgram(process.argv.slice(2));
