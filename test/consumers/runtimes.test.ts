import { build } from "esbuild";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { chromiumPath } from "../support/chromium";
import { findProgram } from "../support/programs";
import { withPage } from "./support/browser";
import { expectMainJob, expectProgram, formats } from "./support/main-job";
import { install, type Project } from "./support/project";

describe.for([20, 22])("the main job in Node %i", (major) => {
  const variable = `NODE${major}`;
  const isCurrent = process.versions.node.startsWith(`${major}.`);
  let node = process.env[variable] || (isCurrent ? process.execPath : undefined);
  const purpose = `it fetches Node ${major}, unless ${variable} names one`;
  const micromamba = node ? undefined : findProgram(["micromamba"], "MICROMAMBA_PATH", purpose);
  const missing = !node && !micromamba;

  let project: Project;
  beforeAll(async () => {
    project = await install("job");
    if (!node) {
      const prefix = join(project.folder, "node");
      const source = ["--override-channels", "-c", "conda-forge", `nodejs=${major}`];
      await project.run(micromamba!, ["create", "-y", "-p", prefix, ...source]);
      node = join(prefix, "bin/node");
    }
    expect(await project.run(node, ["--version"])).toMatch(new RegExp(`^v${major}\\.`));
  });

  it.skipIf(missing).each(formats)("runs from %s", (file) => expectProgram(project, node!, file));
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
