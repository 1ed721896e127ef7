import type { Browser, Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { chromiumPath, launchChromium } from "../support/chromium";
import { playShop } from "./shop";
import { serveSite } from "./site";

describe.skipIf(!chromiumPath)("the devtools panel in Chromium, under a strict policy", () => {
  let site: Awaited<ReturnType<typeof serveSite>>;
  let browser: Browser;
  let page: Page;
  let faults: string[];

  const button = (name: string | RegExp) => page.getByRole("button", { name, exact: true });
  const tab = (name: string) => page.getByRole("tab", { name }).click();
  const rows = () => page.locator(".row");
  const shows = (text: string | RegExp) =>
    page.locator(".view").filter({ hasText: text }).waitFor();
  const markup = () => page.locator(".root").innerHTML();
  const focused = () => page.locator(".root :focus").textContent();
  const open = () => button("Open Headgate devtools").click();
  const timesAsked = (line: string) => site.asked.filter((asked) => asked === line).length;

  async function photograph(path: string) {
    await button("Expand").click();
    await page.locator(".panel").screenshot({ path });
  }

  beforeAll(async () => {
    site = await serveSite();
    browser = await launchChromium();
    page = await browser.newPage({ viewport: { width: 1200, height: 690 } });
    page.on("pageerror", (error) => faults.push(error.message));
    page.on(
      "console",
      (message) => /status of (401|429|503)/.test(message.text()) || faults.push(message.text()),
    );
  });

  beforeEach(async () => {
    faults = [];
    site.asked.length = 0;
    await page.goto(site.url);
    await page.evaluate(() => {
      globalThis.client = headgate.createClient();
      globalThis.unmount = headgate.mountDevtools(client);
    });
  });

  afterEach(() => expect(faults).toEqual([]));

  afterAll(async () => {
    await browser?.close();
    await site?.close();
  });

  it("tells a function's reads apart by their queries, without their secrets", async () => {
    await page.evaluate(async () => {
      for (const query of [{ page: 1 }, { page: 2, pin: 1234 }])
        await client.api.read(["users"], () => [], { query });
    });
    await open();
    expect(await rows().allTextContents()).toEqual(
      expect.arrayContaining([
        expect.stringMatching(/READ.*users\?page=1/),
        expect.stringMatching(/READ.*users\?page=2&pin=/),
      ]),
    );
    expect(await markup()).not.toContain("1234");
  });

  it("finds an entry, invalidates it and sees the refetch", async () => {
    await playShop(page);
    await open();
    await page.getByRole("searchbox").fill("STATUS=open");
    expect(await rows().allTextContents()).toEqual([
      expect.stringMatching(/status=open.*1 reader.*old/),
    ]);
    await rows().click();
    await shows('"version": 2');
    await button("Invalidate").click();
    await shows('"version": 3');
    expect(await focused()).toBe("Invalidate");
    expect(await page.getByRole("status").textContent()).toContain(
      "Invalidated /orders?status=open",
    );
    await button(/Explain call/).click();
    await shows("Sent. A reader's data was invalidated. The stored data had been invalidated.");
  });

  it("refetches an entry without readers only if it can make the same request", async () => {
    await page.evaluate(async () => {
      await client
        .api("orders/:id")
        .GET({ params: { id: "a b" }, query: { tag: ["y", "x"] }, tags: "board" });
      await client.api("me").GET({ headers: { "accept-language": "de" } });
    });
    await open();
    await button(/orders/).click();
    await button("Invalidate the tag board").click();
    await shows("invalidated");
    await button("Refetch").click();
    await shows('"version": 2');
    expect(timesAsked("GET orders/a%20b?tag=y&tag=x")).toBe(2);
    await button(/\/me/).click();
    await button("Refetch").click();
    expect(await page.getByRole("status").textContent()).toContain("Only a reader can refetch");
    expect(timesAsked("GET me")).toBe(1);
  });

  it("says why each call was sent, or not", async () => {
    await playShop(page);
    await open();
    await tab("Timeline");
    const explain = async (row: RegExp, index = 0) => {
      await button(row).nth(index).click();
      return page.locator(".details").innerText();
    };
    expect(await explain(/^cache GET \/products/)).toContain(
      "Not sent, because of the throttle plugin. Held it back",
    );
    expect(await explain(/^cache GET \/orders/)).toContain(
      "because of the cache plugin. Answered with fresh",
    );
    expect(await explain(/^shared/)).toContain(
      "because of the deduplication plugin. Shared the request",
    );
    await button("Show it").click();
    await shows("Sent. Called directly. Nothing was stored.");
    expect(await explain(/orders\/8/)).toContain("Queued it");
    expect(await explain(/stock/)).toMatch(
      /Sent 2 times.*answered 503.*before retry 1.*attempt 2.*answered 200/s,
    );
    // SCREENSHOT=docs/images/devtools.png redraws the manual's picture.
    const path = process.env.SCREENSHOT;
    if (path) await photograph(path);
  });

  it("explains a refreshed token, and invalidates past a persisted copy", async () => {
    await page.evaluate(async () => {
      unmount();
      globalThis.user = "old";
      const own = headgate.createClient({ scope: "ada" }).use([
        headgate.authPlugin({
          token: () => user,
          refresh: async () => void (globalThis.user = "new"),
        }),
        headgate.persistPlugin({ backend: headgate.memoryBackend() }),
      ]);
      headgate.mountDevtools(own, { open: true });
      headgate.observeRead(own, (api) => api("private").GET()).subscribe(() => {});
    });
    await tab("Timeline");
    await button(/^200/).click();
    await shows(/answered 401.*Began to refresh.*renewed.*Sends it again.*answered 200/);
    await button("Show entry").click();
    await button("Invalidate").click();
    await shows('"version": 3');
  });

  it("shows a plugin and an event that it does not know", async () => {
    await page.evaluate(async () => {
      unmount();
      const own = client.use([
        {
          name: "offline",
          setup: (host) => ({
            handle(request) {
              host.emit("outbox" as never, { size: 3, token: "secret-1" } as never, request);
              return headgate.success(1);
            },
          }),
        },
      ]);
      headgate.mountDevtools(own, { open: true });
      await own.api("orders").GET();
    });
    await tab("Timeline");
    await rows().click();
    await shows("because of the offline plugin");
    await shows("size: 3; token: ••••••");
  });

  it("charts queues, learned limits and refusals", async () => {
    await page.evaluate(async () => {
      await Promise.all(
        [1, 2, 3, 4, 5].map((id) => client.api("orders/:id").GET({ params: { id } })),
      );
      for (let count = 0; count < 23; count++) {
        await client.api("down").GET({ retries: 0 });
        if (count % 4 === 3) await client.api("me").GET({ force: true });
      }
    });
    await open();
    await tab("Flow");
    await shows(/Learned limit.*\d+ of 5000 left/);
    await shows(/refusing 9\d%.*down2\d let through[1-3] refused/);
    expect(await page.getByRole("img", { name: /^Queue/ }).getAttribute("aria-label")).toMatch(
      /peak of [5-7]/,
    );
  });

  it("shows what a rate-limited server has taught, and why calls wait", async () => {
    await page.evaluate(async () => {
      unmount();
      const own = new headgate.Headgate("/api").use([
        headgate.rateLimitPlugin({ group: ({ route }) => route.split("/")[0]! }),
        headgate.retryPlugin(),
      ]);
      headgate.mountDevtools(own, { open: true });
      const get = (route: string, length: number) =>
        Array.from({ length }, (_, id) => own.api(`${route}/${id}`).GET());
      void get("search", 8);
      await Promise.all(get("exports", 60));
    });
    await tab("Flow");
    await shows("Calls wait for the server's quota.");
    await shows(/Learned limitrenews in \d+ ssearch, bucket "search"0 of 5 left/);
    await shows(/\d+ attempts rate-limited in the last minute/);
    await shows(/Learned (rate|concurrency)exports/);
    // FLOW_SCREENSHOT=docs/images/devtools-flow.png redraws the manual's picture.
    const path = process.env.FLOW_SCREENSHOT;
    if (path) await photograph(path);
  });

  it("shows a bucket's name as text", async () => {
    await page.evaluate(() =>
      client
        .api("search/markup")
        .GET()
        .then(() => {}),
    );
    await open();
    for (const view of ["Flow", "Timeline"]) {
      await tab(view);
      if (view === "Timeline") await rows().click();
      await shows('bucket "<img src=x><b>bold</b>"');
      expect(await page.locator(".view img").count()).toBe(0);
    }
  });

  it("shows responses as text, cuts large ones short and hides secrets", async () => {
    await page.evaluate(async () => {
      await client.api("markup").GET();
      await client.api("large").GET();
      const input = { params: { resetToken: "secret-8" }, query: { apiKey: "secret-9", page: 1 } };
      await client
        .api("account/:resetToken")
        .GET({ ...input, headers: { authorization: "secret-0" } });
      await client
        .api("account/:resetToken")
        .POST({ ...input, body: { password: "secret-0" }, invalidate: "self" });
    });
    await open();
    await button(/markup/).click();
    await shows("<img src=x onerror=alert(1)><b>bold</b>");
    expect(await page.locator("pre img, pre b").count()).toBe(0);
    await button(/large/).click();
    await shows("… 49001 more");
    await button(/account/).click();
    await shows('"author": "Ada"');
    await shows("?apiKey=••••••&page=1");
    expect(await markup()).not.toContain("secret-");
    await tab("Timeline");
    for (const row of await rows().all()) {
      await row.click();
      expect(await markup()).not.toContain("secret-");
    }
    await page.getByRole("searchbox").fill("secret-9");
    await shows("No call matches.");
  });

  it.each(["reset", "scope", "credentials"])(
    "keeps nothing of the last user after a change by %s",
    async (way) => {
      await page.evaluate(async (way) => {
        unmount();
        globalThis.user = "alice";
        const options = {
          scope: { scope: () => user },
          credentials: { headers: () => ({ authorization: user }) },
        }[way];
        globalThis.client = headgate.createClient(options);
        headgate.mountDevtools(client, { open: true });
        await client.api("users/alice").GET();
      }, way);
      await button(/alice/).click();
      await page.getByRole("searchbox").fill("alice");
      const atOnce = await page.evaluate(async (way) => {
        const late = client.api("users/alice/notes").POST({ invalidate: false });
        globalThis.user = "bob";
        if (way === "reset") client.reset();
        const next = client.api("users/bob").GET();
        const shown = document.querySelector("headgate-devtools")!.shadowRoot!.textContent;
        await Promise.all([late, next]);
        return shown;
      }, way);
      expect(atOnce).not.toContain("alice");
      for (const view of ["Entries", "Timeline", "Flow"]) {
        await tab(view);
        await shows("bob");
        expect(await markup()).not.toContain("alice");
      }
    },
  );

  it("works by keyboard alone, and keeps the focus while calls come in", async () => {
    await playShop(page);
    const press = async (...keys: string[]) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    await press("Tab", "Enter", "ArrowRight");
    expect(await page.getByRole("tab", { selected: true }).textContent()).toContain("Timeline");
    await press("/", "m", "e", "Tab", "Tab", "Tab", "Tab", "ArrowDown", "Home");
    expect(await focused()).toContain("shared");
    await shows("Shared the request");
    await page.evaluate(() =>
      client
        .api("menu")
        .GET()
        .then(() => {}),
    );
    await shows("/menu");
    expect(await focused()).toContain("shared");
    await press("Escape");
    expect(await page.locator(".launcher:focus").count()).toBe(1);
  });

  it("follows the colour scheme unless told otherwise", async () => {
    const background = () =>
      page.locator(".launcher").evaluate((node) => getComputedStyle(node).backgroundColor);
    expect(await background()).toBe("rgb(255, 255, 255)");
    await page.emulateMedia({ colorScheme: "dark" });
    expect(await background()).toBe("rgb(20, 23, 29)");
    await page.evaluate(() => (unmount(), void headgate.mountDevtools(client, { theme: "light" })));
    expect(await background()).toBe("rgb(255, 255, 255)");
    await page.emulateMedia({ colorScheme: "light" });
  });

  it("keeps a bounded history, draws nothing while closed, and leaves nothing behind", async () => {
    const timers = await page.evaluate(async () => {
      await client.api("me").GET();
      let started = 0;
      const original = setTimeout;
      globalThis.setTimeout = ((...values: [() => void]) => (
        started++,
        original(...values)
      )) as never;
      for (let count = 0; count < 1000; count++) await client.api("me").GET();
      globalThis.setTimeout = original;
      return started;
    });
    expect(timers).toBe(0);
    await open();
    expect(await page.getByRole("tab", { name: "Timeline" }).textContent()).toBe("Timeline 200");
    await page.evaluate(() => unmount());
    expect(await page.locator("headgate-devtools").count()).toBe(0);
  });
});
