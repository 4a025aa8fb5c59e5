// Bundles the command line over the files that tsc wrote for it. Node takes a millisecond to find, read and link each
// module, and a command needs hundreds. Worker threads and the library keep running from tsc's files.
import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const outdir = join(root, "dist/cli");

rmSync(outdir, { recursive: true, force: true });
const { metafile } = await build({
  absWorkingDir: root,
  entryPoints: ["cli/main.ts"],
  outdir,
  chunkNames: "parts/[name]-[hash]",
  // Node need not look for a package.json to learn what such a file is.
  outExtension: { ".js": ".mjs" },
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  // These are optional, or look for files of their own.
  external: ["bullmq", "h5wasm", "ioredis", "msgpackr", "piscina"],
  alias: { "string-width": "./cli/text-width.ts", yaml: "./node_modules/yaml/browser/index.js" },
  // For the CommonJS libraries, which require Node's own modules.
  banner: {
    js: 'import { createRequire as makeRequire } from "node:module"; const require = makeRequire(import.meta.url);',
  },
  minifyWhitespace: true,
  lineLimit: 200,
  metafile: true,
  logLevel: "warning",
});

renameSync(join(outdir, "main.mjs"), join(outdir, "main.js"));

// A part of its own would export nothing but `default`. This is why yaml is taken in its build of ES modules.
for (const { entryPoint } of Object.values(metafile.outputs)) {
  if (metafile.inputs[entryPoint]?.format === "cjs")
    throw new Error(`${entryPoint} is CommonJS, but is loaded by import()`);
}

const libraries = new Set(
  Object.keys(metafile.inputs).flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []),
);
const notices = [...libraries].sort().map((library) => {
  const read = (file) => readFileSync(join(root, library, file), "utf8");
  const { name, version } = JSON.parse(read("package.json"));
  const licence = readdirSync(join(root, library)).find((file) => /^licen[cs]e/i.test(file));
  if (!licence) throw new Error(`${name} has no licence file to go with its bundled code`);
  return `${name} ${version}\n\n${read(licence).trim()}\n`;
});
writeFileSync(join(outdir, "LICENSES.txt"), notices.join("\n\n"));
