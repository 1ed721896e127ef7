import type { Browser, BrowserContext } from "playwright-core";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { chromiumPath, launchChromium } from "../support/chromium";
import { holdSockets } from "./sockets";
import { startDemo } from "./start";
import { eventually, Tab } from "./tab";

const apps = ["react", "angular"];

describe.skipIf(!chromiumPath).each(apps)("the %s demo, offline", { timeout: 90_000 }, (app) => {
  const otherApp = apps.find((other) => other !== app);
  let demo: Awaited<ReturnType<typeof startDemo>>;
  let browser: Browser;
  let context: BrowserContext;
  let tabs: Tab[];

  async function openList(framework = app): Promise<Tab> {
    const tab = await Tab.open(context, `${demo.url}/${framework}/#/`);
    tabs.push(tab);
    await tab.rows.first().waitFor();
    await eventually(() => tab.storedEntries()).toBeGreaterThanOrEqual(9);
    return tab;
  }

  /** Chromium logs a warning if the Offline switch cuts a socket that is still connecting. */
  async function open(): Promise<Tab> {
    const tab = await openList();
    await tab.socketOpened();
    return tab;
  }

  const setOffline = (tab: Tab, isOffline: boolean): Promise<void> =>
    tab.page.getByRole("switch", { name: "Offline" }).setChecked(isOffline);
  const writesSent = (): string[] =>
    tabs.flatMap(({ requests }) => requests).filter((request) => !request.startsWith("GET"));

  async function waiting(tab: Tab): Promise<string[]> {
    const texts = await tab.page.locator(".outbox li").allInnerTexts();
    return texts.map((text) => text.replace(/\s+/g, " "));
  }

  /** Records each state of the rows whose title has `text`, such as `"#241 open, new closed"`. */
  async function watchRows(tab: Tab, text: string): Promise<() => Promise<string[]>> {
    const states = await tab.page.evaluateHandle((text) => {
      const states: string[] = [];
      function look(): void {
        const state = [...document.querySelectorAll("main a.row")]
          .filter((row) => row.textContent.includes(text))
          .map(
            (row) =>
              `${row.querySelector("small")!.textContent} ${row.firstElementChild!.ariaLabel}`,
          )
          .join(", ");
        if (state !== states.at(-1)) states.push(state);
      }
      const everything = { subtree: true, childList: true, attributes: true, characterData: true };
      new MutationObserver(look).observe(document.body, everything);
      look();
      return states;
    }, text);
    return () => states.jsonValue();
  }

  beforeAll(async () => {
    [demo, browser] = await Promise.all([startDemo(), launchChromium()]);
    await demo.patch("control/conditions", { latency: 100, rateLimit: 0 });
  });

  afterAll(async () => {
    await Promise.all([browser?.close(), demo?.stop()]);
  });

  beforeEach(async () => {
    tabs = [];
    context = await browser.newContext({ viewport: { width: 1280, height: 800 } });
  });

  afterEach(async () => {
    await context.close();
    const complaints = tabs.flatMap((tab) => tab.complaints);
    expect(complaints.filter((text) => !text.includes("net::ERR_"))).toEqual([]);
  });

  test("writes show after a reload and in a second tab, and arrive once, in order", async () => {
    // A late message of an issue's creation would show it as open until the next one.
    await holdSockets(context);
    const first = await openList();
    await setOffline(first, true);
    await first.createIssue("Kept <b>open</b>");
    await first.rows.first().waitFor();
    await first.createIssue("Shut at once");
    await first.button("Close “Shut at once”").click();
    await first.button("Close “Date picker loses focus").click();
    await eventually(() => waiting(first)).toHaveLength(4);

    await first.page.reload();
    const second = await openList(otherApp);
    const watched = [];
    for (const tab of [first, second]) {
      expect(await tab.page.getByRole("switch").isChecked()).toBe(true);
      await eventually(() => waiting(tab)).toEqual([
        "Create “Kept <b>open</b>” Waiting",
        "Create “Shut at once” Waiting",
        "Close “Shut at once” Waiting",
        "Close #240 Waiting",
      ]);
      await tab.button("Reopen “Shut at once”").waitFor();
      const titles = ["Kept", "Shut", "Date picker loses focus"];
      watched.push(await Promise.all(titles.map((title) => watchRows(tab, title))));
    }
    expect(writesSent()).toEqual([]);

    await setOffline(second, false);
    for (const tab of [first, second]) {
      await eventually(() => waiting(tab)).toEqual([]);
      await eventually(() => tab.button("Reopen “").count()).toBe(0);
    }
    for (const [kept, shut, old] of watched) {
      expect(await kept!()).toEqual(["new open", "#241 open"]);
      expect((await shut!()).join()).toMatch(/^new closed,(#242 closed,)?$/);
      expect(await old!()).toEqual(["#240 closed", ""]);
    }
    expect(writesSent().sort()).toEqual([
      "PATCH issues/240",
      "PATCH issues/242",
      "POST issues",
      "POST issues",
    ]);
  });

  test("a refused write shows the server's reason, and can be retried or discarded", async () => {
    const tab = await open();
    tab.expectedStatuses = [422];
    const title = await tab.link("#239").locator(".title").innerText();
    await setOffline(tab, true);
    await tab.page.locator("li", { hasText: "#238" }).getByRole("button").click();
    await tab.createIssue(title);
    await eventually(() => tab.rows.count()).toBe(21);
    await setOffline(tab, false);
    const refusals = [
      "Close #238 Failed Close #235 first: it blocks this issue. Retry Discard",
      `Create “${title}” Failed #239 already has that title. Retry Discard`,
    ];
    await eventually(() => waiting(tab)).toEqual(refusals);
    await eventually(() => tab.rows.count()).toBe(20);
    expect(await tab.button("Reopen “").count()).toBe(0);

    await tab.page.reload();
    await eventually(() => waiting(tab)).toEqual(refusals);
    await tab.link("#238").waitFor();
    await tab.button("Discard").last().click();
    await demo.patch("api/issues/235", { status: "closed" });
    await tab.button("Retry").first().click();
    await eventually(() => waiting(tab)).toEqual([]);
    await eventually(() => tab.link("#238").count()).toBe(0);
  });

  test("a form that is refused online can be corrected, and leaves nothing behind", async () => {
    const tab = await open();
    tab.expectedStatuses = [422];
    await tab.createIssue(" ");
    await tab.page.locator("form").getByText("A title needs").waitFor();
    await tab.page.getByLabel("Title").fill("Corrected");
    await tab.button("Create issue").click();
    await tab.link("Corrected").waitFor();
    await eventually(() => waiting(tab)).toEqual([]);
  });

  test("an issue whose answer is lost is created once, and never shows twice", async () => {
    const tab = await open();
    await setOffline(tab, true);
    await tab.createIssue("Answer lost");
    await tab.button("Close “Answer lost”").waitFor();
    const states = await watchRows(tab, "Answer lost");
    let isLosing = true;
    await context.route("**/api/issues", async (route) => {
      const response = await route.fetch();
      await (isLosing ? route.abort() : route.fulfill({ response }));
    });
    await setOffline(tab, false);
    await eventually(() => tab.sent("POST issues").length).toBeGreaterThan(0);

    // A list that has the real issue arrives while the temporary one still waits.
    await eventually(async () =>
      (await fetch(`${demo.url}/api/issues?status=open`)).text(),
    ).toContain("Answer lost");
    await tab.button("Open Headgate devtools").click();
    await tab.button("/issues?status=open").click();
    await tab.button(/^Refetch$/).click();
    await tab.page.locator(".details", { hasText: "Answer lost" }).waitFor();
    isLosing = false;
    await tab.page.getByRole("tab", { name: "Outbox" }).click();
    await tab.page.evaluate(() => dispatchEvent(new Event("online")));
    await eventually(() => waiting(tab)).toEqual([]);
    await eventually(states).toEqual(["new open", expect.stringMatching(/^#\d+ open$/)]);
  });

  test("the switch cuts the live feed, and the browser's own offline mode works too", async () => {
    const tab = await open();
    await tab.link("Activity").click();
    const feed = (): Promise<string> => tab.page.locator("main [role=status]").innerText();
    await eventually(feed).toBe("Live");
    await setOffline(tab, true);
    await eventually(feed).toBe("Offline");
    await setOffline(tab, false);
    await eventually(feed).toBe("Live");

    await context.setOffline(true);
    await tab.createIssue("Really offline");
    await tab.button("Close “Really offline”").waitFor();
    await context.setOffline(false);
    await tab.link("Really offline").waitFor();
  });
});
