import { AsyncLocalStorage } from "node:async_hooks";
import { memoryBackend } from "headgate/backends";
import * as plugins from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { elapse, json, setUp, type Exchange } from "../support/api";
import { get, mount } from "../support/observe";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

const { batchPlugin, cachePlugin, deduplicationPlugin, invalidationPlugin, retryPlugin } = plugins;

const idsOf = (inputs) => inputs.map(({ params }) => params.id);
const call = (api, inputs) => api("users").GET({ query: { id: idsOf(inputs) } });
const pick = (users, { params }) => users.find(({ id }) => id === params.id);
const batching = (changes = {}) => batchPlugin({ "users/:id": { call, pick, ...changes } });
const user = (id: number | string, options = {}) =>
  get("users/:id", { params: { id }, ...options });
const range = (length: number) => Array.from({ length }, (_, index) => index + 1);
const pathsOf = (sent: Exchange[]) => sent.map(({ path }) => path);

function answer({ path }: Exchange) {
  if (!path.startsWith("users?")) return "alone";
  const ids = new URLSearchParams(path.slice("users".length)).getAll("id");
  return ids.map((id) => ({ id: Number(id) }));
}

/** The results of `reads`, once `time` has passed. */
async function settle(reads, time = 1) {
  await elapse(time);
  return Promise.all(reads);
}

describe("gathering", () => {
  it("makes one request of a turn's reads, and stores each by itself", async () => {
    const { api, sent } = setUp([...plugins.recommendedPlugins(), batching()], { answer });
    const results = await settle([1, 2, 3].map((id) => user(id)(api)));
    expect(results).toMatchObject([1, 2, 3].map((id) => ({ data: { id }, status: 200 })));
    const later = await settle([2, 4].map((id) => user(id, { staleTime: 1000 })(api)));
    expect(later.map(({ source }) => source)).toEqual(["cache", "network"]);
    expect(pathsOf(sent)).toEqual(["users?id=1&id=2&id=3", "users?id=4"]);
  });

  it("lists equal inputs once, and counts them once", async () => {
    const { api, sent } = setUp([batching({ maxSize: 3 })], { answer });
    const results = await settle([1, 1, "1", 2].map((id) => user(id)(api)));
    expect(results.map(({ data }) => data.id)).toEqual([1, 1, 1, 2]);
    expect(pathsOf(sent)).toEqual(["users?id=1&id=2"]);
  });

  it("sends a full batch at once, and the rest after the wait", async () => {
    const { api, sent } = setUp([batching({ wait: 50 })], { answer });
    for (const id of range(101)) void user(id)(api);
    expect(sent.map((exchange) => answer(exchange).length)).toEqual([100]);
    await elapse(49);
    void user(102)(api);
    await elapse(1);
    expect(pathsOf(sent).slice(1)).toEqual(["users?id=101&id=102"]);
  });

  it("gathers reads that wait for async credentials and for storage", async () => {
    const persist = plugins.persistPlugin({ backend: memoryBackend() });
    const headers = async () => ({ authorization: "ann" });
    for (const scope of [undefined, "ann"]) {
      const installed = [cachePlugin(), deduplicationPlugin(), persist, batching()];
      const { api, sent } = setUp(installed, { answer, headers, scope });
      await settle(range(20).map((id) => user(id)(api)));
      expect(sent.map((exchange) => answer(exchange).length)).toEqual([20]);
    }
  });

  it("batches the refetches after an invalidation", async () => {
    const { client, sent } = setUp([invalidationPlugin(), batching()], { answer });
    for (const id of [1, 2, 3]) mount(client, user(id));
    await elapse(1);
    await settle([client.invalidate(["users/1", "users/3"])]);
    expect(pathsOf(sent)).toEqual(["users?id=1&id=2&id=3", "users?id=1&id=3"]);
  });

  it("uses each input as it was when the read was made", async () => {
    const { api, sent } = setUp([batching()], { answer, headers: async () => ({}) });
    const params = { id: 0 };
    const reads = [1, 2].map((id) =>
      api("/users/:id").GET({ params: Object.assign(params, { id }) }),
    );
    expect((await settle(reads)).map(({ data }) => data.id)).toEqual([1, 2]);
    expect(sent).toHaveLength(1);
  });

  it.each([
    { headers: { authorization: "bob" } },
    { headers: { "accept-language": "de" } },
    { init: { credentials: "include" } },
    { timeout: 5 },
    { retries: 0 },
  ])("keeps reads with %j in a batch of their own", async (options) => {
    const { api, sent } = setUp([retryPlugin(), batching()], { answer });
    await settle([user(1)(api), user(2, options)(api), user(3, options)(api), user(4)(api)]);
    expect(pathsOf(sent)).toEqual(["users?id=1&id=4", "users?id=2&id=3"]);
  });

  it("sends the batch with its members' options", async () => {
    const { api, sent } = setUp([retryPlugin({ delay: 0 }), batching()]);
    const read = user(1, { timeout: 5, retries: 0, headers: { a: "b" } })(api);
    expect((await settle([read], 100))[0].error.kind).toBe("timeout");
    expect(sent.map(({ headers }) => headers.get("a"))).toEqual(["b"]);
  });

  it.each([
    { responseType: "blob" },
    { responseType: "text" },
    { responseType: "stream" },
    { headers: { "if-none-match": "x" } },
    { headers: { range: "bytes=0-1" } },
    { throttle: 5 },
    { onProgress() {} },
  ])("sends a read with %o alone", async (options) => {
    const { api, sent } = setUp([plugins.throttlePlugin(), batching()], { answer });
    await settle([user(1, options)(api)]);
    expect(pathsOf(sent)).toEqual(["users/1"]);
  });

  it("leaves alone writes, other routes and a read with its own transport", async () => {
    const { api, sent } = setUp([batching()], { answer });
    const [own] = await settle([
      user(1, { transport: async () => json("mine") })(api),
      api("users/:id").PATCH({ params: { id: 1 } }),
      api("teams/:id").GET({ params: { id: 1 } }),
    ]);
    expect([own.data, pathsOf(sent)]).toEqual(["mine", ["users/1", "teams/1"]]);
  });
});

