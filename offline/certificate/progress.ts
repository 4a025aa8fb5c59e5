import type { BuildProgress } from "../build-options.ts";
import type { TaskRunner } from "../tasks/tasks.ts";

const QUIET_MILLISECONDS = 5000;

/** Announces the certificate, and returns a runner that tells how many corners are done whenever a while has passed. */
export function announceCertificate(runner: TaskRunner, onProgress: (progress: BuildProgress) => void): TaskRunner {
  onProgress({ stage: "certificate" });
  let [corners, last] = [0, performance.now()];
  return {
    get concurrency(): number {
      return runner.concurrency;
    },
    run: async (kind, input) => {
      const output = await runner.run(kind, input);
      if (kind !== "corner") return output;
      corners++;
      if (performance.now() - last >= QUIET_MILLISECONDS) {
        last = performance.now();
        onProgress({ stage: "certificate", corners });
      }
      return output;
    },
    close: () => runner.close(),
  };
}
