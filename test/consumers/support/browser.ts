import type { Page } from "playwright-core";
import { expect } from "vitest";
import { launchChromium } from "../../support/chromium";
import { serveApi } from "./api";

/** Gives `use` a page, and fails if any tab logs a warning or an error, or reaches beyond `origin`. */
export async function withPage(origin: string, use: (page: Page) => Promise<void>) {
  const browser = await launchChromium();
  const complaints: string[] = [];
  try {
    const context = await browser.newContext({ baseURL: origin });
    context.on("weberror", (error) => complaints.push(error.error().message));
    context.on("console", (message) => {
      if (["error", "warning"].includes(message.type())) complaints.push(message.text());
    });
    context.on("request", (request) => {
      if (new URL(request.url()).origin !== origin) complaints.push(`Fetched ${request.url()}`);
    });
    await use(await context.newPage());
  } finally {
    await browser.close();
    expect.soft(complaints).toEqual([]);
  }
}

/** Waits until the elements that match `selector` have exactly these texts. */
export const expectTexts = (page: Page, selector: string, texts: string[]) =>
  expect.poll(() => page.locator(selector).allInnerTexts()).toEqual(texts);

/** The Vite and the Angular app are the same app, so one visit tests either build. */
export async function visitOrdersApp(folder: string) {
  const api = await serveApi(folder);
  await withPage(api.url, async (page) => {
    await page.goto("/");
    await expectTexts(page, "li", ["Tea: open", "Coffee for anyone: open"]);
    await expectTexts(page, "h1", ["2 orders"]);
    expect(api.requests.splice(0)).toEqual(["GET /orders 200"]);

    await page.getByText("Add").click();
    await expectTexts(page, "li", ["Tea: open", "Coffee for anyone: open", "Zoë & <b>: open"]);
    await expectTexts(page, "h1", ["3 orders"]);
    expect(api.requests.splice(0)).toEqual(["POST /orders 201", "GET /orders 200"]);

    for (const item of ["Tea", "Coffee for anyone", "Tea"]) {
      await page.locator("li").getByText(item).click();
      await expectTexts(page, "h2", [item]);
    }
    expect(api.requests.splice(0)).toEqual(["GET /orders/1 200", "GET /orders/2 200"]);

    await page.getByText("Archive").click();
    await expectTexts(page, "output", ["1,2"]);
    await page.getByText("More").click();
    await expectTexts(page, "output", ["1,2,3,4"]);
    expect(api.requests.splice(0)).toEqual(["GET /archive 200", "GET /archive?page=2 200"]);

    // A second tab finds the order in IndexedDB, and its write reaches the first.
    const tab = await page.context().newPage();
    await tab.goto("/");
    await expectTexts(tab, "h1", ["3 orders"]);
    await tab.locator("li").getByText("Tea").click();
    await expectTexts(tab, "h2", ["Tea"]);
    expect(api.requests).not.toContain("GET /orders/1 200");
    await tab.getByText("Add").click();
    await expectTexts(tab, "h1", ["4 orders"]);
    await expectTexts(page, "h1", ["4 orders"]);
  }).finally(api.close);
}