describe("the batch's call", () => {
  it("is a read even as a POST: retried as one, one attempt each time, and no invalidation", async () => {
    const post = (api, inputs) => api("users").POST({ body: idsOf(inputs) });
    const limit = plugins.rateLimitPlugin({ rate: { limit: 3, per: 60_000 } });
    const installed = [invalidationPlugin(), retryPlugin({ delay: 0 }), limit];
    const { client, api, sent } = setUp([...installed, batching({ call: post })]);
    const list = mount(client, "users");
    await elapse();
    sent[0].reply([]);
    const reads = range(5).map((id) => user(id)(api));
    await elapse(1);
    sent[1].drop();
    await elapse(1);
    sent[2].reply(range(5).map((id) => ({ id })));
    expect((await settle(reads)).every(({ ok }) => ok)).toBe(true);
    expect(sent.slice(1).map(({ body }) => body)).toEqual(["[1,2,3,4,5]", "[1,2,3,4,5]"]);
    expect(list.state).toMatchObject({ stale: false, fetching: false });
  });

  it("may be a function", async () => {
    const load = vi.fn(({ query }) => query.ids.map((id) => ({ id })));
    const read = (api, inputs) => api.read(["users"], load, { query: { ids: idsOf(inputs) } });
    const { api } = setUp([batching({ call: read })]);
    const results = await settle([1, 2].map((id) => user(id)(api)));
    expect(results.map(({ data }) => data.id)).toEqual([1, 2]);
    expect(load).toHaveBeenCalledOnce();
  });

  it("may be to the batched route itself", async () => {
    const same = (api, inputs) => api("users/:id").GET({ params: { id: idsOf(inputs).join("-") } });
    const installed = [deduplicationPlugin(), batching({ call: same }), batching({ call: same })];
    const { api, sent } = setUp(installed, { answer: () => [{ id: 1 }, { id: 2 }] });
    const results = await settle([1, 2].map((id) => user(id)(api)));
    expect([results.map(({ ok }) => ok), pathsOf(sent)]).toEqual([[true, true], ["users/1-2"]]);
  });

  it("is sent again as one after a token refresh, which may itself read the route", async () => {
    let token = "old";
    const refresh = vi.fn(async () => {
      await user(9)(api);
      token = "new";
    });
    const { api, sent } = setUp([plugins.authPlugin({ token: () => token, refresh }), batching()], {
      scope: "ann",
      answer: (exchange, index) => (index ? answer(exchange) : json({}, { status: 401 })),
    });
    const results = await settle(
      [1, 2].map((id) => user(id)(api)),
      10,
    );
    expect(results.map(({ ok }) => ok)).toEqual([true, true]);
    expect(pathsOf(sent)).toEqual(["users?id=1&id=2", "users/9", "users?id=1&id=2"]);
  });

  it("takes the highest priority of its members", async () => {
    const limit = plugins.rateLimitPlugin({ concurrency: 1 });
    const { api, sent } = setUp([limit, batching()]);
    for (const route of ["first", "other"]) void api(route).GET({ priority: 1 });
    void user(1)(api);
    void user(2, { priority: 2 })(api);
    await elapse(1);
    sent[0].reply(1);
    await elapse(1);
    expect(sent[1].path).toBe("users?id=1&id=2");
  });
});

