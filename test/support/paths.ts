import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** Found by its package.json, so that the path also holds in a bundle of this file. */
function checkout(directory = dirname(fileURLToPath(import.meta.url))) {
  const found = existsSync(join(directory, "package.json")) || directory === dirname(directory);
  return found ? directory : checkout(dirname(directory));
}

export const root = checkout();

/** Path of a file in the folder of third-party reference data, which lies beside the checkout. */
export const sharedPath = (path) => `${join(root, "../shared")}/${path}`;
