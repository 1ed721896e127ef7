import { describe, expect, onTestFinished, test } from "vitest";
import { chromiumPath } from "../support/chromium";
import { serve } from "../support/loopback";
import { setUpDemo } from "./fixture";
import { eventually, type Tab } from "./tab";

const uploads = (tab: Tab) => tab.page.locator("[aria-label=Uploads] li");
const attached = (tab: Tab) => tab.page.locator("[aria-label=Attachments] .title").allInnerTexts();

describe.skipIf(!chromiumPath)("an issue's page", { timeout: 90_000 }, () => {
  const demo = setUpDemo();

  test.each(["react", "angular", "vue", "svelte"])(
    "%s: an issue is blocked only while its blocker is open",
    async (app) => {
      await demo.server.patch("api/issues/225", { status: "open" });
      const tab = await demo.open(app, "issues/228");
      const text = () => tab.page.locator("article .link").innerText();
      await eventually(text).toBe("Blocked by #225");
      await demo.server.patch("api/issues/225", { status: "closed" });
      demo.sockets.release();
      await eventually(text).toBe("Depends on #225, which is closed");
    },
  );

  describe.each([
    ["react", 10],
    ["angular", 20],
  ])("%s", (app, id) => {
    test("a refusal shows after a double click, and after a later write", async () => {
      const tab = await demo.open(app, "issues/238");
      tab.expectedStatuses = [422];
      const refusals = () => tab.page.locator("article").getByRole("alert").allInnerTexts();
      const saved = () => tab.page.locator(".outbox").waitFor({ state: "detached" });

      let release = await tab.hold("PATCH", /issues\/238/);
      await tab.button("Close issue").dblclick({ delay: 50 });
      await eventually(() => tab.sent("PATCH")).toHaveLength(1);
      release();
      await eventually(refusals).toEqual(["Close #235 first: it blocks this issue."]);
      await saved();
      expect(tab.sent("PATCH")).toHaveLength(1);

      release = await tab.hold("PATCH", /issues\/238/);
      await tab.button("Close issue").press("Enter");
      await tab.button("Reopen issue").press("Enter");
      await eventually(() => tab.page.locator(".outbox li").count()).toBe(2);
      expect(await refusals()).toEqual([]);
      release();
      await saved();
      await eventually(refusals).toEqual(["Close #235 first: it blocks this issue."]);
    });

    test("uploads and their failures are still there after leaving the issue", async () => {
      const tab = await demo.open(app, `issues/${id}`);
      const mend = await tab.fail("POST", /name=bad/);
      const release = await tab.hold("POST", /name=slow/);
      await tab.upload("slow.txt");
      await tab.upload("bad.txt");
      await eventually(() => uploads(tab).count()).toBe(2);

      await tab.page.evaluate(() => (location.hash = "/issues/5"));
      await tab.page.getByText("#5, opened").waitFor();
      await tab.page.getByText("None yet").waitFor();
      expect(await uploads(tab).count()).toBe(0);

      await tab.page.goBack();
      await tab.page.getByRole("progressbar", { name: "slow.txt" }).waitFor();
      expect(await uploads(tab).getByRole("alert").innerText()).toBe("That did not work.");
      mend();
      await tab.button("Retry").click();
      await eventually(() => attached(tab)).toEqual(["bad.txt"]);
      release();
      await eventually(() => attached(tab)).toEqual(["bad.txt", "slow.txt"]);
      expect(await uploads(tab).count()).toBe(0);
    });

    test("an upload whose bytes have all been sent has no Cancel", async () => {
      const tab = await demo.open(app, `issues/${id + 1}`);
      // It takes the bytes, and never answers.
      const silent = await serve((request) => request.resume());
      onTestFinished(() => silent.close());
      await tab.page.route(/name=gone/, (route) => route.continue({ url: silent.url }));
      await tab.upload("gone.txt");
      const bar = tab.page.getByRole("progressbar");
      await eventually(() => bar.evaluate((bar: HTMLProgressElement) => bar.position)).toBe(1);
      expect(await tab.button("Cancel").count()).toBe(0);
      expect(await uploads(tab).innerText()).toContain("Saving");
    });

    test("a file that arrives although it was cancelled is listed", async () => {
      const tab = await demo.open(app, `issues/${id + 2}`);
      await tab.page.getByText("None yet").waitFor();
      const onOpen = tab.page.waitForResponse(/\/files$/);
      demo.sockets.release();
      await onOpen;
      await tab.page.route(/name=late/, () => {});
      await tab.upload("late.txt");
      await eventually(() => tab.sent("POST")).toHaveLength(1);
      const refetch = tab.page.waitForResponse(/\/files$/);
      await tab.button("Cancel").click();
      await refetch;
      // As when the bytes were already in the network's buffers.
      const url = `${demo.server.url}/api/issues/${id + 2}/files?name=late.txt`;
      await fetch(url, { method: "POST", body: "late" });
      await eventually(() => attached(tab)).toEqual(["late.txt"]);
    });
  });
});
