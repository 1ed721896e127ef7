import {
  failure,
  success,
  type ClientEvent,
  type Plugin,
  type PluginHooks,
  type Request,
} from "headgate";
import { cachePlugin, deduplicationPlugin, retryPlugin } from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { elapse, json, setUp } from "../support/api";
import { get, mount } from "../support/observe";

declare module "headgate" {
  interface PluginReadOptions {
    label?: string;
  }
  interface PluginMethods {
    labels(): string[];
  }
}

beforeEach(() => void vi.useFakeTimers());
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

const answer = () => "data";
const plugin = (hooks: PluginHooks, priority?: number): Plugin => ({
  name: "mine",
  priority,
  setup: () => hooks,
});

describe("order", () => {
  it("runs lower priorities further out, and ties in registration order", async () => {
    const order: string[] = [];
    const step = (name: string, priority?: number) =>
      plugin({ handle: (request, next) => (order.push(name), next(request)) }, priority);
    const { client } = setUp([step("inner", 5), step("outer", -5)], { answer });
    await client
      .use([step("first"), step("second", 0)])
      .use([step("third")])
      .api("a")
      .GET();
    expect(order).toEqual(["outer", "first", "second", "third", "inner"]);
  });

  it("leaves the client that use() was called on as it was", async () => {
    const { client, api, sent } = setUp([], { answer });
    client.use([cachePlugin({ staleTime: Infinity })]);
    await api("a").GET();
    await api("a").GET();
    expect(sent).toHaveLength(2);
  });
});

describe("a third party's plugin", () => {
  it("adds options and methods, with state for each fork", async () => {
    const labels: Plugin<"label" | "labels"> = {
      name: "labels",
      setup() {
        const seen: string[] = [];
        return {
          handle: (request, next) => (seen.push(request.options.label!), next(request)),
          methods: { labels: () => seen },
        };
      },
    };
    const { client, api } = setUp([labels], { answer });
    await api("a").GET({ label: "one" });
    expect([client.labels(), client.fork().labels()]).toEqual([["one"], []]);
  });

  it("cannot take the name of a client's own method", () => {
    expect(() => setUp([plugin({ methods: { reset() {} } as never })])).toThrow('"reset"');
  });

  it("derives a request with the same key, and leaves the first alone", async () => {
    const seen: Request[] = [];
    const { api, sent } = setUp(
      [
        plugin({
          handle: (request, next) =>
            next(seen[seen.push(request, request.with({ headers: { "X-A": "1" } })) - 1]!),
        }),
      ],
      { answer },
    );
    await api("orders/:id").GET({ params: { id: 7 }, context: seen });
    expect(seen[0]).toMatchObject({
      method: "GET",
      route: "orders/:id",
      path: "orders/7",
      key: seen[1]!.key,
    });
    expect(seen[0]!.headers).toEqual({});
    expect(seen[0]!.options.context).toBe(seen);
    expect(sent[0]!.headers.get("x-a")).toBe("1");
  });

  it("has what it makes of a response stored, once", async () => {
    const unwrapping = plugin({
      async handle(request, next) {
        const result = await next(request);
        return result.ok
          ? { ...result, data: (result.data as { payload: unknown }).payload }
          : result;
      },
    });
    const { api } = setUp([unwrapping, cachePlugin({ staleTime: 1000 })], {
      answer: () => ({ payload: 1 }),
    });
    expect([(await api("a").GET()).data, (await api("a").GET()).data]).toEqual([1, 1]);
  });

  it.each([-100, 0])("can answer or refuse by itself at priority %i", async (priority) => {
    const { client, api, sent } = setUp([
      plugin(
        {
          handle: (request) =>
            request.path === "a"
              ? success("mine")
              : failure(request, "refused", "no", { reason: "overload" }),
        },
        priority,
      ),
    ]);
    expect(mount(client, "a").state).toMatchObject({ data: "mine", loading: false });
    expect((await api("b").GET()).error).toMatchObject({
      kind: "refused",
      reason: "overload",
      message: "GET /b: no",
    });
    expect(sent).toEqual([]);
  });

  it.each([false, true])(
    "supplies credentials before the store is consulted (async: %s)",
    async (isAsync) => {
      let token = "ada";
      const signIn = plugin(
        {
          credentials: () =>
            isAsync ? Promise.resolve({ authorization: token }) : { authorization: token },
        },
        20,
      );
      const { api, sent } = setUp([signIn, cachePlugin({ staleTime: Infinity })], {
        answer: ({ headers }) => headers.get("authorization"),
      });
      const read = async (user: string) => ((token = user), (await api("me").GET()).data);
      expect([await read("ada"), await read("bob"), await read("ada")]).toEqual([
        "ada",
        "bob",
        "ada",
      ]);
      expect(sent).toHaveLength(2);
    },
  );

  it("wraps each attempt innermost, and learns when it is really sent", async () => {
    const spans: unknown[] = [];
    let sends = 0;
    let asked = 0;
    const tracing = plugin(
      {
        handle: (request, next) => next(request.with({ onSend: () => sends++ })),
        async attempt(request, next) {
          const result = await next(
            request.with({ headers: { traceparent: `span-${spans.length}` } }),
          );
          spans.push([request.headers["x-asked"], result.status]);
          return result;
        },
      },
      -100,
    );
    const { api, sent } = setUp([tracing, retryPlugin(), cachePlugin({ staleTime: Infinity })], {
      headers: () => ({ "x-asked": ++asked }),
      answer: (_, index) => json(1, { status: index ? 200 : 503 }),
    });
    void api("a").GET();
    await elapse(500);
    await api("a").GET();
    expect(spans).toEqual([
      ["1", 503],
      ["2", 200],
    ]);
    expect(sent.map(({ headers }) => headers.get("traceparent"))).toEqual(["span-0", "span-1"]);
    expect(sends).toBe(2);
  });
});

