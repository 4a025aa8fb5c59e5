import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

/** These replace modules, or count the memories or collections of their process. The others share warm processes, which saves a minute. */
const ISOLATED = [
  "kernels/memory",
  "kernels/spare-workspaces",
  "online/bounds/claims",
  "offline/files/access",
  "online/controller",
  "online/compensator/runner",
].map((name) => `test/${name}.test.ts`);

export default defineConfig({
  test: {
    maxWorkers: Math.max(2, availableParallelism() - 1),
    testTimeout: 240_000,
    hookTimeout: 240_000,
    projects: [
      { extends: true, test: { name: "shared", include: ["test/**/*.test.ts"], exclude: ISOLATED, isolate: false } },
      { extends: true, test: { name: "isolated", include: ISOLATED } },
    ],
  },
});
