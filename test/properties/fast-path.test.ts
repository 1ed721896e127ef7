import fc from "fast-check";
import { Headgate, observeRead, type Plugin } from "headgate";
import {
  cachePlugin,
  deduplicationPlugin,
  invalidationPlugin,
  only,
  pollingPlugin,
  prefetchPlugin,
  retryPlugin,
} from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { createNetwork } from "../support/api";
import { runs } from "./check";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const id = fc.nat(2);
const call = fc.record({
  id,
  options: fc.constantFrom(
    ...Array(6).fill({}),
    { tags: ["board"] },
    { staleTime: 50 },
    { force: true },
    { store: false },
    { deadline: 0 },
    { signal: AbortSignal.abort() },
    { pollingInterval: 700 },
  ),
});
const step = fc.oneof(
  { weight: 6, arbitrary: fc.tuple(fc.constantFrom("read", "mount"), call) },
  { weight: 3, arbitrary: fc.tuple(fc.constantFrom("answer", "answer", "unmount"), id) },
  {
    weight: 2,
    arbitrary: fc.tuple(fc.constantFrom("write", "set", "prefetch", "load", "trigger"), call),
  },
  { weight: 2, arbitrary: fc.tuple(fc.constant("wait"), fc.constantFrom(0, 60, 400, 1100)) },
  fc.tuple(fc.constant("invalidate"), fc.constantFrom("board", "items/0", "items/1")),
  fc.tuple(fc.constantFrom("scope", "token", "fail", "clear", "reset"), id),
);

/** All that an app can see of `steps`. A listener makes every call take the pipeline. */
async function play(steps, hasToken, hasListener) {
  vi.setSystemTime(0);
  const { sent, fetch } = createNetwork();
  let token = 0;
  const headers = hasToken ? () => ({ authorization: `Bearer ${token}` }) : undefined;
  const client = new Headgate("/api", { fetch, headers, maxEntries: 2, gcTime: 800 }).use([
    cachePlugin({ staleTime: 1000 }),
    deduplicationPlugin(),
    invalidationPlugin(),
    pollingPlugin(),
    prefetchPlugin(),
  ]);
  if (hasListener) client.on(() => {});
  const seen = [];
  const mounted = [];
  let answered = 0;
  const summarize = ({ error, headers, ...rest }) => [rest, error?.kind, headers?.get("etag")];
  const record = (pending) => void pending.then((result) => seen.push(summarize(result)));
  const select =
    ({ id, options }) =>
    (api) =>
      api("items/:id").GET({ params: { id }, ...options });
  const actions = {
    read: (call) => record(select(call)(client.api)),
    load: (call) => record(client.read(select(call))),
    prefetch: (call) => record(client.prefetch(select(call))),
    set: (call) => client.setData(select(call), "set"),
    write: () => record(client.api("items").POST()),
    mount(call) {
      const observer = observeRead(client, select(call));
      const look = () => seen.push([call.id, summarize(observer.getSnapshot())]);
      look();
      mounted.push({ observer, stop: observer.subscribe(look) });
      look();
    },
    trigger: ({ id }) => mounted[id] && record(mounted[id].observer.trigger()),
    unmount: (index) => mounted.splice(index, 1)[0]?.stop(),
    answer() {
      while (answered < sent.length) {
        sent[answered].reply(answered, { headers: { etag: `${answered++}` } });
      }
    },
    fail: () => answered < sent.length && sent[answered++].drop(),
    wait: (time) => vi.advanceTimersByTimeAsync(time),
    invalidate: (pattern) => void client.invalidate(pattern),
    scope: (index) => client.setScope(index ? `user ${index}` : null),
    token: (index) => (token = index),
    clear: () => client.clearCache(),
    reset: () => client.reset(),
  };
  // Most steps matter only once something is stored.
  const stored = [0, 1].map((id) => ["read", { id, options: {} }]);
  for (const [name, input] of [...stored, ["answer"], ...steps]) {
    await actions[name](input);
    await vi.advanceTimersByTimeAsync(0);
    const keys = [0, 1, 2].map((id) => client.peek(select({ id, options: {} })));
    seen.push([name, keys, sent.map(({ method, path }) => `${method} ${path}`)]);
  }
  await client.dispose();
  return seen;
}

describe("a cache hit that skips the pipeline", () => {
  it("shows, sends and evicts what one that takes it does", async () => {
    const steps = fc.array(step, { minLength: 10, maxLength: 30 });
    const property = fc.asyncProperty(
      steps,
      fc.constantFrom(false, false, true),
      async (steps, hasToken) => {
        expect(await play(steps, hasToken, false)).toEqual(await play(steps, hasToken, true));
      },
    );
    await fc.assert(property, runs);
  });

  async function filled(...plugins: Plugin<string>[]) {
    const { sent, fetch } = createNetwork(() => "stored");
    const client = new Headgate("/api", { fetch }).use(plugins);
    await client.api("items").GET();
    return { client, sent };
  }
  const cache = () => cachePlugin({ staleTime: 1000 });

  it.each([
    [
      "outside the cache",
      (handle) => [cache(), { name: "own", priority: -100, setup: () => ({ handle }) }],
    ],
    [
      "that wraps the cache's",
      (handle) => {
        const plugin = cache();
        const setup = (host) => {
          const hooks = plugin.setup(host);
          const wrapped = (request, next) => handle(request, () => hooks.handle(request, next));
          return { ...hooks, handle: wrapped };
        };
        return [{ ...plugin, setup }];
      },
    ],
  ])("still reaches a handle hook %s", async (_, pluginsWith) => {
    const handle = vi.fn((request, next) => next(request));
    const { client, sent } = await filled(...pluginsWith(handle));

    await client.api("items").GET();
    observeRead(client, (api) => api("items").GET()).subscribe(() => {});

    expect(handle).toHaveBeenCalledTimes(3);
    expect(sent).toHaveLength(1);
  });

  it("does not answer a read that the cache is scoped away from", async () => {
    const lenient = { name: "lenient", setup: () => ({ staleTime: () => 1000 }) };
    const { client, sent } = await filled(only(cache(), { exclude: ["items"] }), lenient);

    await client.api("items").GET();

    expect(sent).toHaveLength(2);
  });

  it.each([
    ["entry", ({ entry }) => (entry?.data === "live" ? 0 : 1000)],
    ["authenticated", ({ authenticated }) => (authenticated ? 0 : 1000)],
  ])("does not answer where a staleTime hook goes by request.%s", async (_, staleTime) => {
    const own = { name: "own", setup: () => ({ staleTime }) };
    const plugin = cachePlugin();
    const replaced = { ...plugin, setup: (host) => ({ ...plugin.setup(host), staleTime }) };
    for (const plugins of [[plugin, own], [replaced]]) {
      const { sent, fetch } = createNetwork(() => "live");
      const headers = { authorization: "Bearer ann" };
      const client = new Headgate("/api", { fetch, headers }).use(plugins);

      await client.api("items").GET();
      await client.api("items").GET();
      observeRead(client, (api) => api("items").GET()).subscribe(() => {});
      await vi.advanceTimersByTimeAsync(0);

      expect(sent).toHaveLength(3);
    }
  });

  it("gives a plugin error, and does not throw, when a staleTime hook throws", async () => {
    const staleTime = () => {
      throw new Error("no policy");
    };
    const { client } = await filled(cache(), retryPlugin(), {
      name: "own",
      setup: () => ({ staleTime }),
    });

    expect((await client.api("items").GET()).error?.kind).toBe("plugin");
  });
});
