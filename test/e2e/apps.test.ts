import type { Browser, BrowserContext } from "playwright-core";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { chromiumPath, launchChromium } from "../support/chromium";
import { startDemo } from "./start";
import { eventually, Tab } from "./tab";

const apps = ["react", "angular"];

describe.skipIf(!chromiumPath).each(apps)("the %s demo", { timeout: 90_000 }, (app) => {
  let demo: Awaited<ReturnType<typeof startDemo>>;
  let browser: Browser;
  let context: BrowserContext;
  let tabs: Tab[];

  async function open(route = "", framework = app) {
    const tab = await Tab.open(context, `${demo.url}/${framework}/#/${route}`);
    tabs.push(tab);
    return tab;
  }

  async function openList(framework = app) {
    const tab = await open("", framework);
    await tab.rows.first().waitFor();
    return tab;
  }

  async function patch(path: string, body: object) {
    const response = await fetch(`${demo.url}/${path}`, {
      method: "PATCH",
      body: JSON.stringify(body),
    });
    expect(response.status).toBe(200);
  }

  // Each app has a server of its own, so that both start from the same issues.
  beforeAll(async () => {
    await Promise.all([
      startDemo().then((started) => (demo = started)),
      launchChromium().then((launched) => (browser = launched)),
    ]);
  });

  afterAll(async () => {
    await Promise.all([browser?.close(), demo?.stop()]);
  });

  beforeEach(async () => {
    tabs = [];
    context = await browser.newContext({ viewport: { width: 1280, height: 720 } });
    await patch("control/conditions", { latency: 50, failureRate: 0, rateLimit: 0 });
  });

  afterEach(async () => {
    await context.close();
    expect(tabs.flatMap((tab) => tab.complaints)).toEqual([]);
    expect(demo.output()).not.toMatch(/error/i);
  });

  test("a write refreshes the list, and a refused one keeps the form", async () => {
    const tab = await openList();
    const count = tab.page.locator(".top .badge");
    const before = Number(await count.innerText());
    expect(tab.sent("GET issues/counts")).toHaveLength(1);

    const title = "Tea & <b>biscuits</b> run out";
    await tab.createIssue(title);
    await eventually(() => tab.rows.first().innerText()).toContain(title);
    await eventually(() => count.innerText()).toBe(String(before + 1));

    tab.expectedStatuses = [409];
    await tab.createIssue(title);
    expect(await tab.page.getByRole("alert").innerText()).toMatch(/already has that title/);
    expect(await tab.page.getByLabel("Title").inputValue()).toBe(title);
  });

  test("a hovered or focused link opens with no loading state and no second request", async () => {
    const tab = await openList();
    const notices = await tab.record(".notice");
    for (const [id, reach] of [
      [239, "hover"],
      [237, "focus"],
    ] as const) {
      const link = tab.link(`#${id}`);
      const cached = await tab.total("cached");
      const response = tab.page.waitForResponse(`**/api/issues/${id}`);
      await link[reach]();
      await (await response).finished();
      // A repeat that the cache answers shows that the page has taken the response in.
      await eventually(async () => {
        await link.dispatchEvent("pointerover");
        await link.dispatchEvent("pointerenter");
        await tab.page.waitForTimeout(100);
        return tab.total("cached");
      }).toBeGreaterThan(cached);
      await (reach === "hover" ? link.click() : tab.page.keyboard.press("Enter"));
      await tab.page.getByText(`#${id}, opened`).waitFor();
      await tab.link("All issues").click();
      await link.waitFor();
      expect(tab.requests.filter((request) => request === `GET issues/${id}`)).toHaveLength(1);
    }
    expect(await notices()).toEqual([]);

    // The same watch does see a page that was not prefetched.
    await tab.page.evaluate(() => (location.hash = "/issues/100"));
    await eventually(notices).toEqual(["Loading…"]);
  });

  test("the panel shows dedupe, cache and throttle at work", async () => {
    const tab = await openList();
    expect(await tab.experiment("Read 50 times")).toMatch(/: 1 sent, 0 failed/);
    expect(await tab.experiment("Read 50 times")).toMatch(/: 0 sent, 0 failed/);
    expect(tab.sent("GET issues/search")).toHaveLength(1);
    await eventually(() => tab.total("joined")).toBeGreaterThanOrEqual(49);
    await eventually(() => tab.total("cached")).toBeGreaterThanOrEqual(50);

    const report = await tab.experiment("Force 30");
    const [, seconds, sent] = /in (\S+) s: (\d+) sent, 0 failed/.exec(report)!.map(Number);
    expect(sent).toBeGreaterThan(0);
    expect(sent).toBeLessThanOrEqual(seconds! + 1);
    await eventually(async () => (await tab.total("sent")) - tab.requests.length).toBe(0);
  });

  test("calls are refused locally while the server fails, and resume when it heals", async () => {
    const tab = await openList();
    tab.expectedStatuses = [503];
    /** How many of the next 25 calls or so are refused, and how many reach the network. */
    async function sample() {
      const [calls, refused, sent] = [
        await tab.total("calls"),
        await tab.total("refused"),
        tab.requests.length,
      ];
      await eventually(() => tab.total("calls")).toBeGreaterThan(calls + 25);
      return { refused: (await tab.total("refused")) - refused, sent: tab.requests.length - sent };
    }

    await tab.button("Steady traffic").click();
    expect((await sample()).refused).toBe(0);

    await tab.slide("Failure rate", 100);
    await eventually(sample).toSatisfy(({ refused, sent }) => refused >= 20 && sent <= 5);
    expect(await tab.page.locator('#chart .refused:not([height="0"])').count()).toBeGreaterThan(0);

    await tab.slide("Failure rate", 0);
    await eventually(sample).toSatisfy(({ refused, sent }) => refused === 0 && sent >= 20);
    expect(tab.statuses.at(-1)).toBe(204);
  });

  test("Send 200 finishes under the server's rate limit with no 429", async () => {
    const tab = await openList();
    await tab.slide("Latency", 0);
    await tab.slide("Rate limit", 60);
    const report = await tab.experiment("Send 200");
    expect(report).toMatch(/^200 calls in \S+ s: 200 sent, 0 failed, 0 got a 429/);
    expect(new Set(tab.requests.filter((request) => /^GET issues\/\d+$/.test(request))).size).toBe(
      200,
    );
    expect(tab.statuses).not.toContain(429);
  });
});
