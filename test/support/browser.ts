import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const onPath = ["chromium", "chromium-browser", "google-chrome"].flatMap((name) =>
  process.env.PATH.split(delimiter).map((directory) => join(directory, name)),
);
const executablePath = process.env.CHROMIUM ?? onPath.find((path) => existsSync(path));

/** Tests that need a browser are skipped without one, except in CI. */
export const noBrowser = !executablePath && !process.env.CI;
if (noBrowser) console.warn("Browser tests are skipped: put chromium on the PATH, or set CHROMIUM to its path.");

export function launchBrowser() {
  if (!executablePath) throw new Error("chromium is not on the PATH, and CHROMIUM is not set");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/** A page, with the list of what it has thrown or logged as an error. */
export async function openPage(browser, url, options = {}) {
  const page = await browser.newPage(options);
  const errors = [];
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  await page.goto(url);
  return { page, errors };
}

/** Serves `files`, a map from a path to [content type, body], on loopback. */
export async function serveFiles(files, headers = {}) {
  const server = createServer((request, response) => {
    const [type, body] = files[request.url] ?? [];
    response.writeHead(body ? 200 : 204, { ...headers, "Content-Type": type ?? "text/plain" }).end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { url: `http://127.0.0.1:${server.address().port}/`, close: () => server.close().closeAllConnections() };
}
