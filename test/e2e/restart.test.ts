import { describe, expect, test } from "vitest";
import { chromiumPath } from "../support/chromium";
import { setUpDemo } from "./fixture";
import { startDemo } from "./start";
import { eventually } from "./tab";

describe.skipIf(!chromiumPath)("a restart of the demo's server", { timeout: 180_000 }, () => {
  const demo = setUpDemo();

  // One test for all the apps, since a restart builds them again.
  test("its lost issues show neither after a reload nor on a page left open", async () => {
    const { url } = demo.server;
    const body = JSON.stringify({ title: "Lost", description: "", label: "bug" });
    await fetch(`${url}/api/issues`, { method: "POST", body });
    const lists = [await demo.open("react"), await demo.open("angular")];
    for (const tab of lists) await tab.link("#241").waitFor();
    await eventually(() => lists[0]!.storedEntries()).toBe(9);
    const pages = [];
    for (const app of ["react", "angular", "vue", "svelte"]) {
      const tab = await demo.open(app, "issues/241");
      tab.expectedStatuses = [404];
      await tab.page.getByText("#241, opened").waitFor();
      if (["react", "angular"].includes(app)) await tab.page.getByText("None yet").waitFor();
      pages.push(tab);
    }

    await demo.server.stop();
    demo.server = await startDemo(new URL(url).port);
    expect(demo.server.url).toBe(url);

    for (const tab of lists) {
      await tab.page.reload();
      expect.soft(await tab.rows.first().getAttribute("href")).toBe("#/issues/240");
      expect.soft(await tab.page.locator(".top .badge").innerText()).toBe("192");
    }
    demo.sockets.release();
    for (const tab of pages) {
      await tab.page.getByText("There is no such issue.").first().waitFor();
      await eventually(() => tab.page.locator("article").count()).toBe(0);
    }
  });
});
