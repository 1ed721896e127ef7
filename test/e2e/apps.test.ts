import type { Browser, BrowserContext } from "playwright-core";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { chromiumPath, launchChromium } from "../support/chromium";
import { holdSockets } from "./sockets";
import { startDemo } from "./start";
import { eventually, Tab } from "./tab";

const apps = ["react", "angular"];

// A socket's opening and its messages cause refetches, so tests that count those reads hold it back.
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
    await demo.patch("control/conditions", { latency: 50, failureRate: 0, rateLimit: 0 });
  });

  afterEach(async () => {
    await context.close();
    expect(tabs.flatMap((tab) => tab.complaints)).toEqual([]);
    expect(demo.output()).not.toMatch(/error/i);
  });

  test("a write refreshes the list, and a refused one keeps the form", async () => {
    await holdSockets(context);
    const tab = await openList();
    const count = tab.page.locator(".top .badge");
    const before = Number(await count.innerText());
    expect(tab.sent("GET issues/counts")).toHaveLength(1);

    const title = "Tea & <b>biscuits</b> run out";
    await tab.createIssue(title);
    await eventually(() => tab.rows.first().innerText()).toContain(title);
    await eventually(() => count.innerText()).toBe(String(before + 1));

    tab.expectedStatuses = [422];
    await tab.createIssue(title);
    // The outbox shows the refusal too, until the form has discarded the write.
    const refusal = tab.page.locator("form").getByRole("alert");
    expect(await refusal.innerText()).toMatch(/already has that title/);
    await eventually(() => tab.page.getByRole("alert").count()).toBe(1);
    expect(await tab.page.getByLabel("Title").inputValue()).toBe(title);
  });

  test("a hovered or focused link opens with no loading state and no second request", async () => {
    await holdSockets(context);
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

  test("the panel shows dedupe, cache and throttle at work, and the devtools open", async () => {
    const tab = await openList();
    await tab.socketOpened();
    expect(await tab.experiment("Read 50 times")).toMatch(/\n1 sent, 0 failed/);
    expect(await tab.experiment("Read 50 times")).toMatch(/\n0 sent, 0 failed/);
    expect(tab.sent("GET issues/search")).toHaveLength(1);
    await eventually(() => tab.total("joined")).toBeGreaterThanOrEqual(49);
    await eventually(() => tab.total("cached")).toBeGreaterThanOrEqual(50);

    const report = await tab.experiment("Force 30");
    const [, seconds, sent] = /in (\S+) s\n(\d+) sent, 0 failed/.exec(report)!.map(Number);
    expect(sent).toBeGreaterThan(0);
    expect(sent).toBeLessThanOrEqual(seconds! + 1);
    await eventually(async () => (await tab.total("sent")) - tab.requests.length).toBe(0);

    await tab.button("Open Headgate devtools").click();
    await eventually(() => tab.page.getByRole("list", { name: "Entries" }).innerText()).toContain(
      "issues/counts",
    );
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
    expect(report).toMatch(/^200 calls in \S+ s\n200 sent, 0 failed, 0 got a 429/);
    expect(new Set(tab.requests.filter((request) => /^GET issues\/\d+$/.test(request))).size).toBe(
      200,
    );
    expect(tab.statuses).not.toContain(429);
  });

  test("scrolling loads every page once, and they are all there on coming back", async () => {
    await holdSockets(context);
    const tab = await openList();
    expect(await tab.rows.count()).toBe(20);
    await tab.button("Closed").click();
    await eventually(async () => {
      await tab.page.keyboard.press("End");
      return tab.rows.count();
    }).toBe(48);
    expect(new Set(await tab.rows.allInnerTexts()).size).toBe(48);
    expect(await tab.button("Load more").count()).toBe(0);

    await tab.button(/\d Open/).click();
    await tab.link("#240").waitFor();
    await tab.button("Closed").click();
    await eventually(() => tab.rows.count()).toBe(48);
    expect(tab.requests.filter((request) => request.includes("status=closed"))).toHaveLength(3);
  });

  test("search waits for a pause in typing, and keeps the old results meanwhile", async () => {
    await holdSockets(context);
    const tab = await openList();
    const search = tab.page.getByRole("searchbox");
    const titles = () => tab.page.locator("[aria-label=Results] .title").allInnerTexts();
    await search.fill("calendar");
    await eventually(() => tab.rows.first().innerText()).toMatch(/^Calendar/);
    const earlier = await titles();
    const release = await tab.hold("GET", /issues\/search/);
    // The page does the typing, so that a slow machine cannot put a pause between two keys.
    await search.evaluate(async (input: HTMLInputElement) => {
      for (const key of " undo") {
        document.execCommand("insertText", false, key);
        await new Promise((resolve) => setTimeout(resolve, 20));
      }
      input.blur();
    });
    await eventually(() => tab.sent("GET issues/search").at(-1)).toContain("undo");
    expect(await titles()).toEqual(earlier);
    release();
    await eventually(titles).toEqual(["Calendar needs an undo"]);
    expect(tab.sent("GET issues/search")).toHaveLength(2);

    await search.fill("a&status=closed");
    await tab.page.getByText("No open issue matches.").waitFor();
  });

  test("an edit shows before the server answers, and is taken back if it is refused", async () => {
    await holdSockets(context);
    const tab = await open("issues/238");
    tab.expectedStatuses = [422];
    const status = () => tab.page.locator("article .badge").first().innerText();
    const release = await tab.hold("PATCH", /issues\/238/);
    await tab.button("Close issue").click();
    await eventually(status).toBe("Closed");
    release();
    // The outbox shows the refusal too, until the page has discarded the write.
    const refusal = tab.page.locator("article").getByRole("alert");
    expect(await refusal.innerText()).toMatch(/^Close #235 first/);
    await eventually(() => tab.page.getByRole("alert").count()).toBe(1);
    await eventually(status).toBe("Open");

    await tab.link("Blocked by #235").click();
    await tab.page.getByText("#235, opened").waitFor();
    expect(await tab.page.getByRole("alert").count()).toBe(0);
    await tab.button("Close issue").click();
    await eventually(() => tab.sent("GET issues/counts")).toHaveLength(2);
    expect(await status()).toBe("Closed");
    await tab.link("All issues").click();
    await tab.link("#237").waitFor();
    expect(await tab.link("#235").count()).toBe(0);
    await demo.patch("api/issues/235", { status: "open" });
  });

  test("files upload with real progress, and a failed one can be retried", async () => {
    const tab = await open("issues/230");
    const attached = () => tab.page.locator("[aria-label=Attachments] li").allInnerTexts();
    const progress = await tab.record("progress");
    await tab.button("Upload samples").click();
    await tab.page.locator("li", { hasText: "heap.bin" }).getByText("Cancel").click();
    await eventually(attached).toHaveLength(3);
    expect((await attached()).sort().join().replace(/\s+/g, " ")).toBe(
      "console.log 6.0 MB,recording.webm 16.0 MB,trace.json 9.0 MB",
    );
    const partial = (await progress()).filter((text) => /^recording.webm 0\./.test(text));
    expect(partial.length).toBeGreaterThanOrEqual(2);

    tab.expectedStatuses = [503];
    await tab.slide("Failure rate", 100);
    const file = { name: "<i>a&b.txt", mimeType: "text/plain", buffer: Buffer.alloc(2000) };
    await tab.page.getByLabel("Choose files").setInputFiles(file);
    await tab.button("Retry").waitFor();
    await tab.slide("Failure rate", 0);
    await tab.button("Retry").click();
    await eventually(async () => (await attached()).at(-1)).toMatch(/^<i>a&b.txt\s+2 kB$/);
    await eventually(() => tab.page.locator("[aria-label=Uploads] li").count()).toBe(0);
  });

  test("the live feed shows what others do, over one connection", async () => {
    const tab = await open("activity");
    await tab.page.getByText("Live", { exact: true }).waitFor();
    await demo.patch("api/issues/220", { status: "closed" });
    await demo.patch("api/issues/220", { status: "open" });
    await eventually(() => tab.page.locator('main a[href="#/issues/220"]').allInnerTexts()).toEqual(
      [expect.stringMatching(/^Reopened/), expect.stringMatching(/^Closed/)],
    );
    expect(tab.sent("GET activity")).toHaveLength(1);
  });

  test("a reload in an outage shows the stored list, and a failed read can be tried again", async () => {
    const tab = await openList();
    tab.expectedStatuses = [503];
    // Storage is written in the background: wait for the list, the counts and seven assignees.
    await eventually(() => tab.storedEntries()).toBe(9);
    await tab.slide("Failure rate", 100);
    await tab.page.reload();
    await eventually(() => tab.rows.count()).toBe(20);

    await tab.page.evaluate(() => (location.hash = "/issues/240"));
    await eventually(() => tab.page.getByRole("alert").allInnerTexts()).toEqual([
      expect.stringContaining("The server is having trouble."),
    ]);
    await tab.slide("Failure rate", 0);
    await tab.button("Try again").click();
    await tab.page.getByText("#240, opened").waitFor();
  });

  test("a tab of the other app shares the cache, and follows a write", async () => {
    await holdSockets(context);
    const first = await openList();
    await first.page.locator(".top .badge").waitFor();
    await eventually(() => first.storedEntries()).toBe(9);
    const second = await openList(apps.find((other) => other !== app));
    await second.page.locator(".top .badge").waitFor();
    expect(second.requests).toEqual([]);

    await first.createIssue("Written in the first tab");
    for (const tab of [first, second]) {
      await eventually(() => tab.rows.first().innerText()).toContain("Written in the first tab");
    }
  });
});
