import { build } from "esbuild";
import { join } from "node:path";
import { beforeAll, describe, it } from "vitest";
import { chromiumPath } from "../support/chromium";
import { withPage } from "./support/browser";
import { expectMainJob, expectProgram, formats } from "./support/main-job";
import { findNode } from "./support/node";
import { install, type Project } from "./support/project";

describe.for([20, 22])("the main job in Node %i", (major) => {
  const { missing, install: installNode } = findNode(major);
  let node: string;
  let project: Project;
  beforeAll(async () => {
    project = await install("job");
    node = await installNode();
  });

  it.skipIf(missing).each(formats)("runs from %s", (file) => expectProgram(project, node, file));
});

describe.for([
  ["bun", "--no-install"],
  ["deno", "--cached-only", "--allow-net=127.0.0.1", "--allow-env=API_ORIGIN", "--allow-read=."],
])("the main job in %s", ([name, ...flags]) => {
  let project: Project;
  beforeAll(async () => {
    project = await install("job", name!);
  });

  it.each(formats)("runs from %s", (file) =>
    expectProgram(project, join(project.folder, "node_modules/.bin", name!), "run", ...flags, file),
  );
});

describe.skipIf(!chromiumPath)("the main job in a browser worker", () => {
  it("runs from a bundle", async () => {
    const { folder } = await install("job");
    const files = { absWorkingDir: folder, entryPoints: ["worker.mjs"], outfile: "bundle.js" };
    await build({ ...files, bundle: true, format: "esm", platform: "browser" });

    await expectMainJob(async (origin) => {
      let output = "";
      await withPage(origin, async (page) => {
        await page.goto("/");
        output = await page.locator("output:not(:empty)").innerText();
      });
      return output;
    }, folder);
  });
});
