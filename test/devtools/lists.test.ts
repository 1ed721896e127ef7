import type { Page } from "playwright-core";
import { describe, expect, it } from "vitest";
import { chromiumPath } from "../support/chromium";
import { eventually, usePage } from "./browser";

declare global {
  /** What the client gets in place of a server's response. */
  var answer: () => Response | Promise<Response>;
  var finish: (response: Response) => void;
  var secretChecks: number;
}

describe.skipIf(!chromiumPath)("the lists of the devtools", { timeout: 60_000 }, () => {
  let page: Page;
  usePage((opened) => (page = opened));

  const button = (name: string) => page.getByRole("button", { name, exact: true });
  const tab = (name: string) => page.getByRole("tab", { name }).click();
  const row = (text: string | RegExp) => page.locator(".row", { hasText: text });
  const status = () => page.locator(".status").textContent();
  const details = () => page.locator(".details").innerText();
  const focused = () => page.locator(".root :focus").allTextContents();

  const mount = (maxCalls?: number) =>
    page.evaluate((maxCalls) => {
      globalThis.answer = () => Response.json({ item: "Tea" });
      globalThis.secretChecks = 0;
      globalThis.client = new headgate.Headgate("/api", { fetch: async () => answer() }).use([
        headgate.cachePlugin({ staleTime: 600_000 }),
        headgate.invalidationPlugin(),
      ]) as never;
      headgate.mountDevtools(client, { open: true, maxCalls, isSecret: () => void secretChecks++ });
    }, maxCalls);
  const holdAnswers = () =>
    page.evaluate(() => {
      globalThis.answer = () => new Promise((resolve) => (globalThis.finish = resolve));
    });
  const answerWith = async (status: number) => {
    await eventually(() => page.evaluate(() => !!globalThis.finish)).toBe(true);
    await page.evaluate((status) => {
      finish(Response.json({}, { status }));
      globalThis.finish = undefined!;
    }, status);
  };
  const read = (route: string, count: number) =>
    page.evaluate(
      async ({ route, count }) => {
        for (let id = 0; id < count; id++) await client.api(`${route}/:id`).GET({ params: { id } });
      },
      { route, count },
    );

  it.each([
    ["Refetch", "a reader"],
    ["Refetch", "no reader"],
    ["Invalidate", "a reader"],
  ])("shows the error of %s on an entry with %s, until it loads", async (action, reader) => {
    await mount(2);
    await page.evaluate(async (reader) => {
      const input = { params: { token: "secret-1" } };
      await client.api("vaults/:token").GET(input);
      if (reader === "no reader") return;
      headgate.observeRead(client, (api) => api("vaults/:token").GET(input)).subscribe(() => {});
    }, reader);
    await row("vaults").click();
    await holdAnswers();
    await button(action).click();
    expect(await status()).toMatch(/^Refetching|readers load it again/);
    await answerWith(500);
    await eventually(status).toContain(
      "Could not refetch /vaults/••••••: the server answered 500.",
    );
    // The error outlasts its call's place in the timeline.
    await page.evaluate(() => [1, 2].forEach(() => client.invalidate("other")));
    await row(/^failed/).click();
    expect(await details()).toMatch(/Failed at .* \(http\): the server answered 500\..*"Tea"/s);
    expect(await page.locator(".root").innerHTML()).not.toContain("secret-");

    await button(action).click();
    await answerWith(200);
    await eventually(status).toContain("Refetched /vaults/••••••.");
    expect(await details()).not.toMatch(/failed/i);
    await page.evaluate(() => {
      const later = performance.now() + 10_000;
      performance.now = () => later;
    });
    await eventually(status).toBe("");
  });

  it("does not tell the next user how a refetch ended", async () => {
    await mount();
    await read("alice", 1);
    await row("alice").click();
    await holdAnswers();
    await button("Refetch").click();
    await page.evaluate(() => client.reset());
    await tab("Timeline");
    expect(await status()).toBe("");
  });

  it.each([20, 1000])("keeps a selected call in focus and sight, with maxCalls %i", async (max) => {
    await mount(max);
    await read("first", 1);
    await tab("Timeline");
    await row("first").click();
    await read("later", 250);
    await row("later/249").waitFor();
    expect(await focused()).toEqual([expect.stringContaining("/first/0")]);
    expect(await details()).toContain("/first/0");
    expect(await page.locator(".row").count()).toBe(Math.min(max, 200) + 1);
    const list = (await page.locator(".list").boundingBox())!;
    const { y, height } = (await row("first").boundingBox())!;
    expect(y).toBeGreaterThanOrEqual(list.y);
    expect(y + height).toBeLessThanOrEqual(list.y + list.height + 1);

    await page.keyboard.press("ArrowUp");
    await read("last", 1);
    await row("last/0").waitFor();
    expect(await row("first").count()).toBe(0);
    expect(await focused()).toEqual([expect.stringContaining("/later/")]);
  });

  it("keeps a focused call, and a selected one that stops matching the search", async () => {
    await mount(3);
    await read("first", 1);
    await tab("Timeline");
    await row("first").focus();
    await read("later", 5);
    await row("later/4").waitFor();
    expect(await focused()).toEqual([expect.stringContaining("/first/0")]);

    await holdAnswers();
    await page.evaluate(() => void client.api("slow").GET());
    await page.getByRole("searchbox").fill("in flight");
    await row("slow").click();
    await answerWith(200);
    await row(/^200.*slow/).waitFor();
    expect(await focused()).toEqual([expect.stringContaining("/slow")]);
  });

  it("hides a secret in a selected invalidation after its call has gone", async () => {
    await mount(3);
    await page.evaluate(() =>
      client.api("vaults/:token").PUT({ params: { token: "secret-1" }, invalidate: "self" }),
    );
    await tab("Timeline");
    await row(/^invalidate/).click();
    await read("later", 5);
    await row("later/4").waitFor();
    expect(await details()).toContain("vaults/••••••");
  });

  it("keeps the focus in the panel when the button that had it goes", async () => {
    await mount();
    await read("first", 1);
    await tab("Timeline");
    await row("first").click();
    await button("Show entry").focus();
    await page.evaluate(() => client.clearCache());
    await row("dropped").waitFor();
    expect(await focused()).toEqual([expect.stringContaining("/first/0")]);
  });

  it("does work for the rows that it shows, and not for all 10,000 entries", async () => {
    await mount();
    await button("Close").click();
    await read("orders", 10_000);
    await button("Open Headgate devtools").click();
    expect(await page.getByRole("tab", { name: "Entries" }).textContent()).toBe("Entries 10000");
    for (const [term, rows] of [
      ["orders", 200],
      ["orders/9876", 1],
      ["", 200],
    ] as const) {
      // Each redaction of an entry asks `isSecret`, and parsing a key runs a regular expression.
      const work = await page.getByRole("searchbox").evaluate((input: HTMLInputElement, term) => {
        const { exec } = RegExp.prototype;
        let matches = 0;
        RegExp.prototype.exec = function (text) {
          matches++;
          return exec.call(this, text);
        };
        globalThis.secretChecks = 0;
        input.value = term;
        input.dispatchEvent(new Event("input", { bubbles: true }));
        RegExp.prototype.exec = exec;
        return { secretChecks, matches };
      }, term);
      expect(work.secretChecks).toBeLessThan(1000);
      expect(work.matches).toBeLessThan(10_000);
      expect(await page.locator(".row").count()).toBe(rows);
    }
    await tab("Timeline");
    await row("orders/9999").click();
    await button("Show entry").click();
    expect(await focused()).toEqual([expect.stringMatching(/^stored.*orders\/9999/)]);
    expect(await page.locator(".row").count()).toBe(201);
  });
});
