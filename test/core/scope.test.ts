import { dehydrate, observePages, observeQueue, observeSSE, observeWrite } from "headgate";
import { memoryBackend } from "headgate/backends";
import { cachePlugin, persistPlugin, rateLimitPlugin } from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { elapse, json, setUp } from "../support/api";
import { get, mount } from "../support/observe";
import { setUpStreams } from "../support/streams";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void (vi.useRealTimers(), vi.restoreAllMocks()));

const rows = get("rows");

describe("setScope", () => {
  test("takes the last tenant's data from every observer before it returns", async () => {
    let tenant = "acme";
    const { client } = setUp([cachePlugin()], { scope: tenant, answer: () => [tenant] });
    const observers = [
      mount(client, rows, { keepPreviousData: true }),
      observePages(client, rows, { next: () => undefined }),
      observeWrite(client, (api) => api("rows").POST),
      observeQueue(client, (api) => api("rows").POST),
    ];
    const told = [];
    observers.forEach((each, index) => each.subscribe(() => (told[index] = each.getSnapshot())));
    await Promise.all(observers.map((observer) => observer.trigger()));
    await elapse(100);
    const showing = (name) => told.map((state) => JSON.stringify(state).includes(name));
    expect(showing("acme")).toEqual([true, true, true, true]);
    client.setScope((tenant = "globex"));
    expect([showing("acme"), client.peek(rows)]).toEqual([[false, false, false, false], undefined]);
    await elapse();
    expect(showing("globex")).toEqual([true, true, false, false]);
  });

  test("ends a stream, and opens the new tenant's", async () => {
    const { client, streams } = setUpStreams([], { scope: "acme" });
    const feed = observeSSE(client, rows);
    feed.subscribe(() => {});
    await elapse();
    streams[0].write("data: acme\n\n");
    await elapse();
    client.setScope("globex");
    expect(feed.getSnapshot().data).toEqual({});
    await elapse();
    expect(streams.map(({ isCancelled }) => isCancelled)).toEqual([true, false]);
  });

  test("aborts what has not been sent, and keeps each tenant's cache", async () => {
    const { client, api, sent } = setUp([rateLimitPlugin({ concurrency: 1 })], { scope: "acme" });
    client.setData(rows, "acme's");
    const writes = [api("rows").POST(), api("rows").POST()];
    client.setScope("globex");
    client.setScope("acme");
    sent[0].reply("saved");
    await elapse();
    expect(await Promise.all(writes)).toMatchObject([{ ok: true }, { error: { kind: "aborted" } }]);
    expect([sent.length, client.peek(rows)]).toEqual([1, "acme's"]);
  });

  test("with the same name changes nothing", async () => {
    const { client, sent } = setUp([], { scope: "acme", answer: () => 1 });
    const reader = mount(client, rows);
    await elapse();
    client.setScope("acme");
    await elapse();
    expect([reader.state.data, sent.length]).toEqual([1, 1]);
  });

  test("with null does not go back to the credentials of the user who left", async () => {
    let token = "ann";
    const headers = async () => ({ authorization: token });
    const { client } = setUp([], { headers, answer: () => token ?? "nobody" });
    const reader = mount(client, rows);
    await elapse();
    client.setScope("ann");
    await elapse();
    token = undefined;
    client.setScope(null);
    expect(reader.state.data).toBeUndefined();
    await elapse();
    expect(reader.state.data).toBe("nobody");
  });

  test("is inherited only by forks made afterwards", () => {
    const { client } = setUp([], { scope: "acme" });
    const earlier = client.fork();
    client.setScope("globex");
    const later = [client.fork(), client.use([]), client.fork({ scope: "own" })];
    client.setScope(null);
    const scopes = [earlier, ...later, client.fork()].map(({ host }) => host.build(rows).scope);
    expect(scopes).toEqual(["acme", "globex", "globex", "own", undefined]);
  });

  test("names the cause and the cure of a mistake", () => {
    expect(() => setUp([], { scope: () => "a" }).client.setScope("b")).toThrow(
      /scope option is a function\. Change what that function returns/,
    );
    expect(() => setUp().client.setScope({ id: 1 })).toThrow("must be a string or null");
  });

  test("gives way to a plugin's method of that name", () => {
    const plugin = { name: "own", setup: () => ({ methods: { setScope: () => "the plugin's" } }) };
    expect(setUp([plugin]).client.fork().setScope("a")).toBe("the plugin's");
  });
});

describe("secret names", () => {
  const secrets = ["x-jwt", "x-csrf", "x-xsrf", "x-auth", "cookie", "x-key", "x-page-token"];

  test.each([...secrets, "x-secret", "x-session", "x-pass"])("%s stays out of keys", (name) => {
    const { host } = setUp().client;
    const keyOf = (value) => host.build(rows, { headers: { [name]: value } }).key;
    expect(keyOf("hunter2")).not.toContain("hunter2");
    expect(new Set(["hunter2", "hunter2", "other"].map(keyOf)).size).toBe(2);
  });

  test("pages and storage drop the same response headers, and keep those for paging", async () => {
    const dropped = ["x-jwt", "x-signature", "x-nextauth-token", "x-access-key", "x-credential"];
    const kept = ["x-next-page-token", "x-continuation-token", "x-next-key", "x-cursor"];
    const headers = [...dropped, ...kept].map((name) => [name, `[${name}]`]);
    const backend = memoryBackend();
    const set = vi.spyOn(backend.storage, "set");
    const answer = () => json(1, { headers });
    const fork = setUp([persistPlugin({ backend })], { scope: "ann", answer }).client.fork();
    await fork.api("rows").GET();
    await fork.flush();
    for (const text of [dehydrate(fork), set.mock.calls.join()]) {
      expect([...dropped, ...kept].filter((name) => text.includes(`[${name}]`))).toEqual(kept);
    }
  });

  test("another API key is another user", async () => {
    let key = "first";
    const plugins = [
      cachePlugin({ staleTime: 60_000 }),
      persistPlugin({ backend: memoryBackend() }),
    ];
    const { api } = setUp(plugins, { headers: () => ({ "x-api-key": key }), answer: () => key });
    await api("me").GET();
    await elapse();
    key = "second";
    expect((await api("me").GET()).data).toBe("second");
  });
});
