import { observePages, observeRead } from "headgate";
import { memoryBackend } from "headgate/backends";
import {
  cachePlugin,
  deduplicationPlugin,
  invalidationPlugin,
  optimisticPlugin,
  persistPlugin,
  prefetchPlugin,
  retryPlugin,
  throttlePlugin,
} from "headgate/plugins";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { elapse, setUp } from "../support/api";
import { mount, notes } from "../support/notes";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test("data that an optimistic edit keeps on show past a refetch is stale", async () => {
  const { client, api, sent } = setUp([invalidationPlugin(), optimisticPlugin()]);
  const reader = mount(client);
  sent[0].reply(["old"]);
  await elapse();
  void api("notes").POST({
    optimistic: (cache) => cache.update(notes, (list) => [...list, "edit"]),
  });
  void client.invalidate("notes");
  await elapse();
  sent[2].reply(["new"]);
  await elapse();
  expect(reader.getSnapshot()).toMatchObject({ data: ["old", "edit"], stale: true });
});

test("a response fetched with a newer token than its call's is stale after an invalidation", async () => {
  let token = "first";
  const { client, api, sent } = setUp([invalidationPlugin(), retryPlugin()], {
    headers: () => ({ authorization: token }),
  });
  const result = api("notes").GET();
  token = "second";
  sent[0].drop();
  await elapse(1000);
  await client.invalidate("notes");
  sent[1].reply([]);
  expect(await result).toMatchObject({ ok: true, stale: true });
});

test("a record restored from another tab is not replaced by a request sent before it", async () => {
  const backend = memoryBackend();
  const openTab = () => setUp([cachePlugin({ staleTime: 1000 }), persistPlugin({ backend })]);
  const [slow, quick] = [openTab(), openTab()];
  void slow.api("notes").GET();
  await elapse(5);
  void quick.api("notes").GET();
  quick.sent[0].reply("new");
  await elapse(5);
  const reader = mount(slow.client);
  slow.sent[0].reply("old");
  await elapse(5);
  expect(reader.getSnapshot().data).toBe("new");
});

test("a record saved before the clock was set back does not replace a later response", async () => {
  const { client, api, sent } = setUp([persistPlugin({ backend: memoryBackend() })]);
  for (const [index, data] of ["old", "new"].entries()) {
    void api("notes").GET();
    await elapse(5);
    sent[index].reply(data);
    await elapse(5);
    if (!index) vi.setSystemTime(Date.now() - 500);
  }
  const reader = mount(client);
  await elapse(5);
  expect(reader.getSnapshot().data).toBe("new");
});

test("a list keeps the error of its refetch while any page is out of date", async () => {
  const { client, api, sent } = setUp([invalidationPlugin()]);
  const list = observePages(client, notes, { next: () => ({ query: { page: 2 } }) });
  list.subscribe(() => {});
  void list.fetchNext();
  for (const index of [0, 1]) {
    await elapse();
    sent[index].reply([index]);
  }
  await elapse();
  void client.invalidate("notes");
  await elapse();
  sent[2].drop();
  await elapse();
  void api("notes").GET();
  sent[3].reply(["new"]);
  await elapse();
  expect(list.getSnapshot()).toMatchObject({ data: ["new", 1], error: { kind: "network" } });
});

/** A client whose `headers` function answers when the test says, with the user of that moment. */
function withSlowHeaders() {
  const answers: ((user: string) => void)[] = [];
  const headers = () =>
    new Promise<string>((resolve) => answers.push(resolve)).then((authorization) => ({
      authorization,
    }));
  const context = setUp([invalidationPlugin(), prefetchPlugin()], {
    headers,
    answer: (exchange) => exchange.headers.get("authorization"),
  });
  async function answerAs(user: string, which = -1) {
    answers.splice(which, 1)[0]?.(user);
    await elapse();
  }
  return { ...context, answerAs };
}

/** Leaves a reader, which last saw bob's credentials, with a response that was fetched with eve's. */
async function changeUserDuringReload() {
  const context = withSlowHeaders();
  const reader = mount(context.client);
  await context.answerAs("ann");
  void context.api("tasks").GET();
  await context.answerAs("bob");
  await context.answerAs("eve");
  expect(reader.getSnapshot()).toMatchObject({ data: "eve", stale: false });
  return { ...context, reader };
}

test("a reader's unstored response turns stale at an invalidation", async () => {
  const { client, reader } = await changeUserDuringReload();
  void client.invalidate("notes");
  expect(reader.getSnapshot().stale).toBe(true);
});

test("a user who comes back does not see what was loaded for the one between", async () => {
  const { api, reader, answerAs } = await changeUserDuringReload();
  void api("tasks").GET();
  await answerAs("bob");
  expect(reader.getSnapshot().data).toBeUndefined();
  await answerAs("bob");
  expect(reader.getSnapshot().data).toBe("bob");
});

