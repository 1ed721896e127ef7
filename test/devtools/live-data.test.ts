import type { Browser, Locator, Page } from "playwright-core";
import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { chromiumPath, launchChromium } from "../support/chromium";
import { serveSite } from "./site";

describe.skipIf(!chromiumPath)("live data in the devtools", { timeout: 60_000 }, () => {
  let site: Awaited<ReturnType<typeof serveSite>>;
  let browser: Browser;
  let page: Page;

  const row = (text: string | RegExp): Locator => page.locator(".row", { hasText: text });
  const shown = (): Promise<string> => page.locator(".details").innerText();

  async function choose(text: string | RegExp): Promise<string> {
    await page.getByRole("tab", { name: "Timeline" }).click();
    await row(text).click();
    return shown();
  }

  beforeAll(async () => {
    [site, browser] = await Promise.all([serveSite(), launchChromium()]);
    page = await browser.newPage({ viewport: { width: 1200, height: 690 } });
    page.setDefaultTimeout(20_000);
  });

  beforeEach(async () => {
    await page.goto(site.url);
  });

  afterAll(async () => {
    await Promise.all([browser?.close(), site?.close()]);
  });

  it("explains a batch and its members", async () => {
    await page.evaluate(async () => {
      const batch = headgate.batchPlugin({
        "users/:id": {
          call: (api) => api("users").GET(),
          pick: (_, { params }) => (params.id === 3 ? undefined : params),
        },
      });
      const client = headgate.createClient().use([batch]);
      headgate.mountDevtools(client, { open: true });
      await Promise.all([1, 2, 3].map((id) => client.api("users/:id").GET({ params: { id } })));
    });
    const member = await choose(/batched.*users\/1/);
    expect(member).toMatch(/Part of the batch in call \d+\. Called directly\. Nothing was stored/);
    expect(member).toMatch(/Put it into a batch/);
    expect(member).not.toMatch(/Not sent|in flight/);
    await page.getByRole("button", { name: "Show it" }).click();
    await expect.poll(shown).toContain("Sent. A batch of 3 calls.");
    expect(await choose(/404.*users\/3/)).toMatch(
      /, and failed\.[^]*not in the response to its batch/,
    );
  });

  it("explains a subscription and its reconnection, and names no HTTP status", async () => {
    await page.evaluate(async () => {
      const client = headgate.createClient();
      headgate.mountDevtools(client, { open: true });
      let openings = 0;
      async function* open(): AsyncGenerator<number> {
        yield ++openings;
        if (openings === 1) throw new Error("dropped");
      }
      await new Promise<void>((onReconnect) => {
        const options = { reconnect: { delay: 1 }, onReconnect };
        headgate
          .observeSubscription(client, (api) => api.stream(["prices"], open), options)
          .subscribe(() => {});
      });
    });
    const first = await choose(/opened\s*STREAM.*prices.*mount/);
    expect(first).toMatch(/Streams are never answered from the store[^]*The source connected/);
    expect(first).not.toMatch(/server answered|Status 200|GET/);
    expect(await choose(/prices.*reconnect/)).toContain(
      "The stream had closed, or had failed to open.",
    );
  });
});
