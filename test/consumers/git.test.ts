import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, it } from "vitest";
import { findBrokenLinks } from "../docs/harness/links";
import { readPages } from "../docs/harness/markdown";
import { root } from "../support/vite";
import { expectProgram, formats } from "./support/main-job";
import { createFolder, type Project } from "./support/project";

describe("the last commit, installed from a git URL", () => {
  let project: Project;
  beforeAll(async () => {
    const clone = await createFolder();
    await clone.run("git", ["clone", "--quiet", root, "."]);
    project = await createFolder("job");
    await project.run("npm", ["install", `git+${pathToFileURL(clone.folder)}`]);
  });

  it.each(formats)("runs the main job from %s", (file) =>
    expectProgram(project, process.execPath, file),
  );

  it("holds the manual, and its links resolve", () => {
    const installed = join(project.folder, "node_modules/headgate");
    const pages = readPages(installed);

    expect(pages.map(({ path }) => path)).toContain("docs/README.md");
    expect(pages.flatMap((page) => findBrokenLinks(installed, page))).toEqual([]);
  });
});
