import { success, type Call, type Plugin, type Request, type Result } from "headgate";
import * as plugins from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { batchKey, sendBatch } from "../../core/internal";
import { elapse, json, setUp } from "../support/api";
import { get, mount } from "../support/observe";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const { cachePlugin, invalidationPlugin, retryPlugin } = plugins;

describe("a call from a description", () => {
  it("is a write that goes through the whole chain, after a trip through JSON", async () => {
    const { client, sent } = setUp([invalidationPlugin()], {
      answer: () => 1,
      headers: { a: "b" },
    });
    mount(client, "notes");
    await elapse();
    const call = {
      method: "PATCH",
      route: "notes/:id",
      options: { params: { id: "a/b" }, body: [1] },
    };
    const request = client.host.createRequest(JSON.parse(JSON.stringify(call)), "outbox");
    expect(request).toMatchObject({ kind: "write", cause: "outbox" });
    expect(sent).toHaveLength(1);
    expect((await client.host.run(request)).ok).toBe(true);
    await elapse();
    expect(
      sent
        .slice(1)
        .map(({ method, path, body, headers }) => [method, path, body, headers.get("a")]),
    ).toEqual([
      ["PATCH", "notes/a%2Fb", "[1]", "b"],
      ["GET", "notes", undefined, "b"],
    ]);
  });

  it.each([
    [undefined, /method must be one of GET/],
    [{ method: "post", route: "a" }, /method must be one of GET/],
    [{ source: "function", method: "POST", route: "a" }, /run must be a function/],
    [{ method: "POST" }, /route must be a string/],
    [{ method: "POST", route: "a/:id" }, /param "id"/],
  ])("fails unsent for %j", async (call, message) => {
    const { client, sent } = setUp();
    const { error } = await client.host.run(client.host.createRequest(call));
    expect(error).toMatchObject({ kind: "invalid-input", message: expect.stringMatching(message) });
    expect(sent).toEqual([]);
  });
});

/** Holds the calls to `users/:id` for 10 ms, and sends them as one. */
const batching = (method: Call["method"] = "GET", groupOf = batchKey): Plugin => ({
  name: "batch",
  priority: 30,
  setup(host) {
    const open = new Map<string, { requests: Request[]; result: Promise<Result> }>();
    const idOf = ({ options }: Request) => options.params!.id;
    return {
      async handle(request, next) {
        if (request.route !== "users/:id") return next(request);
        const key = groupOf(request);
        if (!open.has(key)) {
          const requests: Request[] = [];
          const result = new Promise((resolve) => setTimeout(resolve, 10)).then(() => {
            open.delete(key);
            const options = { query: { id: requests.map(idOf) } };
            return sendBatch(host, requests, { method, route: "users", options }, next);
          });
          open.set(key, { requests, result });
        }
        open.get(key)!.requests.push(request);
        const all = await open.get(key)!.result;
        return all.ok ? success(all.data[idOf(request)]) : all;
      },
    };
  },
});

const user = (id: number, options = {}) => get("users/:id", { params: { id }, ...options });

