import type { Browser } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { installReact } from "../support/install-react";
import { chromiumPath, launchChromium } from "../support/chromium";
import { root } from "../support/vite";
import { serveSite, textOf, VISITORS, type Variant } from "./site";

const react18 = Object.fromEntries(
  ["react", "react-dom"].map((name) => [name, `${root}test/react18/node_modules/${name}`]),
);

// zone.js patches the whole process, so it comes last.
const variants: [string, Variant][] = [
  ["React 19", { framework: "react" }],
  ["React 18", { framework: "react", alias: react18 }],
  ["zoneless Angular", { framework: "angular" }],
  ["Angular with zones", { framework: "angular", zones: true }],
];

describe.skipIf(!chromiumPath)("two visitors at once", () => {
  let browser: Browser;
  beforeAll(async () => {
    installReact("react18");
    browser = await launchChromium();
  });
  afterAll(() => browser.close());

  async function visit(url: string, visitor: string) {
    const context = await browser.newContext();
    onTestFinished(() => context.close());
    await context.addCookies([{ url, name: "visitor", value: visitor }]);
    const page = await context.newPage();
    const log: string[] = [];
    page.on("console", (message) => log.push(`${message.type()}: ${message.text()}`));
    page.on("pageerror", (error) => log.push(`error: ${error.message}`));
    const response = (await page.goto(url, { waitUntil: "commit" }))!;
    const live = (id: string) => page.locator(`#${id}[data-live=true]`).textContent();
    return { visitor, page, log, response, live };
  }

  test.each(variants)(
    "%s hydrates with no warning and no repeated request",
    async (_, variant) => {
      const site = await serveSite(variant);
      const isStreamed = variant.framework === "react";
      if (!isStreamed) site.releaseOrders();
      const visits = await Promise.all(VISITORS.map((visitor) => visit(site.url, visitor)));

      for (const { visitor, page, live } of visits) {
        expect(await live("profile")).toBe(textOf(visitor, "profile"));
        expect(await page.locator("#waiting").count()).toBe(isStreamed ? 1 : 0);
      }
      // The shell is alive, and only now does the server get the late boundary's data.
      site.releaseOrders();

      for (const { visitor, response, live, log } of visits) {
        expect(await live("orders")).toBe(textOf(visitor, "orders"));
        if (isStreamed) expect(await live("again")).toBe(textOf(visitor, "profile"));
        else await vi.waitFor(() => expect(log.join()).toMatch(/hydrated 1 component/), 20_000);
        const html = await response.text();
        const owners = html.match(/\b(ada|bo)(?=\S+s (profile|orders))/g);
        expect(new Set(owners)).toEqual(new Set([visitor]));
        expect(html).not.toMatch(/SECRET|visitor=/);
      }

      // One request made on purpose shows that the pages are alive, and that any other would be seen.
      for (const { page } of visits) {
        await Promise.all([page.waitForResponse(/api\/orders/), page.click("button")]);
      }
      expect(site.requests.toSorted()).toEqual([
        "browser ada orders",
        "browser bo orders",
        "server ada orders",
        "server ada profile",
        "server bo orders",
        "server bo profile",
      ]);
      expect(visits.flatMap(({ log }) => log).filter((line) => /^(warn|error)/.test(line))).toEqual(
        [],
      );
    },
    120_000,
  );
});