test("a reader never loads with credentials that a quicker answer has replaced", async () => {
  const { client, api, answerAs } = withSlowHeaders();
  const reader = mount(client);
  void api("tasks").GET();
  await answerAs("bob");
  await answerAs("ann");
  expect(reader.getSnapshot().data).toBeUndefined();
  await answerAs("bob");
  expect(reader.getSnapshot().data).toBe("bob");
});

test("data cleared between its storing and the end of its call does not come back", async () => {
  const { client, sent } = setUp([cachePlugin()]);
  const reader = mount(client);
  client.on(({ type }) => type === "store" && queueMicrotask(client.clearCache));
  sent[0].reply("cleared");
  await elapse();
  expect(reader.getSnapshot()).toMatchObject({ data: undefined, loading: true });
});

test("a retry is not sent with the token of a user who came and went", async () => {
  let user = "ann";
  const { api, sent } = setUp([retryPlugin()], {
    scope: () => user,
    async headers() {
      const authorization = user;
      await new Promise((resolve) => setTimeout(resolve, 1000));
      return { authorization };
    },
  });
  const result = api("notes").PUT();
  await elapse(1000);
  sent[0].drop();
  await elapse();
  user = "eve";
  await elapse(600);
  user = "ann";
  await elapse(1000);
  expect(sent).toHaveLength(1);
  expect((await result).error?.kind).toBe("aborted");
});

test("a reader refused just as an unsent request gives up its throttle window still fetches", async () => {
  const unsent = new AbortController();
  const gate = {
    name: "gate",
    priority: 110,
    setup: () => ({
      async handle(request, next) {
        if (request.cause === "direct") await new Promise((resolve) => request.onChange(resolve));
        return next(request);
      },
    }),
  };
  // Like a plugin that awaits something on the way out, it keeps a refusal joinable for a moment.
  const slow = {
    name: "slow",
    setup: () => ({
      async handle(request, next) {
        const result = await next(request);
        for (let count = 0; count < 20; count++) await undefined;
        return result;
      },
    }),
  };
  const plugins = [deduplicationPlugin(), invalidationPlugin(), throttlePlugin(), gate, slow];
  const { client, api } = setUp(plugins, { answer: () => "data" });
  void api("notes").GET({ throttle: 200, signal: unsent.signal });
  void client.invalidate("notes");
  const reader = mount(client, { throttle: 200 });
  unsent.abort();
  await elapse(1000);
  expect(reader.getSnapshot()).toMatchObject({ data: "data", error: undefined });
});

test("prefetches of two users with async credentials each get their own response", async () => {
  const { client, answerAs } = withSlowHeaders();
  const results = Promise.all([client.prefetch(notes), client.prefetch(notes)]);
  await answerAs("ann", 0);
  await answerAs("bob", 0);
  expect((await results).map(({ data }) => data)).toEqual(["ann", "bob"]);
});

test("a call is not sent when a listener disposes of the client on its way in", async () => {
  const { client, api, sent } = setUp([retryPlugin()]);
  client.on(({ type }) => type === "plugin" && void client.dispose());
  const result = api("notes").POST();
  expect(sent).toHaveLength(0);
  expect((await result).error?.message).toContain("disposed");
});

test("a user who comes back does not join a retry that went out as another", async () => {
  let user = "ann";
  const { api, sent } = setUp([deduplicationPlugin(), retryPlugin()], {
    headers: () => ({ authorization: user }),
  });
  void api("notes").GET();
  user = "bob";
  sent[0].drop();
  await elapse(1000);
  user = "ann";
  void api("notes").GET();
  expect(sent.map(({ headers }) => headers.get("authorization"))).toEqual(["ann", "bob", "ann"]);
});

test("a list opened during a refetch shows the newest pages that another has shown", async () => {
  const { client, api, sent } = setUp();
  const open = () => {
    const list = observePages(client, notes, { next: () => ({ query: { page: 2 } }) });
    list.subscribe(() => {});
    return list;
  };
  const first = open();
  sent[0].reply(["one"]);
  await elapse();
  void first.fetchNext();
  await elapse();
  sent[1].reply(["old"]);
  await elapse();
  void api("notes").GET({ query: { page: 2 } });
  sent[2].reply(["new"]);
  await elapse();
  void first.trigger();
  await elapse();
  expect(open().getSnapshot().data).toEqual(["one", "new"]);
});

test("cleared data does not come back in place of a response that an edit holds back", async () => {
  const { client, api, sent } = setUp([cachePlugin(), optimisticPlugin()]);
  const reader = mount(client);
  sent[0].reply(["old"]);
  await elapse();
  void api("notes").POST({ optimistic: (cache) => cache.update(notes, (data) => data) });
  client.clearCache();
  await elapse();
  sent[2].reply(["new"]);
  await elapse();
  expect(reader.getSnapshot().data).toEqual(["new"]);
});