describe("aborting", () => {
  it("leaves out a member that aborts first, and lets a later one harm no other", async () => {
    const picked = vi.fn(pick);
    const { client, api, sent } = setUp([batching({ pick: picked })]);
    const controllers = range(3).map(() => new AbortController());
    const reads = controllers.map(({ signal }, index) => user(index + 1, { signal })(api));
    controllers[0].abort();
    await elapse(1);
    controllers[1].abort();
    expect((await reads[1]).error.kind).toBe("aborted");
    expect([sent[0].path, sent[0].signal.aborted]).toEqual(["users?id=2&id=3", false]);
    sent[0].reply(answer(sent[0]));
    expect((await settle(reads)).map(({ ok }) => ok)).toEqual([false, false, true]);
    expect([picked.mock.calls.length, client.peek(user(2))]).toEqual([1, undefined]);
  });

  it("ends the request, or the timer, when the last member leaves", async () => {
    const { client, sent } = setUp([deduplicationPlugin(), batching({ wait: 10 })], {
      gcTime: Infinity,
    });
    const early = mount(client, user(1));
    await elapse(1);
    early.unmount();
    await elapse(1);
    expect([vi.getTimerCount(), sent.length]).toEqual([0, 0]);
    const readers = [1, 2].map((id) => mount(client, user(id)));
    await elapse(10);
    for (const { unmount } of readers) unmount();
    await elapse(1);
    expect([vi.getTimerCount(), sent[0].signal.aborted]).toEqual([0, true]);
  });

  it("sends nothing for a user who has gone, or a disposed client", async () => {
    const { client, api, sent } = setUp([batching()], { answer, scope: "ann" });
    const ann = user(1)(api);
    client.setScope("bob");
    await settle([user(2)(api)]);
    const last = user(3)(api);
    await client.dispose();
    const results = await settle([ann, last]);
    expect(results.map(({ error }) => error.kind)).toEqual(["aborted", "aborted"]);
    expect(pathsOf(sent)).toEqual(["users?id=2"]);
  });
});