describe("a batch", () => {
  it("is one attempt, and its members are stored while it is not", async () => {
    const { client, api, sent } = setUp([cachePlugin({ staleTime: 1000 }), batching()]);
    const sends = vi.fn();
    client.on((event) => event.type === "send" && sends());
    const reads = [1, 2].map((id) => user(id, { headers: { "x-tenant": "t" } })(api));
    await elapse(10);
    expect(sent.map(({ path, headers }) => [path, headers.get("x-tenant")])).toEqual([
      ["users?id=1&id=2", "t"],
    ]);
    sent[0].reply({ 1: "Ada", 2: "Bo" });
    expect((await Promise.all(reads)).map(({ data }) => data)).toEqual(["Ada", "Bo"]);
    expect([...client.host.store.entries()].map(({ data }) => data)).toEqual(["Ada", "Bo"]);
    expect(sends).toHaveBeenCalledOnce();
  });

  it("counts as sent for each write, so that an unknown outcome invalidates and a refusal does not", async () => {
    for (const [end, refetches] of [
      [(exchange) => exchange.drop(), 1],
      [(exchange) => exchange.reply({}, { status: 422 }), 0],
    ]) {
      const { client, api, sent } = setUp([invalidationPlugin(), batching("POST")]);
      mount(client, "users");
      sent[0].reply([]);
      for (const id of [1, 2]) void api("users/:id").PATCH({ params: { id } });
      await elapse(10);
      end(sent[1]);
      await elapse();
      expect(sent.length - 2).toBe(refetches);
    }
  });

  it("is stale for a member that was invalidated after it left", async () => {
    const { client, api, sent } = setUp([invalidationPlugin(), batching()]);
    const reads = [1, 2].map((id) => user(id)(api));
    await elapse(10);
    void client.invalidate("users/2");
    sent[0].reply({ 1: "Ada", 2: "Bo" });
    expect((await Promise.all(reads)).map(({ stale }) => stale)).toEqual([false, true]);
  });

  it("is retried as one, and aborted only when its last member leaves", async () => {
    const { api, sent } = setUp([retryPlugin({ delay: 0 }), batching()]);
    const controllers = [1, 2].map(() => new AbortController());
    controllers.forEach(({ signal }, id) => void user(id, { signal })(api));
    await elapse(10);
    sent[0].reply({}, { status: 503 });
    await elapse(1);
    controllers[0].abort();
    expect(sent.map(({ signal }) => signal.aborted)).toEqual([false, false]);
    controllers[1].abort();
    expect(sent[1].signal.aborted).toBe(true);
  });

  it("is not sent with a write that was aborted, nor for a user who has gone", async () => {
    const { client, api, sent } = setUp([batching("POST")], { scope: "ann" });
    const controller = new AbortController();
    void api("users/:id").PATCH({ params: { id: 1 }, signal: controller.signal });
    const other = api("users/:id").PATCH({ params: { id: 2 } });
    controller.abort();
    await elapse(10);
    expect((await other).error?.message).toMatch(/Send the rest again/);
    void api("users/:id").PATCH({ params: { id: 3 } });
    client.setScope("bob");
    await elapse(10);
    expect(sent).toEqual([]);
  });

  it("keeps a no-store response out of every member's entry", async () => {
    const answer = () => json({ 1: "Ada" }, { headers: { "cache-control": "no-store" } });
    const { client, api } = setUp([plugins.httpCachePlugin(), batching()], { answer });
    const read = user(1)(api);
    await elapse(10);
    expect([(await read).data, client.peek(user(1))]).toEqual(["Ada", undefined]);
  });

  it("has its token renewed once after a 401", async () => {
    let token = "old";
    const refresh = vi.fn(async () => void (token = "new"));
    const answer = ({ headers }) =>
      json(
        { 1: "Ada", 2: "Bo" },
        { status: headers.get("authorization") === "Bearer new" ? 200 : 401 },
      );
    const auth = plugins.authPlugin({ token: () => token, refresh });
    const { api } = setUp([auth, batching()], { answer, scope: "ann" });
    const reads = Promise.all([1, 2].map((id) => user(id)(api)));
    await elapse(100);
    expect((await reads).map(({ data }) => data)).toEqual(["Ada", "Bo"]);
    expect(refresh).toHaveBeenCalledOnce();
  });

  it("refuses to mix users, or to pass a write off as a read", async () => {
    const { api, sent } = setUp([batching("GET", () => "all")]);
    const mixed = ["ann", "bob"].map((authorization, id) =>
      user(id, { headers: { authorization } })(api),
    );
    await elapse(10);
    expect((await mixed[0]).error?.message).toMatch(/Group them by batchKey/);
    const write = api("users/:id").DELETE({ params: { id: 1 } });
    await elapse(10);
    expect((await write).error?.message).toMatch(/Use a write as the batch call/);
    expect(sent).toEqual([]);
  });
});
