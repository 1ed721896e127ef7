import type { ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import type { Browser, Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { chromiumPath, launchChromium } from "../../support/chromium";
import { serve } from "../../support/loopback";
import { bundlePageScript } from "../../support/page-script";
import type {} from "./support/page";

const patient = { timeout: 20_000, interval: 20 };

describe.skipIf(!chromiumPath)("in Chromium", { timeout: 90_000 }, () => {
  let browser: Browser;
  let script: string;

  beforeAll(async () => {
    script = await bundlePageScript("test/plugins/sharing/support/page.ts");
    browser = await launchChromium();
  });

  afterAll(() => browser?.close());

  /** Opens tabs on a site whose reads wait until the test answers them. */
  async function openSite(count: number, search = "") {
    const api = { version: 0, isDown: false, refreshes: 0, reads: [] as (() => void)[] };
    const reply = (response: ServerResponse, value: unknown, status = 200) =>
      response
        .writeHead(status, { "content-type": "application/json", "cache-control": "no-store" })
        .end(JSON.stringify(value));
    const site = await serve(async (request, response) => {
      const { url, method, headers } = request;
      if (url === "/page.js")
        response.writeHead(200, { "content-type": "text/javascript; charset=utf-8" }).end(script);
      else if (url === "/guarded/refresh") {
        const { token } = JSON.parse(await text(request));
        const isUnused = token === `refresh${api.refreshes++}`;
        reply(
          response,
          { access: "new", refresh: `refresh${api.refreshes}` },
          isUnused ? 200 : 401,
        );
      } else if (url!.startsWith("/guarded"))
        reply(response, 1, headers.authorization === "Bearer new" ? 200 : 401);
      else if (url !== "/api/orders")
        response
          .writeHead(200, { "content-type": "text/html" })
          .end('<script src="/page.js"></script>');
      else if (api.isDown) response.destroy();
      else if (method === "POST") reply(response, ++api.version);
      else api.reads.push(reply.bind(null, response, api.version));
    });
    const context = await browser.newContext();
    onTestFinished(() => context.close().then(site.close));
    const tabs: Page[] = [];
    while (tabs.length < count) {
      tabs.push(await context.newPage());
      await tabs.at(-1)!.goto(`${site.url}/?${search}`);
    }
    return { api, tabs };
  }

  const mount = (page: Page) => page.evaluate(() => void app.orders.subscribe(() => {}));
  const stateOf = (page: Page) =>
    page.evaluate(() => {
      const { data, stale, fetching, error } = app.orders.getSnapshot();
      return { data, stale, fetching, error: error?.kind };
    });
  const allShow = (pages: Page[], state: object) =>
    vi.waitFor(async () => {
      for (const page of pages) expect(await stateOf(page)).toMatchObject(state);
    }, patient);
  const waitForLine = (page: Page, length: number) =>
    vi.waitFor(async () => {
      const { pending = [] } = await page.evaluate(() => navigator.locks.query());
      // Persisting takes locks too.
      expect(pending.filter(({ name }) => name!.includes("sync:"))).toHaveLength(length);
    }, patient);

  it.each(["", "persist"])(
    "three tabs share a request, a write and a sign-out (%s)",
    async (search) => {
      const { api, tabs } = await openSite(3, search);
      const answerOnce = async (index: number) => {
        await waitForLine(tabs[0]!, 2);
        await vi.waitFor(() => api.reads[index]!(), patient);
        await allShow(tabs, { data: index, stale: false, fetching: false });
        expect(api.reads).toHaveLength(index + 1);
      };
      await Promise.all(tabs.map(mount));
      await answerOnce(0);
      await tabs[1]!.evaluate(() => void app.client.api("orders").POST());
      await answerOnce(1);

      await tabs[2]!.evaluate(() => app.client.reset({ refetch: false }));
      await allShow(tabs, { data: undefined, fetching: false });
      api.isDown = true;
      await tabs[0]!.reload();
      await mount(tabs[0]!);
      await allShow([tabs[0]!], { data: undefined, error: "network" });
    },
  );

  it("strands no one when the fetching tab closes", async () => {
    const { api, tabs } = await openSite(3);
    const [leader, ...followers] = tabs as [Page, ...Page[]];
    await mount(leader);
    await vi.waitFor(() => expect(api.reads).toHaveLength(1), patient);
    await Promise.all(followers.map(mount));
    await waitForLine(leader, 2);
    await leader.close();
    await vi.waitFor(() => api.reads[1]!(), patient);
    await allShow(followers, { data: 0 });
    expect(api.reads).toHaveLength(2);
  });

  it("shows stored data, marked stale, after a reload with the API down", async () => {
    const { api, tabs } = await openSite(1, "persist&staleTime=0");
    const tab = tabs[0]!;
    api.version = 7;
    await mount(tab);
    await vi.waitFor(() => api.reads[0]!(), patient);
    await allShow(tabs, { data: 7 });
    await tab.evaluate(() => app.flush());
    api.isDown = true;
    await tab.reload();
    await mount(tab);
    await allShow(tabs, { data: 7, stale: true, fetching: false, error: "network" });
  });

  it("renews an expired token once for 100 calls in each of three tabs", async () => {
    const { api, tabs } = await openSite(3);
    await tabs[0]!.evaluate(
      () => void Object.assign(localStorage, { access: "old", refresh: "refresh0" }),
    );
    for (const tab of tabs)
      await tab.waitForFunction(() => localStorage.getItem("refresh"), null, { polling: 20 });
    const succeeded = tabs.map((tab) =>
      tab.evaluate(async () => {
        const calls = Array.from({ length: 100 }, (_, id) => app.guarded.api(`items/${id}`).GET());
        return (await Promise.all(calls)).filter(({ ok }) => ok).length;
      }),
    );
    expect(await Promise.all(succeeded)).toEqual([100, 100, 100]);
    expect(api.refreshes).toBe(1);
  });
});
