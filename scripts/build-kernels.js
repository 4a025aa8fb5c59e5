// Compiles each kernel set of src/kernels/assembly twice: to WebAssembly with SIMD, and without SIMD to plain
// JavaScript. Both go into one generated TypeScript module, with the types of the exported functions.
import { existsSync, mkdirSync, readdirSync, renameSync, statSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const source = fileURLToPath(new URL("../src/kernels/assembly/", import.meta.url));
const target = fileURLToPath(new URL("../src/kernels/generated/", import.meta.url));

/** A kernel set is a file `core.ts` or `NAME-set.ts`. */
const sets = readdirSync(source).filter((file) => file === "core.ts" || file.endsWith("-set.ts"));

async function compile(file, options) {
  const { default: asc } = await import("assemblyscript/asc");
  const outputs = new Map();
  const { error, stderr } = await asc.main(
    [file, "--baseDir", source, "-o", "out.wasm", "--bindings", "raw", "--runtime", "stub", "--importMemory"]
      .concat(["--noExportMemory", "--noAssert", "--use", "abort=", "--optimizeLevel", "3"])
      .concat(options),
    { writeFile: (name, content) => void outputs.set(name, content) },
  );
  if (error) throw new Error(`${file} does not compile:\n${stderr}`);
  return { binary: outputs.get("out.wasm"), declarations: outputs.get("out.d.ts") };
}

/** Inlines the small functions and those with one caller. Inlining loops as well makes the code larger and no faster. */
async function inlineSmall(binary) {
  const { default: binaryen } = await import("assemblyscript/binaryen");
  const module = binaryen.readBinary(binary);
  const { SIMD128, BulkMemory, BulkMemoryOpt, NontrappingFPToInt, SignExt } = binaryen.Features;
  module.setFeatures(SIMD128 | BulkMemory | BulkMemoryOpt | NontrappingFPToInt | SignExt);
  binaryen.setOptimizeLevel(3);
  binaryen.setShrinkLevel(1);
  binaryen.setAlwaysInlineMaxSize(40);
  binaryen.setOneCallerInlineMaxSize(10000);
  module.optimize();
  const result = module.emitBinary();
  module.dispose();
  return result;
}

async function translateToJavaScript(binary) {
  const { default: binaryen } = await import("assemblyscript/binaryen");
  const module = binaryen.readBinary(binary);
  const text = module.emitAsmjs();
  module.dispose();
  return withLoopConditions(
    withoutUnused(text.slice(text.indexOf("function asmFunc("), text.indexOf("\nvar retasmFunc"))),
  );
}

/** Turns `while (1) { if (c) { …; continue } break }` into `while (c) { … }`, from the outside in. */
function withLoopConditions(text) {
  const loop = /^( +)(\S+) : while \(1\) {\n\1 if (.*) {\n((?:\1 {2}.*\n)*)\1 {2}continue \2;\n\1 }\n\1 break \2;\n/gm;
  return text.replace(
    loop,
    (_, indent, label, condition, body) => `${indent}${label} : while ${condition} {\n${withLoopConditions(body)}`,
  );
}

/** Drops what a minifier has to keep: growth of memory, which a workspace does itself, idle casts and unused views. */
function withoutUnused(text) {
  const code = text
    .replace(/^ memory\.grow = .*\n/m, "")
    .replace(/^ function __wasm_memory_\w+\([\s\S]*?^ }\n/gm, "")
    .replace(/^ {2}(\$\w+) = (\1 \| 0|\+\1);\n/gm, "")
    .replaceAll(" | 0) >> ", ") >> ")
    .replace(/\((\$\w+) \| 0\)/g, "($1)")
    .replace(/( (?:<<|>>) \d+| \| 0) \| 0/g, "$1");
  const isUsed = (name) => code.split(new RegExp(`\\b${name}\\b`)).length > 2;
  return code.replace(/^ var ((?:HEAP|Math_)\w+) = .*\n/gm, (line, name) => (isUsed(name) ? line : ""));
}

/** The text that `compile` in src/kernels/arena.ts reads. Most bytes take one character, which gzip likes best. */
function encode(binary) {
  const letter = (digit) => String.fromCharCode(35 + ((digit + 58) % 92));
  const spell = (value) => (value < 89 ? "" : letter(88 + Math.floor(value / 89))) + letter(value % 89);
  return Array.from(binary, (byte) => spell((byte + 3) % 256)).join("");
}

function describeKernels(declarations) {
  const signatures = [...declarations.matchAll(/export function (\w+\(.*\): \w+);/g)].map(([, signature]) =>
    signature.replace(/\): boolean$/, "): number"),
  );
  return `export interface Kernels {\n${signatures.map((signature) => `  ${signature};\n`).join("")}}`;
}

const inputs = [fileURLToPath(import.meta.url), ...readdirSync(source).map((file) => source + file)];
const changed = Math.max(...inputs.map((file) => statSync(file).mtimeMs));
mkdirSync(target, { recursive: true });
for (const file of sets) {
  if (existsSync(target + file) && statSync(target + file).mtimeMs > changed) continue;
  // The core is part of the browser bundle, so its size counts.
  const isLean = file === "core.ts";
  const simd = await compile(file, ["--enable", "simd", "--shrinkLevel", isLean ? "1" : "0"]);
  const plain = await compile(file, ["--shrinkLevel", "1", "--disable", "bulk-memory,nontrapping-f2i,sign-extension"]);
  const binary = isLean ? await inlineSmall(simd.binary) : simd.binary;

  const temporary = `${target}${file}.${process.pid}`;
  writeFileSync(
    temporary,
    `// @ts-nocheck
// Generated by scripts/build-kernels.js from src/kernels/assembly/${file}.
import type { KernelSet } from "../memory.ts";
${describeKernels(simd.declarations)}
${await translateToJavaScript(plain.binary)}
export const kernelSet: KernelSet<Kernels> = { binary: "${encode(binary)}", plain: asmFunc };
`,
  );
  renameSync(temporary, target + file);
}
