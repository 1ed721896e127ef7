import { beforeAll, describe, expect, it } from "vitest";
import { chromiumPath } from "../support/chromium";
import { expectTexts, withPage } from "./support/browser";
import { findNode } from "./support/node";
import { installApp, testRenderedApp, type App } from "./support/rendered-app";

const node = findNode(22);

describe.skipIf(node.missing)("a SvelteKit app", () => {
  let app: App;
  beforeAll(async () => {
    app = await installApp("sveltekit", await node.install(), [
      "src/lib/headgate.ts",
      "src/hooks.server.ts",
      "src/hooks.ts",
      "src/routes/+layout.server.ts",
      "src/routes/+layout.svelte",
      "src/routes/+page.server.ts",
    ]);
    await app.npm("run", "build");
  });

  it("passes svelte-check", async () => {
    expect(await app.npm("run", "check")).toMatch(/\b0 errors (and )?0 warnings/i);
  });

  describe("in production", () => {
    const server = testRenderedApp(() => app, "build/index.js");

    it.skipIf(!chromiumPath)("runs a module-level read in the browser alone", () =>
      withPage(server().origin, async (page) => {
        expect(await server().open(page, "/selected", "ann")).toContain("<p>Loading</p>");
        await expectTexts(page, "h1", ["Coffee for ann"]);
        await page.getByText("First").click();
        await expectTexts(page, "h1", ["Tea"]);
        expect(server().requests).toEqual(["GET /orders/2 200", "GET /orders/1 200"]);
      }),
    );
  });
});
