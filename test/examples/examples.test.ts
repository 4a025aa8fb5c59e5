import { cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { build, preview } from "vite";
import { expect, onTestFinished, test } from "vitest";
import { openModel } from "../../offline/index.ts";
import { launchBrowser, noBrowser, openPage } from "../support/browser.ts";
import { rbdare, run } from "../support/commands.ts";
import { root } from "../support/paths.ts";
import { scratchDirectory } from "../support/scratch.ts";

const directory = scratchDirectory();
const examples = join(root, "examples");

// The first, middle and last entry of the gain, by SciPy's solve_discrete_are on the same files.
test.each([
  ["matlab", ["conductivity=1.2", "loss=0.5"], [0.018090737003775535, 0.04179614825654825, 0.024280670026460054]],
  ["scipy", ["dispersion=0.05", "flow=0.8"], [0.015571787556861994, 0.0799273444932233, 0.00029147886405006215]],
])("the files from %s lead to a certified gain", async (name, values, expected) => {
  const [model, file] = [join(directory, `${name}.rbd`), join(directory, `${name}.csv`)];
  await rbdare("build", join(examples, name, "problem.yaml"), "-o", model, "--workers", "0");
  const { status, gainErrorBound } = JSON.parse(await rbdare("query", model, ...values, "--gain", file, "--json"));
  const gain = readFileSync(file, "utf8").split(",").map(Number);
  const errors = [0, gain.length / 2, gain.length - 1].map((state, k) => gain[state] - expected[k]);
  expect(status).toBe("certified");
  expect(Math.hypot(...errors)).toBeLessThanOrEqual(gainErrorBound);
  expect(gainErrorBound).toBeLessThan(1e-3 * Math.hypot(...gain));
});

test("the control loop holds a drifting, unstable plant, and keeps its gain past the range", async () => {
  const output = await run(process.execPath, [join(examples, "drifting-plant.js")]);
  const [, controlled, uncontrolled] = [...output.matchAll(/temperature (\S+), without control (\S+)/g)].at(-1);
  expect(Math.abs(controlled)).toBeLessThan(1e-6);
  expect(Number(uncontrolled)).toBeGreaterThan(2);
  expect(output.match(/new gain/g)).toHaveLength(5);
  expect(output.match(/keeping the gain for heating = 0.00467/g)).toHaveLength(2);
});

test.skipIf(noBrowser)("the Vite page builds with no configuration, and shows the gain that Node gives", async () => {
  const app = join(directory, "vite");
  const filter = (path) => !/(node_modules|dist)$/.test(path);
  for (const name of ["vite", "matlab"])
    cpSync(join(examples, name), join(directory, name), { recursive: true, filter });
  mkdirSync(join(app, "node_modules"));
  symlinkSync(root, join(app, "node_modules/rbdare"));
  const { scripts } = JSON.parse(readFileSync(join(app, "package.json"), "utf8"));
  await run(process.execPath, ["node_modules/rbdare/dist/cli/main.js", ...scripts.model.split(" ").slice(1)], app);

  await build({ root: app, logLevel: "warn" });
  const server = await preview({ root: app, preview: { host: "127.0.0.1", port: 0 } });
  onTestFinished(() => server.close());
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const { page, errors } = await openPage(browser, server.resolvedUrls.local[0]);
  await page.getByLabel("conductivity").press("End");

  const values = { conductivity: 2, loss: 0.6 };
  const result = (await openModel(join(app, "model.rbd"))).query(values);
  const shown = JSON.parse(await page.textContent("pre"));
  expect(shown).toMatchObject({ values, status: "certified" });
  expect(shown.gain).toEqual(Array.from(result.gain().data, (entry) => expect.closeTo(entry, 10)));
  expect(errors).toEqual([]);
});
