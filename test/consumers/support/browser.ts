import type { Page } from "playwright-core";
import { expect } from "vitest";
import { launchChromium } from "../../support/chromium";
import { serveApi } from "./api";

/**
 * Gives `use` pages that share no cookies or storage. It fails if any tab logs a warning or an error
 * other than `expected`, or reaches beyond `origin`.
 */
export async function withPages(
  origin: string,
  count: number,
  use: (pages: Page[]) => Promise<void>,
  expected?: RegExp,
) {
  const browser = await launchChromium();
  const complaints: string[] = [];
  async function openPage() {
    // Many pages share the machine's cores, so they paint less and may take longer.
    const viewport = count > 1 ? { width: 320, height: 200 } : undefined;
    const context = await browser.newContext({ baseURL: origin, viewport });
    context.setDefaultTimeout(30_000 + (count - 1) * 10_000);
    context.on("weberror", (error) => complaints.push(error.error().message));
    context.on("console", (message) => {
      if (expected?.test(message.text())) return;
      if (["error", "warning"].includes(message.type())) complaints.push(message.text());
    });
    context.on("request", (request) => {
      if (new URL(request.url()).origin !== origin) complaints.push(`Fetched ${request.url()}`);
    });
    return context.newPage();
  }
  try {
    await use(await Promise.all(Array.from({ length: count }, openPage)));
  } finally {
    await browser.close();
    expect.soft(complaints).toEqual([]);
  }
}

/** As `withPages`, for one. */
export const withPage = (origin: string, use: (page: Page) => Promise<void>, expected?: RegExp) =>
  withPages(origin, 1, ([page]) => use(page!), expected);

/** A list that gains each call that the browser makes to the API. */
export function watchCalls(page: Page) {
  const calls: string[] = [];
  page.on("request", (request) => {
    const { pathname } = new URL(request.url());
    if (pathname.startsWith("/api/")) calls.push(`${request.method()} ${pathname}`);
  });
  return calls;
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
