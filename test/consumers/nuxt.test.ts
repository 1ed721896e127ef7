import { beforeAll, describe, expect, it } from "vitest";
import { chromiumPath } from "../support/chromium";
import { expectTexts, withPage } from "./support/browser";
import { findNode } from "./support/node";
import { installApp, testRenderedApp, type App } from "./support/rendered-app";

const node = findNode(22);

// The list's read is not awaited, and the detail page's is.
describe.skipIf(node.missing)("a Nuxt app", () => {
  let app: App;
  beforeAll(async () => {
    const recipes = ["app/composables/headgate.ts", "app/plugins/headgate.ts"];
    app = await installApp("nuxt", await node.install(), recipes);
    await app.npm("run", "build");
  });

  it("passes vue-tsc", () => app.npm("run", "check"));

  describe("in production", () => {
    const server = testRenderedApp(() => app, ".output/server/index.mjs");

    it("renders the error of an awaited read", async () => {
      const html = await (await server().get("/orders/99", "ann")).text();
      expect(html).toContain(">GET /orders/99: the server answered 404</p>");
    });

    describe.skipIf(!chromiumPath)("whose awaited read fails on the server alone", () => {
      // Failures are not serialized, so the two sides differ. The manual says so.
      it("recovers from the mismatch, and shows the data", () =>
        withPage(
          server().origin,
          async (page) => {
            expect(await server().open(page, "/awaited-echo", "ann")).toContain("<p>Failed</p>");
            await expectTexts(page, "h1", ["Hello for ann"]);
          },
          /^Hydration completed but contains mismatches/,
        ));

      it("has no mismatch if the page throws on the error", () =>
        withPage(
          server().origin,
          async (page) => {
            await server().open(page, "/awaited-echo?throw=1", "ann");
            await page.getByText("Home").click();
            await expectTexts(page, "li", ["Tea: open", "Coffee for ann: open"]);
            expect(server().requests).toEqual(["GET /echo/Hello 409", "GET /orders 200"]);
            await server().expectLogged("502");
          },
          /^Failed to load resource: .* 502/,
        ));
    });
  });
});
