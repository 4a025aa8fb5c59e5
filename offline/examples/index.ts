import { join } from "node:path";
import { RbdareError } from "../../src/errors.ts";
import { quote, suggest } from "../../src/io/messages.ts";
import type { Problem } from "../../src/model/problem.ts";
import type { Sparse } from "../../src/sparse/sparse.ts";
import { makeDirectory, writeAtomically, writeMatrix } from "../files.ts";
import { defineProblem } from "../load-problem.ts";
import { chain } from "./chain.ts";
import { type Example, keepInMemory } from "./example.ts";
import { heat } from "./heat.ts";
import { tracking } from "./tracking.ts";

export const EXAMPLE_NAMES = ["tracking", "heat", "chain"] as const;

export type ExampleName = (typeof EXAMPLE_NAMES)[number];

export interface ExampleOptions {
  /** Interior points along a side (default 40 for tracking, 30 for heat), or masses of the chain (default 50). */
  readonly grid?: number;
}

const EXAMPLES: Readonly<Record<ExampleName, Example>> = { tracking, heat, chain };

function findExample(name: ExampleName): Example {
  if (EXAMPLE_NAMES.includes(name)) return EXAMPLES[name];
  throw new RbdareError("invalid-argument", `unknown example ${quote(`${name}`)}${suggest(`${name}`, EXAMPLE_NAMES)}`);
}

export async function exampleProblem(name: ExampleName, options?: ExampleOptions): Promise<Problem> {
  const example = findExample(name);
  return defineProblem(example.describe(options?.grid ?? example.defaultGrid, keepInMemory));
}

/** Writes problem.yaml and its matrices into `directory`, which is created if need be. Returns the YAML file's path. */
export async function writeExample(name: ExampleName, directory: string, options?: ExampleOptions): Promise<string> {
  const { comments, defaultGrid, describe } = findExample(name);
  const files = new Map<string, Sparse>();
  const description = describe(options?.grid ?? defaultGrid, (stem, matrix) => {
    files.set(`${stem}.mtx`, matrix);
    return `${stem}.mtx`;
  });

  const { Document, isScalar, visit } = await import("yaml");
  const indent = (comment: string): string => comment.replace(/^/gm, " ");
  const document = new Document(description);
  document.commentBefore = indent(comments.title);
  visit(document, {
    Collection: (_, node, ancestors) => {
      node.flow = ancestors.length > 3;
    },
    Pair: (_, { key }, ancestors) => {
      const comment = ancestors.length === 2 && isScalar(key) && comments[key.value as keyof typeof comments];
      if (comment) Object.assign(key, { commentBefore: indent(comment), spaceBefore: true });
    },
  });

  await makeDirectory(directory);
  for (const [file, matrix] of files) await writeMatrix(join(directory, file), matrix);
  const path = join(directory, "problem.yaml");
  await writeAtomically(
    path,
    new TextEncoder().encode(document.toString({ lineWidth: 0, flowCollectionPadding: false })),
  );
  return path;
}
