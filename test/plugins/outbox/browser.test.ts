import { randomBytes } from "node:crypto";
import type { Browser, Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { chromiumPath, launchChromium } from "../../support/chromium";
import { bundlePageScript } from "../../support/page-script";
import type {} from "./real/page";
import { PAGE, serveTodos, titlesOf, until } from "./real/server";

const withoutRepeats = <Item>(items: Item[]) =>
  items.filter((item, index) => item !== items[index - 1]);

describe.skipIf(!chromiumPath)("an outbox in Chromium", { timeout: 150_000 }, () => {
  let browser: Browser;
  let script: string;

  beforeAll(async () => {
    script = await bundlePageScript("test/plugins/outbox/real/page.ts");
    browser = await launchChromium();
  });

  afterAll(() => browser?.close());

  /** Opens tabs named `tab0` and so on, in which Ann is signed in and sees her one todo. */
  async function openSite(count: number, search = "") {
    const api = await serveTodos(script);
    api.todosOf("ann").push({ id: -1, title: "Milk" });
    api.todosOf("bob").push({ id: -2, title: "Bread" });
    const origins = [{ origin: api.url, localStorage: [{ name: "user", value: "ann" }] }];
    const context = await browser.newContext({ storageState: { cookies: [], origins } });
    const errors: unknown[] = [];
    context.on("weberror", (event) => errors.push(event.error()));
    onTestFinished(async () => {
      await context.close();
      expect(errors).toEqual([]);
    });
    const tabs: Page[] = [];
    for (let index = 0; index < count; index++) {
      tabs.push(await context.newPage());
      await tabs[index]!.goto(`${api.url}/?name=tab${index}&${search}`);
    }
    await allShow(tabs, { list: "Milk" });
    return { api, context, tabs };
  }

  const allShow = (tabs: Page[], screen: object) =>
    until(async () => {
      for (const tab of tabs)
        expect(await tab.evaluate(() => todoApp.screen())).toMatchObject(screen);
    });
  const framesOf = (tab: Page) => tab.evaluate(() => todoApp.frames);
  /** Each list that the tab has shown since it first had one. */
  const listsOf = async (tab: Page) => {
    const lists = withoutRepeats((await framesOf(tab)).map(({ list }) => list));
    return lists[0] === null ? lists.slice(1) : lists;
  };
  const create = (tab: Page, titles: string[]) =>
    tab.evaluate(async (all) => {
      for (const title of all) await todoApp.queue("POST", "todos", { body: { title } });
    }, titles);

  it("an item, its edit and its file show through a reload offline, and arrive once", async () => {
    const { api, context, tabs } = await openSite(1);
    const tab = tabs[0]!;
    const bytes = randomBytes(100_000);
    const name = "reçu 茶.bin";
    // The page itself comes from a cache, as a service worker would give it.
    await context.route(
      ({ pathname }) => !pathname.startsWith("/api/"),
      (route) =>
        route.request().url().endsWith(".js")
          ? route.fulfill({ contentType: "text/javascript; charset=utf-8", body: script })
          : route.fulfill({ contentType: "text/html", body: PAGE }),
    );
    await tab.evaluate(() => todoApp.client.flush());
    await context.setOffline(true);
    await tab.evaluate(
      async ({ content, name }) => {
        const { queue, form, tempId } = todoApp;
        const id = tempId();
        const file = new File([Uint8Array.from(content)], name, { type: "image/png" });
        await queue("POST", "todos", { body: { title: "Tea" }, tempId: id });
        await queue("PATCH", "todos/:id", { params: { id }, body: { done: true } });
        await queue("POST", "todos/:id/files", { params: { id }, body: form({ file, todo: id }) });
      },
      { content: [...bytes], name },
    );
    const whole = `Milk, Tea done ${name}`;
    expect(await listsOf(tab)).toEqual(["Milk", "Milk, Tea", "Milk, Tea done", whole]);

    await tab.reload();
    await allShow(tabs, { list: whole, waiting: ["Tea", "edit", "edit"] });
    expect(api.arrivals).toEqual([]);

    await context.setOffline(false);
    await allShow(tabs, { waiting: [] });
    await until(async () =>
      expect(await tab.evaluate(() => todoApp.todos.getSnapshot())).toMatchObject({
        data: api.todosOf("ann"),
        fetching: false,
        error: undefined,
      }),
    );
    expect(await listsOf(tab)).toEqual([whole]);
    expect(api.arrivals).toMatchObject([
      { call: "POST todos", body: { title: "Tea" } },
      { call: "PATCH todos/1", body: { done: true } },
      { call: "POST todos/1/files", body: { todo: "1" } },
    ]);
    const file = api.arrivals[2]!.body.file as File;
    expect([file.name, file.type]).toEqual([name, "image/png"]);
    expect(bytes.equals(Buffer.from(await file.arrayBuffer()))).toBe(true);
  });

  it("three tabs' 100 writes are each applied once, though the sending tab closes", async () => {
    const { api, tabs } = await openSite(3);
    const titles = [34, 33, 33].map((count, index) => titlesOf(`tab${index}`, count));
    const holding = api.hold(30);
    await Promise.all(tabs.map((tab, index) => create(tab, titles[index]!)));
    const held = await holding;
    const closed = Number(held.sender.slice("tab".length));
    await tabs[closed]!.close();

    const survivors = tabs.filter((tab) => !tab.isClosed());
    await allShow(survivors, { waiting: [] });
    expect(api.applied).toHaveLength(100);
    for (const [index, tab] of tabs.entries()) {
      expect(api.titles(`tab${index}`)).toEqual(titles[index]);
      if (index === closed) continue;
      const own = api.todosOf("ann").filter(({ title }) => title.startsWith(`tab${index}`));
      expect(await tab.evaluate(() => todoApp.answers())).toEqual(own);
    }
    expect(api.arrivals).toHaveLength(101);
    expect(api.arrivals[30]!.key).toBe(held.key);
    await allShow(survivors, { list: ["Milk", ...api.titles()].join(", ") });
  });

  it.each([
    ["one tab", 1, ""],
    ["two tabs with syncPlugin", 2, "sync"],
  ])("writes wait unseen while another user is signed in (%s)", async (_, count, search) => {
    const { api, context, tabs } = await openSite(count, search);
    const [first, last] = [tabs[0]!, tabs.at(-1)!];
    const become = (name: string | null) => first.evaluate((user) => todoApp.become(user), name);
    await context.setOffline(true);
    await create(first, ["ann-0", "ann-1"]);
    await create(last, ["ann-2"]);
    await allShow(tabs, { list: "Milk, ann-0, ann-1, ann-2" });

    await become(null);
    await allShow(tabs, { user: null, waiting: [] });
    for (const tab of tabs)
      expect(new Set(await tab.evaluate(() => todoApp.answers()))).toEqual(new Set(["aborted"]));
    await context.setOffline(false);
    await become("bob");
    await allShow(tabs, { user: "bob", list: "Bread", waiting: [] });
    const frames = await framesOf(last);
    await last.reload();
    await create(last, ["bob-0"]);
    for (const tab of tabs) await tab.evaluate(() => todoApp.client.outbox.drain());
    await allShow(tabs, { list: "Bread, bob-0", waiting: [] });
    expect(api.arrivals).toMatchObject([{ user: "bob", body: { title: "bob-0" } }]);

    await become(null);
    await become("ann");
    await allShow(tabs, { user: "ann", list: "Milk, ann-0, ann-1, ann-2", waiting: [] });
    await until(() => expect(api.applied).toHaveLength(4));
    expect(api.arrivals.map(({ user, body }) => `${user}: ${body.title}`)).toEqual([
      "bob: bob-0",
      ...titlesOf("ann: ann", 3),
    ]);
    for (const tab of tabs) frames.push(...(await framesOf(tab)));
    const shownTo = (isUser: (name: string | null) => boolean) =>
      [
        ...new Set(frames.filter(({ user }) => isUser(user)).map((each) => JSON.stringify(each))),
      ].join("\n");
    expect(shownTo((user) => user !== "ann")).not.toMatch(/Milk|ann-/);
    expect(shownTo((user) => user !== "bob")).not.toMatch(/Bread|bob-/);
  });
});
