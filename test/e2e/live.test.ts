import type { Browser, BrowserContext } from "playwright-core";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { chromiumPath, launchChromium } from "../support/chromium";
import { holdSockets } from "./sockets";
import { startDemo } from "./start";
import { eventually, Tab } from "./tab";

const apps = ["react", "angular"];
const READS = /api\/issues/;

describe.skipIf(!chromiumPath).each(apps)("the %s demo, live", { timeout: 90_000 }, (app) => {
  let demo: Awaited<ReturnType<typeof startDemo>>;
  let browser: Browser;
  const tabs: Tab[] = [];

  /** Opens the app in a browser that shares nothing with the others. */
  async function open(route = "", given?: BrowserContext): Promise<Tab> {
    const tab = await Tab.open(
      given ?? (await browser.newContext()),
      `${demo.url}/${app}/#/${route}`,
    );
    tabs.push(tab);
    await tab.page.locator(".avatar[title]").first().waitFor();
    return tab;
  }

  const rowStatus = (tab: Tab, id: number): Promise<string | null> =>
    tab.link(`#${id}`).locator(".dot").getAttribute("aria-label");
  const pageStatus = (tab: Tab): Promise<string> =>
    tab.page.locator("article .badge").first().innerText();
  const openCount = async (tab: Tab): Promise<number> =>
    Number(await tab.page.locator(".top .badge").innerText());

  async function search(tab: Tab, text: string): Promise<void> {
    await tab.page.getByRole("searchbox").fill(text);
    await tab.page.locator("[aria-label=Results] li").first().waitFor();
  }

  beforeAll(async () => {
    [demo, browser] = await Promise.all([startDemo(), launchChromium()]);
    await demo.patch("control/conditions", { latency: 50, rateLimit: 0 });
  });

  afterAll(async () => {
    await Promise.all([browser?.close(), demo?.stop()]);
  });

  afterEach(async () => {
    await Promise.all(browser.contexts().map((context) => context.close()));
    expect(tabs.splice(0).flatMap((tab) => tab.complaints)).toEqual([]);
    expect(demo.output()).not.toMatch(/error/i);
  });

  test("the assignees of all rows load in one request, and an issue's page needs no other", async () => {
    const context = await browser.newContext();
    // Each read waits for IndexedDB and a lock before it joins the batch. A loaded machine slows
    // those down, so the batch's timer is slowed down too.
    await context.addInitScript(() => {
      const start = setTimeout;
      Object.assign(window, {
        setTimeout: (callback: () => void, delay = 0) => start(callback, delay * 50),
      });
    });
    const tab = await open("", context);
    await eventually(() => tab.page.locator(".avatar[title]").count()).toBe(17);
    expect(tab.sent("GET users")).toHaveLength(1);
    expect(tab.sent("GET users")[0]!.match(/id=/g)).toHaveLength(7);

    await tab.link("#239").click();
    await tab.page.locator("article").getByTitle("Assigned to Bo Lindqvist").waitFor();
    expect(tab.sent("GET users")).toHaveLength(1);
  });

  test("a closed issue shows in every list and in another browser, before any refetch", async () => {
    const [mine, theirs] = [await open(), await open()];
    const count = await openCount(theirs);
    for (const tab of [mine, theirs]) {
      await tab.socketOpened();
      await search(tab, "date picker");
      await tab.link("#240").click();
      await tab.button("Close issue").waitFor();
    }
    const releases = [await mine.hold("GET", READS), await theirs.hold("GET", READS)];

    await Promise.all([
      mine.page.waitForResponse((response) => response.request().method() === "PATCH"),
      mine.button("Close issue").click(),
    ]);
    for (const tab of [theirs, mine]) {
      await eventually(() => pageStatus(tab)).toBe("Closed");
      // The plain list. "All issues" would return to the search.
      await tab.link(/^Issues/).click();
      expect(await rowStatus(tab, 240)).toBe("closed");
      await search(tab, "date picker");
      expect(await rowStatus(tab, 240)).toBe("closed");
    }

    for (const release of releases) release();
    for (const tab of [mine, theirs]) {
      await eventually(() => tab.link("#240").count()).toBe(0);
      await eventually(() => openCount(tab)).toBe(count - 1);
      expect(tab.sent("GET changes")).toHaveLength(1);
      await tab.page.getByRole("searchbox").fill("");
      await tab.button(/\d Closed/).click();
      // The stale open list has a closed #240 too, and may still show. Only the closed list has #236.
      await tab.link("#236").waitFor();
      expect(await rowStatus(tab, 240)).toBe("closed");
    }

    await theirs.hold("GET", READS);
    await mine.button("Reopen “Date picker loses focus").click();
    await eventually(() => rowStatus(theirs, 240)).toBe("open");
  });

  test("nothing is lost before the socket opens, or while it reconnects", async () => {
    const context = await browser.newContext();
    const sockets = await holdSockets(context);
    const tab = await open("issues/239", context);
    await demo.patch("api/issues/239", { status: "closed" });
    expect(await pageStatus(tab)).toBe("Open");
    sockets.release();
    await eventually(() => pageStatus(tab)).toBe("Closed");

    await sockets.cut();
    await demo.patch("api/issues/239", { status: "open" });
    expect(await pageStatus(tab)).toBe("Closed");
    sockets.release();
    await eventually(() => pageStatus(tab)).toBe("Open");
  });

  test("the Offline switch cuts the socket, and the list catches up afterwards", async () => {
    const tab = await open();
    await tab.socketOpened();
    await tab.page.getByRole("switch", { name: "Offline" }).check();
    await demo.patch("api/issues/237", { status: "closed" });
    // Time for a message to arrive, if the socket were still open.
    await tab.page.waitForTimeout(300);
    expect(await rowStatus(tab, 237)).toBe("open");
    await tab.page.getByRole("switch", { name: "Offline" }).uncheck();
    await eventually(() => tab.link("#237").count()).toBe(0);
    await eventually(() => tab.sent("GET changes")).toHaveLength(2);
  });
});
