import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { main } from "../support/commands.ts";
import { itIsLong } from "../support/long.ts";
import { followPage, followTutorial } from "../support/manual.ts";
import { root } from "../support/paths.ts";
import { scratchDirectory } from "../support/scratch.ts";

function linkedProject() {
  const project = scratchDirectory(onTestFinished);
  mkdirSync(join(project, "node_modules/.bin"), { recursive: true });
  symlinkSync(root, join(project, "node_modules/rbdare"));
  symlinkSync(main, join(project, "node_modules/.bin/rbdare"));
  chmodSync(main, 0o755);
  return project;
}

test("the commands and snippets of the README work", async () => {
  expect((await followPage("README.md", linkedProject())).length).toBeGreaterThan(2);
});

itIsLong("the tutorial leads to a running controller", () => followTutorial(linkedProject()));

test("every link of the manual leads to a file, and to a heading in it", () => {
  const docs = readdirSync(join(root, "docs"), { recursive: true }).map((name) => `docs/${name}`);
  const pages = ["README.md", "CONTRIBUTING.md", ...docs].filter((name) => name.endsWith(".md"));
  const prose = (path) => readFileSync(path, "utf8").replace(/^```[\s\S]*?^```/gm, "");
  const anchors = (path) =>
    [...prose(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\p{L}\p{N} _-]/gu, "")
        .replaceAll(" ", "-"),
    );
  const links = pages.flatMap((page) =>
    [
      ...prose(join(root, page))
        .replace(/`.*?`/g, "")
        .matchAll(/\[[^\]]*\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)/g),
    ].map(([, file, anchor]) => ({ page, target: file ? join(root, dirname(page), file) : join(root, page), anchor })),
  );
  expect(links.length).toBeGreaterThan(80);
  expect(
    links.filter(({ target, anchor }) => !existsSync(target) || (anchor && !anchors(target).includes(anchor))),
  ).toEqual([]);
});
