import { describe, expect, test } from "vitest";
import { seedIssues } from "../../docs/examples/server/seed";
import { chromiumPath } from "../support/chromium";
import { setUpDemo } from "./fixture";
import { eventually, type Tab } from "./tab";

const ids = (tab: Tab) =>
  tab.rows.evaluateAll((rows) => rows.map((row) => row.getAttribute("href")));

/** Asks for pages until `count` rows show. The small apps have no infinite scroll. */
async function loadRows(tab: Tab, count: number) {
  await eventually(() =>
    tab.page.evaluate((count) => {
      const { length } = document.querySelectorAll("main a.row");
      if (length >= count) return length;
      if (document.querySelector("[type=search]")) scrollTo(0, document.body.scrollHeight);
      else document.querySelector<HTMLElement>("main > button")?.click();
      return length;
    }, count),
  ).toBeGreaterThanOrEqual(count);
}

/** Opens the issue in row `index`, and returns by the link and then by the browser. */
async function expectSameOnReturn(tab: Tab, index: number) {
  const row = tab.rows.nth(index);
  await row.evaluate((row) => row.scrollIntoView({ block: "center" }));
  const look = () =>
    tab.page.evaluate((index) => {
      const row = document.querySelectorAll<HTMLAnchorElement>("main a.row")[index];
      return {
        row: row?.hash,
        top: row?.getBoundingClientRect().top,
        search: document.querySelector<HTMLInputElement>("[type=search]")?.value,
        filter: document.querySelector("main [aria-pressed=true]")?.textContent.trim(),
      };
    }, index);
  const before = await look();
  for (const goBack of [() => tab.link("All issues").click(), () => tab.page.goBack()]) {
    await row.click();
    await tab.page.locator("article").waitFor();
    await goBack();
    await eventually(look).toEqual(before);
  }
}

describe.skipIf(!chromiumPath)("the demo's lists", { timeout: 90_000 }, () => {
  const demo = setUpDemo();

  describe.each(["react", "angular", "vue", "svelte"])("%s", (app) => {
    test("going back from an issue restores the scroll position", async () => {
      const tab = await demo.open(app);
      await loadRows(tab, 60);
      await expectSameOnReturn(tab, 49);
    });

    test("Try again repeats what failed: the next page, or a refetch", async () => {
      const tab = await demo.open(app);
      const mendNextPage = await tab.fail("GET", /before=/);
      await tab.button("Load more").dispatchEvent("click");
      await tab.button("Try again").waitFor();
      mendNextPage();
      await tab.button("Try again").dispatchEvent("click");
      await eventually(() => tab.sent("GET issues?")).toHaveLength(3);
      expect(tab.sent("GET issues?").at(-1)).toContain("before=");
      await eventually(() => tab.rows.count()).toBe(40);

      const mendRefetch = await tab.fail("GET", /issues\?/);
      demo.sockets.release();
      await tab.button("Try again").waitFor();
      mendRefetch();
      const sent = tab.sent("GET issues?").length;
      await tab.button("Try again").dispatchEvent("click");
      await eventually(() => tab.sent("GET issues?").length).toBe(sent + 2);
      expect(tab.sent("GET issues?")[sent]).toBe("GET issues?status=open");
      await eventually(() => tab.page.getByRole("alert").count()).toBe(0);
      expect(await tab.rows.count()).toBe(40);
    });
  });

  describe.each(["react", "angular"])("%s", (app) => {
    test("going back from an issue restores the filter and the search", async () => {
      const tab = await demo.open(app);
      const search = tab.page.getByRole("searchbox");
      await tab.button("48 Closed").click();
      await tab.link("#236").waitFor();
      await expectSameOnReturn(tab, 2);

      await search.fill("e ");
      await tab.page.locator("[aria-label=Results] li").first().waitFor();
      await loadRows(tab, 40);
      await expectSameOnReturn(tab, 25);

      await tab.page.reload();
      await tab.page.locator("[aria-label=Results] li").first().waitFor();
      expect(await search.inputValue()).toBe("e ");
      await tab.link(/^Issues/).click();
      await tab.link("#240").waitFor();
      expect(await search.inputValue()).toBe("");
    });

    test("search finds an issue by its number, and every match page by page", async () => {
      const tab = await demo.open(app);
      const search = tab.page.getByRole("searchbox");
      // #236 is closed.
      for (const text of ["238", "#236"]) {
        await search.fill(text);
        await eventually(() => ids(tab)).toEqual([`#/issues/${text.slice(-3)}`]);
      }

      const mend = await tab.fail("GET", /search.*before=/);
      await search.fill("the");
      await eventually(() => tab.rows.count()).toBe(20);
      await tab.rows.last().scrollIntoViewIfNeeded();
      await tab.button("Try again").waitFor();
      mend();
      await tab.button("Try again").click();
      const matches = seedIssues()
        .filter(({ status, title }) => status === "open" && /the/i.test(title))
        .map(({ id }) => `#/issues/${id}`);
      await loadRows(tab, matches.length);
      expect(await ids(tab)).toEqual(matches.reverse());
      expect(await tab.button("Load more").count()).toBe(0);
    });

    test("a slow creation leaves the user on the screen that they moved to", async () => {
      const tab = await demo.open(app);
      const release = await tab.hold("POST", /api\/issues$/);
      const count = tab.page.locator(".top .badge");
      const before = Number(await count.innerText());
      await tab.createIssue(`Slow in ${app}`);
      await eventually(() => tab.sent("POST issues")).toHaveLength(1);
      await tab.link("Activity").click();
      await tab.page.getByRole("heading", { name: "Activity" }).waitFor();
      release();
      await eventually(() => count.innerText()).toBe(String(before + 1));
      await tab.page.locator(".outbox").waitFor({ state: "detached" });
      expect(await tab.page.evaluate(() => location.hash)).toBe("#/activity");
    });
  });
});