describe("failures", () => {
  it("fails each member of a failed batch, and calls onError once", async () => {
    const onError = vi.fn();
    const cache = cachePlugin({ staleIfError: 60_000 });
    const { api } = setUp([cache, deduplicationPlugin(), batching()], {
      onError,
      answer: (exchange, index) => (index ? json({}, { status: 503 }) : answer(exchange)),
    });
    await settle([user(1)(api)]);
    const results = await settle([1, 2, 2, 3].map((id) => user(id)(api)));
    expect(results.map(({ status }) => status)).toEqual([200, 503, 503, 503]);
    expect(onError).toHaveBeenCalledOnce();
  });

  it("keeps a missing item, or a throw from pick, to its own call", async () => {
    const onError = vi.fn();
    const picky = (_, { params: { id } }) => {
      if (id === 3) throw new Error("boom");
      return [undefined, null, 0][id];
    };
    const { api } = setUp([retryPlugin(), batching({ pick: picky })], { answer, onError });
    expect(await settle([0, 1, 2, 3].map((id) => user(id)(api)))).toMatchObject([
      { status: 404, error: { kind: "http", status: 404 } },
      { status: 404, error: { message: expect.stringContaining("GET /users/1") } },
      { ok: true, data: 0 },
      { error: { kind: "plugin", message: expect.stringMatching(/:id".pick failed \(boom/) } },
    ]);
    expect(onError).toHaveBeenCalledTimes(3);
  });

  it.each([
    [() => JSON.parse("{"), /"users\/:id".call failed \(.*JSON/],
    [() => undefined, /call failed \(the selector returned no call/],
    [(api) => api("teams/:id").GET(), /param "id"/],
  ])("fails the batch whose call is %s, and not the next", async (wrong, message) => {
    const { api } = setUp([batching({ call: vi.fn(call).mockImplementationOnce(wrong) })], {
      answer,
    });
    for (const { error } of await settle([1, 2].map((id) => user(id)(api)))) {
      expect(error.message).toMatch(message);
    }
    expect((await settle([user(1)(api)]))[0].ok).toBe(true);
  });

  it.each([
    [undefined, /configuration of batchPlugin must be an object/],
    [{ a: call }, /"a" must be an object with call and pick/],
    [{ a: { pick } }, /"a".call must be a function/],
    [{ a: { call } }, /"a".pick must be a function/],
    [{ a: { call, pick, maxSize: 0 } }, /"a".maxSize must be a number of at least 1/],
    [{ a: { call, pick, maxSize: 1.5 } }, /"a".maxSize must be a whole number/],
    [{ a: { call, pick, wait: -1 } }, /"a".wait must be a number/],
    [{ a: { call, pick, wait: Infinity } }, /"a".wait must be finite/],
    [{ "GET a": { call, pick } }, /"GET a" must be a route without a method/],
  ])("refuses the configuration %j", (config, message) => {
    expect(() => batchPlugin(config)).toThrow(message);
  });
});

describe("the store", () => {
  it("orders members by when their batch was sent", async () => {
    const { client, api, sent } = setUp([invalidationPlugin(), batching({ wait: 5 })]);
    const reads = [1, 2, 3].map((id) => user(id)(api));
    void client.invalidate("users/1");
    await elapse(5);
    void client.invalidate("users/2");
    void user(3)(api);
    await elapse(5);
    sent[1].reply([{ id: 3, isNew: true }]);
    await elapse();
    sent[0].reply(answer(sent[0]));
    expect((await settle(reads)).map(({ stale }) => stale)).toEqual([false, true, true]);
    expect(client.peek(user(3))).toEqual({ id: 3, isNew: true });
  });

  it("gives members the batch's lifetime, but not its validators", async () => {
    const headers = { etag: '"all"', "cache-control": "max-age=10", "content-length": "19" };
    const { api, sent } = setUp([plugins.httpCachePlugin(), batching()], {
      answer: (exchange) => json(answer(exchange), { headers }),
    });
    const [first] = await settle([1, 2].map((id) => user(id)(api)));
    expect([...first.headers.keys()]).toEqual(["cache-control", "content-type"]);
    expect((await user(1)(api)).source).toBe("cache");
    await elapse(10_000);
    await settle([user(1)(api), user(2, { onProgress() {} })(api)]);
    expect(sent.map(({ headers }) => headers.get("if-none-match"))).toEqual([null, null, null]);
  });

  it("counts each member's own size toward maxCacheBytes", async () => {
    const users = range(20).map((id) => ({ id, text: "x".repeat(1000) }));
    const { client, api } = setUp([batching()], { answer: () => users, maxCacheBytes: 30_000 });
    await settle(users.map(({ id }) => user(id)(api)));
    expect([...client.host.store.entries()]).toHaveLength(20);
  });
});

describe("on a server", () => {
  const visitor = new AsyncLocalStorage<string>();

  it("keeps users apart, and runs each callback as a caller who still waits", async () => {
    const seen: string[] = [];
    const note = (what: string) => seen.push(`${what} as ${visitor.getStore()}`);
    const noting = batching({
      call: (api, inputs) => (note(`call ${idsOf(inputs)}`), call(api, inputs)),
      pick: (users, input) => (note(`pick ${input.params.id}`), pick(users, input)),
    });
    const { api, sent } = setUp([retryPlugin({ delay: 10 }), deduplicationPlugin(), noting], {
      scope: () => visitor.getStore()?.slice(0, 3),
      answer: (exchange, index) =>
        note("fetch") && index ? answer(exchange) : json({}, { status: 503 }),
    });
    const controllers = range(5).map(() => new AbortController());
    const reads = ["ann0", "ann1", "ann2", "ann3", "bob4"].map((name, id) =>
      visitor.run(name, () => user(id, { signal: controllers[id].signal })(api)),
    );
    controllers[0].abort();
    await elapse(1);
    controllers[1].abort();
    await settle(reads, 20);
    expect(sent).toHaveLength(3);
    expect(seen.sort()).toEqual([
      "call 1,2,3 as ann1",
      "call 4 as bob4",
      "fetch as ann1",
      "fetch as ann2",
      "fetch as bob4",
      "pick 2 as ann2",
      "pick 3 as ann3",
      "pick 4 as bob4",
    ]);
  });

  it("never shares a batch between incoming requests on workerd", async () => {
    vi.stubGlobal("WebSocketPair", class {});
    // As there, a signal can be read only within the request that made it.
    class OwnedController extends AbortController {
      constructor() {
        super();
        const owner = visitor.getStore();
        Object.defineProperty(this.signal, "aborted", {
          get() {
            if (visitor.getStore() !== owner) throw new Error("I/O for a different request");
            return false;
          },
        });
      }
    }
    vi.stubGlobal("AbortController", OwnedController);
    const { api, sent } = setUp([batching()], { answer });
    await settle(["a", "b", "a", "b"].map((name, id) => visitor.run(name, () => user(id)(api))));
    expect(pathsOf(sent)).toEqual(["users?id=0&id=2", "users?id=1&id=3"]);
  });
});