test("an aborted write is off the wire before anyone hears of its invalidation", async () => {
  const { client, api, sent } = setUp([invalidationPlugin()]);
  const controller = new AbortController();
  void api("notes").POST({ signal: controller.signal });
  const heard = [];
  client.on(({ type }) => type === "invalidate" && heard.push(sent[0].signal.aborted));
  controller.abort();
  expect(heard).toEqual([true]);
});

test("a load is cancelled when a listener moves its reader on while it begins", () => {
  const { client, sent } = setUp();
  const reader = observeRead(client, notes);
  client.on((event) => {
    if (event.type === "send" && event.path === "notes") reader.update((api) => api("tasks").GET());
  });
  reader.subscribe(() => {});
  const open = sent.filter(({ signal }) => !signal.aborted);
  expect(open.map(({ path }) => path)).toEqual(["tasks"]);
});

test("a read that waited for its headers is not sent with ones that were overtaken", async () => {
  const answers = [];
  const queue = {
    name: "queue",
    setup: () => ({ handle: async (request, next) => next(await request) }),
  };
  const { api } = setUp([deduplicationPlugin(), queue], {
    headers: () =>
      new Promise((resolve) => answers.push((user) => resolve({ authorization: user }))),
    answer: ({ headers }) => headers.get("authorization"),
  });
  void api("notes").GET();
  answers[0]("bob");
  await elapse();
  const joined = api("notes").GET();
  for (const [index, user] of [
    [2, "bob"],
    [1, "eve"],
    [3, "bob"],
  ]) {
    answers[index]?.(user);
    await elapse();
  }
  expect((await joined).data).toBe("bob");
});

test("a reader loads again when its scope left and came back before it heard", async () => {
  let user = "ann";
  const { client, sent } = setUp([], { scope: () => user, answer: () => user });
  const stop = client.on(({ type }) => {
    if (type === "call") user = "bob";
    if (type === "settle") [user] = ["ann", stop()];
  });
  const reader = mount(client);
  await elapse();
  expect(reader.getSnapshot()).toMatchObject({ data: "ann", error: undefined });
  expect(sent).toHaveLength(1);
});

test("a reader shows a response that was read with a newer token than its key's", async () => {
  let token = "ann";
  const { client, api, sent } = setUp([retryPlugin()], {
    headers: () => ({ authorization: token }),
  });
  const reader = mount(client);
  sent[0].reply("old");
  for (const user of ["bob", "ann"]) {
    await elapse();
    token = user;
    void api("tasks").GET();
  }
  await elapse();
  token = "ann again";
  sent.at(-1).drop();
  await elapse(1000);
  sent.at(-1).reply("new");
  await elapse();
  expect(reader.getSnapshot().data).toBe("new");
});

test("a reader of a disposed client does not wait for ever", async () => {
  const { client } = setUp();
  await client.dispose();
  expect(mount(client).getSnapshot().fetching).toBe(false);
});

test("a repeated prefetch does not keep the request of the first alive", async () => {
  const { client, sent } = setUp([prefetchPlugin()]);
  void client.prefetch(notes, { deadline: 30 });
  void client.prefetch(notes);
  await elapse(30);
  expect(sent.map(({ signal }) => signal.aborted)).toEqual([true]);
});

test("a read does not reach an invalidated request through a prefetch that joined it", async () => {
  const plugins = [prefetchPlugin(), deduplicationPlugin(), invalidationPlugin()];
  const { client, api } = setUp(plugins, { answer: (_, index) => index });
  void api("notes").GET();
  void client.invalidate("board");
  void client.prefetch(notes);
  expect((await api("notes").GET({ tags: "board" })).data).toBe(1);
});

test.each([
  ["a reader of a shared request", (client) => observeRead(client, notes)],
  ["a list", (client) => observePages(client, notes, { next: () => undefined })],
])("%s loads again when its scope left and came back at once", async (_, observe) => {
  let user = "ann";
  const { client } = setUp([deduplicationPlugin()], { scope: () => user, answer: () => [user] });
  const stop = client.on(({ type }) => {
    if (type === "plugin") user = "bob";
    if (type === "settle") [user] = ["ann", stop()];
  });
  const observer = observe(client);
  observer.subscribe(() => {});
  await elapse();
  expect(observer.getSnapshot()).toMatchObject({ data: ["ann"], error: undefined });
});

test("a prefetch whose tag has been invalidated does not get an earlier prefetch's promise", async () => {
  const { client, sent } = setUp([prefetchPlugin(), invalidationPlugin()]);
  void client.prefetch(notes);
  void client.invalidate("board");
  const later = client.prefetch(notes, { tags: ["self", "board"] });
  sent[0].reply("before");
  sent[1].reply("after");
  await elapse();
  expect((await later).data).toBe("after");
});
