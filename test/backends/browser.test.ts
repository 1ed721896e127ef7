import { readFileSync } from "node:fs";
import { build } from "esbuild";
import type { Browser, BrowserContext, Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { chromiumPath, launchChromium } from "../support/chromium";
import { serve } from "../support/loopback";
import { bundlePageScript } from "../support/page-script";
import { casesFor } from "./support/contract";
import type {} from "./support/page";
import { recipe } from "./support/recipes";

const fixture = (name: string) =>
  readFileSync(new URL(`fixtures/${name}`, import.meta.url), "utf8");

describe.skipIf(!chromiumPath)("in Chromium", () => {
  let site: Awaited<ReturnType<typeof serve>>;
  let browser: Browser;
  let context: BrowserContext;
  let first: Page;

  async function openTab(prepare?: () => void) {
    const page = await context.newPage();
    if (prepare) await page.addInitScript(prepare);
    await page.goto(site.url);
    return page;
  }

  async function openAnother(prepare?: () => void) {
    const page = await openTab(prepare);
    onTestFinished(() => page.close());
    return page;
  }

  const hears = (page: Page, message: string) =>
    page.waitForFunction((text) => tab.heard.includes(text), message, { polling: 20 });

  beforeAll(async () => {
    const script = await bundlePageScript("test/backends/support/page.ts");
    site = await serve(({ url }, response) => {
      const isScript = url === "/page.js";
      response.setHeader("content-type", `text/${isScript ? "javascript" : "html"}; charset=utf-8`);
      response.end(isScript ? script : '<script src="/page.js"></script>');
    });
    browser = await launchChromium();
    context = await browser.newContext();
    first = await openTab();
  });

  afterAll(async () => {
    await browser?.close();
    await site?.close();
  });

  it.each(casesFor())("browserBackend %s: %s", (...test) =>
    first.evaluate(
      (test) => tab.runCase(...test, tab.browserBackend(), tab.browserBackend()),
      test,
    ),
  );

  it.each(casesFor(["storage"]))("localStorage %s: %s", (...test) =>
    first.evaluate(
      (test) =>
        tab.runCase(
          ...test,
          tab.webStorageBackend(localStorage),
          tab.webStorageBackend(localStorage),
        ),
      test,
    ),
  );

  it("keeps the locks contract on a page without Web Locks", async () => {
    const page = await openAnother(() => void Reflect.deleteProperty(Navigator.prototype, "locks"));
    expect(await page.evaluate(() => "locks" in navigator)).toBe(false);
    for (const test of casesFor(["locks"])) {
      await page.evaluate(
        (test) => tab.runCase(...test, tab.browserBackend(), tab.browserBackend()),
        test,
      );
    }
  });

  it("shares storage and messages with other tabs of the same name, across a reload", async () => {
    const second = await openAnother();
    await second.evaluate(() => tab.backend.storage.set("key", "text", 60_000));
    await second.reload();
    await second.evaluate(
      () => void tab.backend.channel.subscribe("news", (message) => tab.heard.push(message)),
    );
    await first.evaluate(async () => {
      await tab.browserBackend({ name: "other" }).channel.publish("news", "foreign");
      await tab.backend.channel.publish("news", "shared");
    });
    await hears(second, "shared");
    expect(await second.evaluate(() => tab.heard)).toEqual(["shared"]);
    for (const page of [first, second])
      expect(await page.evaluate(() => tab.backend.storage.get("key"))).toBe("text");
    expect(
      await first.evaluate(() => tab.browserBackend({ name: "other" }).storage.get("key")),
    ).toBeUndefined();
  });

  it("keeps three tabs to one slot and one quota", async () => {
    const pages = [first, await openAnother(), await openAnother()];
    const runFour = () => {
      const rate = { limit: 12, per: "hour" } as const;
      const limiter = tab.createLimiter({
        backend: tab.backend,
        name: "quota",
        concurrency: 1,
        rate,
      });
      const task = () =>
        navigator.locks.request("witness", { ifAvailable: true }, async (lock) => {
          await new Promise((resolve) => setTimeout(resolve, 10));
          return lock ? "alone" : "overlapped";
        });
      return limiter.runAll([task, task, task, task]);
    };
    const outcomes = await Promise.all(pages.map((page) => page.evaluate(runFour)));
    expect(outcomes.flat()).toEqual(Array(12).fill("alone"));
    const wait = await first.evaluate(() =>
      tab.backend.limits
        .open("quota")
        .peek(tab.rules({ rates: [{ limit: 12, per: 3_600_000 }] }), 1),
    );
    expect(wait).toBeGreaterThan(3_000_000);
  });

  it("throttles and memoizes once between three tabs", async () => {
    const pages = [first, await openAnother(), await openAnother()];
    const call = () => {
      const options = { backend: tab.backend, name: "wrapped" };
      const make = () => new Promise((resolve) => setTimeout(resolve, 100, Math.random()));
      return Promise.all([
        tab.throttle(() => "ran", { ...options, wait: 600_000 })(),
        tab.memoize(make, options)(),
      ]);
    };
    const outcomes = await Promise.all(pages.map((page) => page.evaluate(call)));
    expect(outcomes.filter(([ran]) => ran)).toHaveLength(1);
    expect(new Set(outcomes.map(([, value]) => value)).size).toBe(1);
  });

  it("takes a job over from a tab that closes during a run, and repeats none", async () => {
    const [closing, staying] = [await openTab(), await openAnother()];
    const schedule = (hangs: boolean) => {
      const scheduler = tab.createScheduler({ backend: tab.backend });
      scheduler.add({
        id: "count",
        every: 100,
        data: 0,
        async run(job) {
          tab.heard.push(`run ${++job.data}`, String(job.scheduledAt));
          if (hangs && job.data === 2) await new Promise(() => {});
        },
      });
      scheduler.start();
    };
    await closing.evaluate(schedule, true);
    await hears(closing, "run 2");
    await staying.evaluate(schedule, false);
    await staying.waitForTimeout(300);
    expect(await staying.evaluate(() => tab.heard)).toEqual([]);
    const before = await closing.evaluate(() => tab.heard);
    await closing.close();
    await hears(staying, "run 3");
    const after = await staying.evaluate(() => tab.heard);
    expect(after[0]).toBe("run 2");
    expect(Number(after[1])).toBeGreaterThan(Number(before[3]));
  });

  it("leaves the limits of a newer version alone", async () => {
    const newer = '{"headgate":"limits","version":2}';
    const found = await first.evaluate(async (newer) => {
      const result = <Value>(request: IDBRequest<Value>) =>
        new Promise<Value>((resolve) => (request.onsuccess = () => resolve(request.result)));
      const gate = tab.browserBackend({ name: "newer" }).limits.open("api");
      await gate.peek(tab.rules(), 1);
      const database = await result(indexedDB.open("headgate:limits-v1:newer"));
      const rows = () => database.transaction("records", "readwrite").objectStore("records");
      await result(rows().put(newer, "api"));
      const take = () => Promise.resolve(gate.take(tab.rules(), 1)).then(() => "taken", String);
      return [await take(), await take(), await result(rows().get("api"))];
    }, newer);
    const refused = expect.stringContaining("newer version");
    expect(found).toEqual([refused, refused, newer]);
  });

  it("runs the manual's recipe, which keeps two tabs to two uploads", async () => {
    const { outputFiles } = await build({
      ...recipe("browserBackend({"),
      globalName: "recipe",
      write: false,
    });
    const pages = [await openAnother(), await openAnother()];
    const upload = `${outputFiles[0]!.text};
      for (const _ of [1, 2]) recipe.uploads.run(() => (tab.heard.push("start"), new Promise(() => {})));`;
    for (const page of pages) await page.addScriptTag({ content: upload });
    const started = async () =>
      (await Promise.all(pages.map((page) => page.evaluate(() => tab.heard)))).flat().length;
    await expect.poll(started, { timeout: 10_000 }).toBe(2);
    await first.waitForTimeout(300);
    expect(await started()).toBe(2);
  });

  it("frees the lock and the slot of a tab that closes, and not before", async () => {
    const [holder, waiter] = [await openTab(), await openAnother()];
    const claim = () => {
      const keep = (what: string) => () => (tab.heard.push(what), new Promise<void>(() => {}));
      void tab.backend.locks.run("job", keep("lock"));
      void tab
        .createLimiter({ backend: tab.backend, name: "slot", concurrency: 1, lease: 2000 })
        .run(keep("slot"));
    };
    await holder.evaluate(claim);
    await Promise.all([hears(holder, "lock"), hears(holder, "slot")]);
    await waiter.evaluate(claim);
    await waiter.waitForTimeout(3000);
    expect(await waiter.evaluate(() => tab.heard)).toEqual([]);
    await holder.close();
    await Promise.all([hears(waiter, "lock"), hears(waiter, "slot")]);
  });

  it("reports a gap when a frozen page resumes", async () => {
    const page = await openAnother();
    await page.evaluate(() => {
      tab.backend.channel.subscribe(
        "news",
        () => {},
        () => tab.heard.push("gap"),
      );
      dispatchEvent(new PageTransitionEvent("pageshow", { persisted: false }));
      document.dispatchEvent(new Event("resume"));
    });
    expect(await page.evaluate(() => tab.heard)).toEqual(["gap"]);
  });

  it("lets its database be deleted, and carries on", async () => {
    const texts = await first.evaluate(async () => {
      const { storage } = tab.browserBackend({ name: "deleted" });
      await storage.set("key", "old", 60_000);
      await new Promise(
        (resolve) => (indexedDB.deleteDatabase("headgate:storage:deleted").onsuccess = resolve),
      );
      const gone = await storage.get("key");
      await storage.set("key", "new", 60_000);
      return [gone, await storage.get("key")];
    });
    expect(texts).toEqual([undefined, "new"]);
  });

  it("writes durable keys as they are, strictly, to a database of their own", async () => {
    const page = await openAnother();
    const found = await page.evaluate(async () => {
      const result = <Value>(request: IDBRequest<Value>) =>
        new Promise<Value>((resolve) => (request.onsuccess = () => resolve(request.result)));
      const { transaction } = IDBDatabase.prototype;
      const writes: string[] = [];
      IDBDatabase.prototype.transaction = function (...given) {
        const made = transaction.apply(this, given);
        if (made.mode === "readwrite") writes.push(`${this.name} ${made.durability}`);
        return made;
      };
      const { storage } = tab.browserBackend({ name: "strict" });
      await storage.set("headgate-outbox:a", "kept", 1);
      await storage.delete("headgate-outbox:b");
      const database = await result(indexedDB.open("headgate:durable-v1:strict"));
      const rows = database.transaction("records").objectStore("records");
      return [writes, await result(rows.get("headgate-outbox:a"))];
    });
    expect(found).toEqual([Array(2).fill("headgate:durable-v1:strict strict"), "kept"]);
  });

  it("opens the version 1 fixture of a durable key", async () => {
    const page = await openAnother();
    const durable = JSON.parse(fixture("durable-v1.json"));
    const found = await page.evaluate(async ({ key, indexedDB: { database, store, records } }) => {
      const opening = indexedDB.open(database);
      opening.onupgradeneeded = () => {
        const rows = opening.result.createObjectStore(store);
        for (const [name, text] of Object.entries(records)) rows.put(text, name);
      };
      await new Promise((resolve) => (opening.onsuccess = resolve));
      opening.result.close();
      return tab.browserBackend({ name: "fixture" }).storage.get(key);
    }, durable);
    expect(found).toBe(durable.text);
  });

  it("opens the version 1 fixtures, and sweeps expired entries", async () => {
    const page = await openAnother();
    const found = await page.evaluate(
      async ([entry, broadcast]) => {
        const result = <Value>(request: IDBRequest<Value>) =>
          new Promise<Value>((resolve) => (request.onsuccess = () => resolve(request.result)));
        const { storage, channel } = tab.browserBackend({ name: "fixture" });
        await storage.get("greeting");
        const database = await result(indexedDB.open("headgate:storage:fixture"));
        const rows = () => database.transaction("records", "readwrite").objectStore("records");
        await result(rows().put(entry, "greeting"));
        await result(rows().put(entry!.replace("32503680000000", "1"), "expired"));
        await storage.set("new", "text", 60_000);
        const message = new Promise((resolve) => channel.subscribe("news", resolve));
        const sender = new BroadcastChannel("headgate:channel-v1:fixture");
        for (const data of [null, ["news", 5], JSON.parse(broadcast!)]) sender.postMessage(data);
        return [await storage.get("greeting"), await message, await result(rows().getAllKeys())];
      },
      [fixture("entry-v1.txt"), fixture("broadcast-v1.json")],
    );
    expect(found).toEqual(["hello\nZoë", "hello", ["greeting", "new"]]);
  });
});
