import type { Browser, BrowserContext } from "playwright-core";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { chromiumPath, launchChromium } from "../support/chromium";
import { holdSockets } from "./sockets";
import { startDemo } from "./start";
import { eventually, Tab } from "./tab";

describe.skipIf(!chromiumPath)("the small apps", { timeout: 90_000 }, () => {
  let demo: Awaited<ReturnType<typeof startDemo>>;
  let browser: Browser;

  const fromServer = async (path: string) => (await fetch(`${demo.url}/api/${path}`)).json();

  beforeAll(async () => {
    await Promise.all([
      startDemo().then((started) => (demo = started)),
      launchChromium().then((launched) => (browser = launched)),
    ]);
    await demo.patch("control/conditions", { latency: 50, failureRate: 0, rateLimit: 0 });
  });

  afterAll(async () => {
    await Promise.all([browser?.close(), demo?.stop()]);
  });

  describe.each(["Vue", "Svelte"])("%s", (name) => {
    let context: BrowserContext;
    let tab: Tab;

    const titles = () => tab.rows.locator(".title").allTextContents();
    const heading = () => tab.page.locator("article h1").allTextContents();

    beforeEach(async () => {
      context = await browser.newContext({ viewport: { width: 1280, height: 720 } });
      // The socket causes refetches of its own, which would hide a missing invalidation.
      await holdSockets(context);
      tab = await Tab.open(context, `${demo.url}/${name.toLowerCase()}/`);
      await tab.rows.first().waitFor();
    });

    afterEach(async () => {
      await context.close();
      expect(tab.complaints).toEqual([]);
      expect(demo.output()).not.toMatch(/error|\[warning\]/i);
    });

    test("the list shows the open issues page by page, and the switcher names the app", async () => {
      const first = await fromServer("issues?status=open");
      const second = await fromServer(`issues?status=open&before=${first.next}`);
      const all = [...first.items, ...second.items].map(({ title }) => title);
      await eventually(titles).toEqual(all.slice(0, first.items.length));
      await tab.button("Load more").click();
      await eventually(titles).toEqual(all);

      const current = tab.page.locator("#panel a[aria-current]");
      expect(await current.innerText()).toBe(name);
      expect(await current.evaluate((link: HTMLAnchorElement) => link.pathname)).toBe(
        new URL(tab.page.url()).pathname,
      );
    });

    test("a hovered issue is prefetched, and its page sends no second request", async () => {
      const requests = () => tab.requests.filter((request) => request === "GET issues/238");
      const issue = await fromServer("issues/238");
      expect(requests()).toHaveLength(0);
      const response = tab.page.waitForResponse("**/api/issues/238");
      await tab.link("#238").hover();
      await (await response).finished();
      await tab.link("#238").click();
      await eventually(heading).toEqual([issue.title]);

      // The same component follows a new id. By then a second request would have been seen.
      await tab.link("Blocked by").click();
      await eventually(heading).toEqual([(await fromServer(`issues/${issue.blockedBy}`)).title]);
      expect(requests()).toHaveLength(1);
    });

    test("the form creates an issue, and the list and the count refresh", async () => {
      const { open } = await fromServer("issues/counts");
      const count = () => tab.page.locator(".top .badge").innerText();
      await eventually(count).toBe(String(open));

      const title = `Tea & <b>biscuits</b> run out in ${name}`;
      await tab.createIssue(title);
      // Only the server's list has its number.
      await tab.rows.filter({ hasText: title }).and(tab.page.locator("[href]")).waitFor();
      await eventually(async () => (await titles()).filter((each) => each === title)).toEqual([
        title,
      ]);
      await eventually(count).toBe(String(open + 1));
    });

    test("a refusal shows in the form, which can then be corrected", async () => {
      tab.expectedStatuses = [422];
      const { title } = await fromServer("issues/7");
      await tab.createIssue(title);
      const refusal = tab.page.locator("form").getByRole("alert");
      expect(await refusal.innerText()).toBe("#7 already has that title.");
      expect(await tab.page.getByLabel("Title").inputValue()).toBe(title);

      const corrected = `Corrected in ${name}`;
      await tab.page.getByLabel("Title").fill(corrected);
      await tab.button("Create issue").click();
      await tab.rows.filter({ hasText: corrected }).and(tab.page.locator("[href]")).waitFor();
    });

    test("an issue created offline waits in the outbox, and is sent later", async () => {
      const title = `Written offline in ${name}`;
      const waiting = tab.page.getByRole("list", { name: "Outbox" }).getByText(title);
      await tab.page.locator("#offline").check();
      await tab.createIssue(title);
      await waiting.waitFor();
      await eventually(titles).toContain(title);
      expect(tab.sent("POST")).toEqual([]);

      await tab.page.locator("#offline").uncheck();
      await tab.rows.filter({ hasText: title }).and(tab.page.locator("[href]")).waitFor();
      await waiting.waitFor({ state: "detached" });
    });
  });
});
