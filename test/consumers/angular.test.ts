import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { chromiumPath } from "../support/chromium";
import { visitOrdersApp } from "./support/browser";
import { clientFiles, install } from "./support/project";

describe("an Angular CLI app", () => {
  let built: { files: string; output: string };
  beforeAll(async () => {
    const { folder, run } = await install("angular", ...clientFiles);
    built = { files: join(folder, "dist/app/browser"), output: await run("npm", ["run", "build"]) };
  });

  it("compiles ahead of time with strict templates, without a warning", () => {
    expect(built.output).toContain("generation complete");
    expect(built.output).not.toMatch(/warn/i);
  });

  it.skipIf(!chromiumPath)("reads, writes and pages in Chromium", () =>
    visitOrdersApp(built.files),
  );
});
