// Plugins that share, repeat or relabel calls in ways that the built-in ones never do.
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { failure, observeRead, type PluginHooks } from "headgate";
import { createFlights, sleep } from "headgate/kit";
import {
  authPlugin,
  cachePlugin,
  deduplicationPlugin,
  invalidationPlugin,
  prefetchPlugin,
  retryPlugin,
} from "headgate/plugins";
import { afterEach, expect, test, vi } from "vitest";
import { elapse, setUp } from "../support/api";

afterEach(() => void vi.useRealTimers());

const plugin = (priority, setup) => ({ name: "wayward", priority, setup });

test.each([
  ["gives no result", async () => {}],
  ["rejects", () => Promise.reject(new Error("once"))],
])("a flight whose work %s fails that call only", async (_, fail) => {
  let calls = 0;
  const sharing = plugin(0, (host) => {
    const { join, start } = createFlights(host);
    return { handle: (request, next) => join(request) ?? start(request, calls++ ? next : fail) };
  });
  const { api } = setUp([sharing, deduplicationPlugin()], { answer: () => 1 });
  expect((await api("a").GET()).error?.kind).toBe("plugin");
  expect((await api("a").GET()).data).toBe(1);
});

test.each([-45, 0])(
  "a second attempt from priority %i does not let a later call join one from before an invalidation",
  async (priority) => {
    vi.useFakeTimers();
    const hedge = plugin(priority, () => ({
      handle(request, next) {
        if (!request.options.context) return next(request);
        const again = () => next(request.with({ options: { force: true } }));
        return Promise.race([next(request), sleep(100).then(again)]);
      },
    }));
    const { client, api, sent } = setUp([
      hedge,
      prefetchPlugin(),
      invalidationPlugin(),
      deduplicationPlugin(),
    ]);
    if (priority) void client.prefetch((api) => api("a").GET());
    void api("a").GET({ context: "hedge" });
    await elapse(50);
    void client.invalidate("a");
    await elapse(100);
    expect(sent).toHaveLength(2);
    const later = api("a").GET();
    await elapse();
    sent[0].reply("before");
    await elapse();
    for (const { reply } of sent.slice(1)) reply("after");
    expect((await later).data).toBe("after");
  },
);

test.each([401, 429])(
  "a POST that a plugin finds turned down with %i is repeated",
  async (status) => {
    // GraphQL and RPC servers answer 200, with the refusal in the body.
    const envelope = plugin(0, () => ({
      async attempt(request, next) {
        const result = await next(request);
        return result.data?.refused ? failure(request, "http", "refused", { status }) : result;
      },
    }));
    const plugins = [envelope, authPlugin({ refresh: async () => {} }), retryPlugin({ delay: 1 })];
    const { api } = setUp(plugins, { answer: (_, index) => ({ refused: !index }) });
    expect((await api("graphql").POST({ body: {} })).data).toEqual({ refused: false });
  },
);

test("a call of many attempts does not keep the data of each", async () => {
  setFlagsFromString("--expose-gc");
  const seen: WeakRef<object>[] = [];
  let kept = Infinity;
  const poll = plugin(0, () => ({
    async handle(request, next) {
      while (seen.length < 50) seen.push(new WeakRef((await next(request)).data));
      // A WeakRef holds its target until the task ends.
      await new Promise(setImmediate);
      runInNewContext("gc")();
      kept = seen.filter((data) => data.deref()).length;
      return next(request);
    },
  }));
  await setUp([poll], { answer: () => ({}) })
    .api("job")
    .GET();
  expect(kept).toBeLessThan(5);
});

test("hooks that a plugin gains after its setup are called, as in 1.0", async () => {
  const hooks: PluginHooks = {};
  const { client, api, sent } = setUp([cachePlugin(), plugin(0, () => hooks)], {
    answer: ({ headers }) => `${headers.get("authorization")} ${headers.get("x-locale")}`,
  });
  let user = "ann";
  hooks.credentials = () => ({ authorization: user });
  hooks.prepare = (request) => request.with({ headers: { "x-locale": "de" } });
  hooks.view = (stored) => ({ ...stored, data: "viewed" });
  hooks.watch = vi.fn();

  expect((await api("a").GET()).data).toBe("ann de");
  user = "bob";
  expect((await api("a").GET({ staleTime: 60_000 })).data).toBe("bob de");

  hooks.staleTime = () => 60_000;
  const observer = observeRead(client, (api) => api("a").GET());
  observer.subscribe(() => {});
  expect(observer.getSnapshot()).toMatchObject({ data: "viewed", fetching: false });
  expect(hooks.watch).toHaveBeenCalledOnce();
  expect(sent).toHaveLength(2);
});
