import type { Browser, Locator, Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { chromiumPath, launchChromium } from "../support/chromium";
import { serveSite } from "./site";

declare global {
  /** While set, each request waits for it. */
  var gate: Promise<void> | undefined;
  var openGate: () => void;
  var isOffline: boolean;
  var backend: ReturnType<typeof headgate.memoryBackend>;
  var startClient: () => void;
}

describe.skipIf(!chromiumPath)("the outbox in the devtools", { timeout: 60_000 }, () => {
  let site: Awaited<ReturnType<typeof serveSite>>;
  let browser: Browser;
  let page: Page;
  let faults: string[];

  const button = (name: string): Locator => page.getByRole("button", { name, exact: true });
  const tab = (name: string): Promise<void> => page.getByRole("tab", { name }).click();
  const row = (text: string | RegExp): Locator => page.locator(".row", { hasText: text });
  const shows = (text: string | RegExp): Promise<void> =>
    page.locator(".panel").filter({ hasText: text }).waitFor();
  const markup = (): Promise<string> => page.locator(".root").innerHTML();

  beforeAll(async () => {
    [site, browser] = await Promise.all([serveSite(), launchChromium()]);
    page = await browser.newPage({ viewport: { width: 1200, height: 690 } });
    page.setDefaultTimeout(20_000);
    page.on("pageerror", (error) => faults.push(error.message));
  });

  beforeEach(async () => {
    faults = [];
    site.asked.length = 0;
    await page.goto(site.url);
    await page.evaluate(() => {
      globalThis.backend = headgate.memoryBackend();
      globalThis.startClient = () => {
        async function send(url: string, init: RequestInit): Promise<Response> {
          await globalThis.gate;
          if (globalThis.isOffline) throw new TypeError("Failed to fetch");
          return fetch(url, init);
        }
        const routes = { "POST orders": {}, "PUT vaults/:token": {} };
        globalThis.client = headgate
          .createClient({ scope: "ada", fetch: send })
          .use([headgate.outboxPlugin({ backend, routes }), headgate.serialPlugin()]);
        globalThis.unmount = headgate.mountDevtools(client, { open: true });
      };
      startClient();
    });
  });

  afterEach(() => expect(faults).toEqual([]));

  afterAll(async () => {
    await browser?.close();
    await site?.close();
  });

  const closeGate = (): Promise<void> =>
    page.evaluate(() => {
      globalThis.gate = new Promise((resolve) => (globalThis.openGate = resolve));
    });

  it("has no tab for a client without one", async () => {
    await page.evaluate(() => {
      unmount();
      headgate.mountDevtools(headgate.createClient(), { open: true });
    });
    expect(await page.getByRole("tab").allTextContents()).toEqual(["Entries", "Timeline", "Flow"]);
  });

  it("shows failed writes as text, without secrets, and retries or discards them", async () => {
    await page.evaluate(async () => {
      const query = { code: "secret-2", page: 2, filter: { apiKey: "secret-3" } };
      const body = { note: "<img src=x>", password: "secret-4" };
      await client.api("vaults/:token").PUT({ params: { token: "secret-1" }, query, body });
      const fields = new URLSearchParams({ code: "secret-6", kind: "tea" });
      await client.api("vaults/:token").PUT({ params: { token: "secret-5" }, body: fields });
    });
    await tab("Outbox");
    await row(/failed.*PUT \/vaults\/••••••422/)
      .first()
      .click();
    await shows(/Last errorhttp: .*"note": "<img src=x>".*<b>Too cold<\/b>/s);
    expect(await markup()).not.toMatch(/secret-|<img|<b>Too/);
    await button("Retry").click();
    await shows("1 failed");
    await row("failed").click();
    await shows('"kind": "tea"');
    expect(await markup()).not.toContain("secret-");
    await button("Discard").click();
    await shows("The outbox is empty.Discarded PUT /vaults/••••••.");
    expect(site.asked).toHaveLength(3);
  });

  it("drains, explains each kind of call, and shows nothing to the next user", async () => {
    await page.evaluate(() => {
      globalThis.isOffline = true;
      void client.api("orders").POST({ body: { item: "Tea" } });
    });
    await tab("Timeline");
    await row(/queued.*direct/).click();
    await shows("Waits in the outbox. Each attempt is a call");
    await row(/network.*outbox/)
      .last()
      .click();
    await shows("Sent, and failed. The outbox tried a queued write.");

    await page.evaluate(async () => {
      unmount();
      await client.dispose();
      startClient();
    });
    await tab("Outbox");
    await row(/waiting.*POST \/ordersnetwork/).click();
    await page.evaluate(() => client.setScope("bob"));
    await shows("The outbox is empty.");
    expect(await markup()).not.toContain("Tea");
    await page.evaluate(() => client.setScope("ada"));
    await row(/waiting.*network/).waitFor();
    await closeGate();
    await button("Drain").click();
    await row("sending").click();
    await button("Discard").click();
    await shows("That write is being sent");
    await page.evaluate(() => ((globalThis.isOffline = false), openGate()));
    await shows("Nothing is left that can be sent.");
    await tab("Timeline");
    await row("outbox-result").click();
    await shows("Nothing is sent: this call shows the plugins how a queued write ended.");

    await page.evaluate(() => client.api("orders").POST({ body: {} }));
    await row(/200.*direct/).click();
    await shows("Delivered by the outbox.");
  });

  it("explains serial and coalesced writes", async () => {
    await closeGate();
    await page.evaluate(() => {
      for (const text of ["a", "b", "c"]) {
        void client.api("note").PUT({ body: { text }, coalesce: true });
      }
    });
    await tab("Timeline");
    await row("waiting").last().click();
    await shows("Not sent yet, because of the serial plugin. Waits for the earlier writes");
    await page.evaluate(() => openGate());
    await row("shared").click();
    await shows(/Not sent, because of the serial plugin. Coalesced it into call \d+/);
    await row("/note").first().click();
    await shows("Sent. Called directly.");
    expect(site.asked).toHaveLength(2);
  });

  it("shows a fault of the storage", async () => {
    await page.evaluate(() => {
      const cause = new Error("<b>disk</b> full, token=secret-1");
      client.host.emit("outbox-fault", { reason: "failed", cause });
      client.host.emit("outbox-fault", { reason: "corrupt", key: "write:7" });
    });
    await tab("Timeline");
    await row("The outbox's storage failed: <b>disk</b> full, token=••••••").waitFor();
    await tab("Outbox");
    await shows(`The outbox's record "write:7" is corrupt, and is left alone`);
  });

  it("draws 200 of 10,000 writes, and finds any of them", async () => {
    await closeGate();
    await page.evaluate(async () => {
      const queue = (index: number): Promise<void> =>
        new Promise((onQueued) => {
          const isLast = index === 9999;
          const input = { body: { index }, onQueued } as object;
          if (isLast) void client.api("vaults/:token").PUT({ ...input, params: { token: 1 } });
          else void client.api("orders").POST(input);
        });
      await Promise.all(Array.from({ length: 10_000 }, (_, index) => queue(index)));
    });
    await tab("Outbox");
    await shows(/9999 waiting, 1 sending.*9800 more/s);
    expect(await page.locator(".row").count()).toBe(200);
    await page.getByRole("searchbox").fill("vaults");
    expect(await page.locator(".row").count()).toBe(1);
  });
});