describe("faults", () => {
  const boom = new Error("boom");
  const faults = {
    throws: () => {
      throw boom;
    },
    rejects: () => Promise.reject(boom),
  };

  describe.each(["handle", "attempt", "credentials"])("in %s", (hook) => {
    it.each(Object.entries(faults))(
      "fail one call when it %s, and the next works",
      async (_, fault) => {
        let calls = 0;
        const faulty = plugin({
          [hook]: (request: Request, next?: (request: Request) => unknown) =>
            calls++ ? next?.(request) : fault(),
        });
        const { api } = setUp([faulty, deduplicationPlugin(), cachePlugin(), retryPlugin()], {
          answer,
        });
        expect((await api("a").GET()).error).toMatchObject({
          kind: "plugin",
          cause: boom,
          message: "GET /a: boom",
        });
        expect((await api("a").GET()).data).toBe("data");
      },
    );
  });

  it("names a plugin that returns nothing", async () => {
    const { api } = setUp([plugin({ handle: async () => undefined as never })]);
    expect((await api("a").GET()).error!.message).toBe(
      'GET /a: the plugin "mine" returned no result',
    );
  });

  it("survives a throwing headers function, fetch, selector and listener", async () => {
    const logged = vi.spyOn(console, "error").mockImplementation(() => {});
    expect((await setUp([], { headers: faults.throws }).api("a").GET()).error!.kind).toBe("plugin");
    expect((await setUp([], { fetch: faults.throws }).api("a").GET()).error!.kind).toBe("network");
    const { client, api } = setUp([], { answer });
    expect(mount(client, faults.throws).state.error).toMatchObject({ kind: "plugin", cause: boom });
    client.on(faults.throws);
    const reader = mount(client, "a");
    reader.subscribe(faults.throws);
    expect((await api("a").GET()).data).toBe("data");
    await elapse();
    expect(reader.state.data).toBe("data");
    expect(logged).toHaveBeenCalledWith(boom);
  });
});

describe("transports and events", () => {
  it("sends through the call's transport, else the client's, with init laid together", async () => {
    const transport =
      (name: string) => async (url: string, init: RequestInit, options: { context?: unknown }) =>
        json([name, url, init.credentials, init.cache, options.context ?? null]);
    const { api } = setUp([], {
      transport: transport("client"),
      init: { credentials: "include", cache: "reload" },
    });
    expect((await api("a").GET()).data).toEqual(["client", "/api/a", "include", "reload", null]);
    const own = await api("a").GET({
      transport: transport("call"),
      init: { cache: "no-store" },
      context: 1,
    });
    expect(own.data).toEqual(["call", "/api/a", "include", "no-store", 1]);
  });

  it("reports every step of every call", async () => {
    const { client, api } = setUp([cachePlugin({ staleTime: 1000 }), deduplicationPlugin()], {
      answer,
    });
    const events: ClientEvent[] = [];
    const stop = client.on((event) => events.push(event));
    await Promise.all([api("a").GET(), api("a").GET()]);
    await api("a").GET();
    stop();
    client.setData(get("a"), 1);
    const ids = [...new Set(events.flatMap((event) => ("id" in event ? event.id : [])))];
    const story = (id: number) =>
      events
        .filter((event) => "id" in event && event.id === id)
        .map((event) => (event.type === "plugin" ? event.plugin : event.type));
    expect(ids.map(story)).toEqual([
      ["call", "cache", "deduplication", "send", "response", "settle"],
      ["call", "cache", "deduplication", "join", "settle"],
      ["call", "cache", "hit", "settle"],
    ]);
    expect(events.at(-1)).toMatchObject({
      type: "settle",
      method: "GET",
      path: "a",
      status: 200,
      source: "cache",
    });
  });
});
