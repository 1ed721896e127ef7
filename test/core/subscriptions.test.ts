import { observeRead, observeSSE } from "headgate";
import {
  authPlugin,
  cachePlugin,
  deduplicationPlugin,
  rateLimitPlugin,
  retryPlugin,
  throttlePlugin,
} from "headgate/plugins";
import { AsyncLocalStorage } from "node:async_hooks";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { elapse, setUp } from "../support/api";
import { follow } from "../support/sockets";
import { createSources } from "../support/sources";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void (vi.useRealTimers(), vi.restoreAllMocks()));

describe("opening", () => {
  test("is a call through the plugins that is never stored", async () => {
    const { client } = setUp(
      [cachePlugin({ staleTime: 60_000 }), deduplicationPlugin(), retryPlugin(), throttlePlugin()],
      { headers: { authorization: "Bearer a" } },
    );
    const events = [];
    client.on(({ type }) => type !== "plugin" && events.push(type));
    const { sources, open } = createSources();
    const selector = (api) => api.stream(["room", 1], open, { query: { since: 3 }, body: "hi" });
    const first = follow(client, selector);
    expect(first.state).toMatchObject({ loading: true, isConnected: false, data: undefined });
    await elapse();
    expect(first.state).toMatchObject({ loading: false, isConnected: true });
    expect(events).toEqual(["call", "send", "response", "settle"]);
    expect(sources[0]).toMatchObject({
      headers: { authorization: "Bearer a" },
      query: { since: 3 },
      body: "hi",
    });
    first.unmount();
    await elapse();
    follow(client, selector);
    await elapse();
    expect(sources).toHaveLength(2);
    const read = client.api.read(["room", 1], () => "own", { query: { since: 3 }, body: "hi" });
    expect((await read).data).toBe("own");
  });

  test("waits for the limiter, and holds no slot once open", async () => {
    const { client } = setUp([rateLimitPlugin({ concurrency: 1 })]);
    const { sources, open } = createSources();
    const slow = (input) => new Promise((resolve) => setTimeout(resolve, 100, open(input)));
    for (const id of [1, 2]) follow(client, (api) => api.stream(["room", id], slow));
    await elapse(99);
    expect(sources).toHaveLength(1);
    await elapse(200);
    expect(sources.map(({ signal }) => signal.aborted)).toEqual([false, false]);
  });

  test("a 401 refreshes the token", async () => {
    let token = "old";
    const refresh = async () => void (token = "new");
    const { client } = setUp([authPlugin({ token: () => token, refresh })], { scope: "ann" });
    const { sources, open } = createSources();
    const reader = follow(client, (api) =>
      api.stream(["feed"], (input) => {
        if (input.headers.authorization !== "Bearer new") throw { status: 401 };
        return open(input);
      }),
    );
    await elapse();
    expect([reader.state.isConnected, sources.length]).toEqual([true, 1]);
  });

  test("timeout bounds only connecting, and a source that comes late is closed", async () => {
    const { sources, open } = createSources();
    const { client } = setUp();
    const late = (input) => new Promise((resolve) => setTimeout(resolve, 200, open(input)));
    const options = { timeout: 100, reconnect: false };
    const slow = follow(client, (api) => api.stream(["slow"], late), options);
    const quick = follow(client, (api) => api.stream(["quick"], open), options);
    await elapse(60_000);
    expect([slow.state.error.kind, sources[0].returns]).toEqual(["timeout", 1]);
    expect([quick.state.isConnected, sources[1].signal.aborted]).toEqual([true, false]);
  });

  test("what is not iterable fails at once, and is reported once", async () => {
    const onError = vi.fn();
    const { client } = setUp([], { onError });
    const readers = [1, 2].map(() => follow(client, (api) => api.stream(["feed"], () => [1])));
    await elapse();
    for (const { state } of readers) {
      expect(state.error.kind).toBe("invalid-input");
      expect(state.error.message).toContain("must be an async iterable");
    }
    expect(onError).toHaveBeenCalledOnce();
  });

  test("the wrong kind of reader gets a clear error, and opens nothing", async () => {
    const { client, sent } = setUp();
    const { sources, feed } = createSources();
    const others = [observeRead(client, feed), observeSSE(client, feed)];
    for (const observer of others) observer.subscribe(() => {});
    const wrong = follow(client, (api) => api("feed").GET());
    const badKey = follow(client, (api) => api.stream([], () => {}));
    await elapse();
    for (const { error } of [...others.map((each) => each.getSnapshot()), await feed(client.api)]) {
      expect(error.kind).toBe("invalid-input");
      expect(error.message).toContain("api.stream is for the selector of a subscription");
    }
    expect(wrong.state.error.message).toContain("a subscription needs api.stream");
    expect(badKey.state.error.message).toContain("the key must be");
    expect([sources, sent]).toEqual([[], []]);
    expect(() => follow(client, feed, { reduce: {} })).toThrow("reduce must be a function");
  });
});

describe("messages", () => {
  test("each reaches onMessage and reduce once, while renders are batched", async () => {
    const { sources, feed } = createSources();
    const seen = [];
    const reader = follow(setUp().client, feed, {
      reduce: (last = 0, message) => last + message,
      onMessage: (message) => seen.push(message),
    });
    await elapse();
    const messages = Array.from({ length: 1000 }, (_, index) => index);
    sources[0].push(...messages);
    await elapse(100);
    expect([seen, reader.state.data]).toEqual([messages, 499_500]);
    expect(reader.frames.length).toBeLessThan(6);
  });

  test("a late joiner gets the latest as data, and its callbacks only what follows", async () => {
    const { client } = setUp();
    const { sources, feed, open } = createSources();
    follow(client, feed);
    await elapse();
    sources[0].push(1, 2);
    await elapse();
    const onMessage = vi.fn();
    const plain = follow(client, feed, { onMessage });
    const summing = follow(client, feed, { reduce: (last = 0, message) => last + message });
    await elapse();
    expect([plain.state.data, summing.state.data, sources.length]).toEqual([2, undefined, 1]);
    expect(onMessage).not.toHaveBeenCalled();
    follow(client, (api) => api.stream(["feed"], open, { query: { other: true } }));
    await elapse();
    expect(sources).toHaveLength(2);
  });

  test("callbacks run in their reader's context, and one that throws harms no other", async () => {
    const logged = vi.spyOn(console, "error").mockImplementation(() => {});
    const { client } = setUp();
    const { sources, feed } = createSources();
    const storage = new AsyncLocalStorage();
    const seen = [];
    const fail = () => {
      seen.push(storage.getStore());
      throw new Error("oops");
    };
    const broken = storage.run("a", () => follow(client, feed, { reduce: fail, onMessage: fail }));
    const onMessage = () => seen.push(storage.getStore());
    const sound = storage.run("b", () => follow(client, feed, { onMessage }));
    await elapse();
    sources[0].push(1);
    await elapse(50);
    expect([seen, logged.mock.calls.length]).toEqual([["a", "a", "b"], 1]);
    expect(broken.state).toMatchObject({ error: { kind: "plugin" }, isConnected: true });
    expect(sound.state).toMatchObject({ data: 1, error: undefined });
  });

  test("the error of a reduce goes with the next message that it takes", async () => {
    const { sources, feed } = createSources();
    const reader = follow(setUp().client, feed, { reduce: (_, text) => JSON.parse(text) });
    await elapse();
    sources[0].push("ping", "7");
    await elapse(50);
    expect(reader.state).toMatchObject({ data: 7, error: undefined });
  });

  test("send says whether the source has taken the message", async () => {
    const { client } = setUp();
    const { sources, feed } = createSources();
    const reader = follow(client, feed);
    expect(reader.send("early")).toBe(false);
    await elapse();
    expect(reader.send("one")).toBe(true);
    sources[0].fail();
    await elapse();
    expect(reader.send("between")).toBe(false);
    await elapse(1000);
    expect(reader.send("two")).toBe(true);
    client.setScope("bob");
    expect(reader.send("as ann")).toBe(false);
    expect(sources.slice(0, 2).map(({ sent }) => sent)).toEqual([["one"], ["two"]]);

    const mute = follow(client, (api) => api.stream(["mute"], () => new ReadableStream()));
    await elapse();
    expect(() => mute.send("x")).toThrow("send needs a source with a send method");
  });
});

describe("closing", () => {
  test.each([
    ["the last reader leaves", (client, reader) => reader.unmount()],
    ["disconnect", (client, reader) => reader.disconnect()],
    ["a change of scope", (client) => client.setScope("bob")],
    ["reset", (client) => client.reset()],
    ["dispose", (client) => client.dispose()],
  ])("%s aborts and returns, while next is pending", async (_, act) => {
    const { client } = setUp();
    const { sources, feed } = createSources();
    const onMessage = vi.fn();
    const reader = follow(client, feed, { onMessage, idleTimeout: 500 });
    await elapse();
    act(client, reader);
    await elapse();
    expect([sources[0].signal.aborted, sources[0].returns]).toEqual([true, 1]);
    sources[0].push("too late");
    await elapse();
    expect(onMessage).not.toHaveBeenCalled();
    reader.unmount();
    await elapse();
    expect(vi.getTimerCount()).toBe(0);
  });

  test("a ReadableStream is cancelled, and a generator is finished", async () => {
    const { client } = setUp();
    const closed = [];
    const cancel = () => void closed.push("stream");
    async function* generate({ signal }) {
      try {
        yield 1;
        await new Promise((resolve) => signal.addEventListener("abort", resolve));
        yield 2;
      } finally {
        closed.push("generator");
      }
    }
    const readers = [
      follow(client, (api) => api.stream(["a"], () => new ReadableStream({ cancel }))),
      follow(client, (api) => api.stream(["b"], generate)),
    ];
    await elapse();
    for (const reader of readers) reader.unmount();
    await elapse();
    expect([closed, readers[1].state.data]).toEqual([["stream", "generator"], 1]);
  });

  test("the next user sees nothing of the last, and it is no reconnection", async () => {
    const { client } = setUp([], { scope: "ann" });
    const { sources, feed } = createSources();
    const onReconnect = vi.fn();
    const reader = follow(client, feed, { onReconnect });
    await elapse();
    sources[0].push("ann's");
    await elapse();
    client.setScope("bob");
    expect(reader.state.data).toBeUndefined();
    const joiner = follow(client, feed);
    await elapse();
    expect([reader.state.data, joiner.state.data]).toEqual([undefined, undefined]);
    expect([sources.length, onReconnect.mock.calls]).toEqual([2, []]);
  });

  test("a source that ends is not opened again", async () => {
    const { sources, feed } = createSources((source) => (source.push(1), source.end()));
    const reader = follow(setUp().client, feed);
    await elapse(60_000);
    expect(reader.state).toEqual({ data: 1, error: undefined, loading: false, isConnected: false });
    expect(sources).toHaveLength(1);
  });
});

describe("reconnection", () => {
  test("onReconnect runs once connected again, and never the first time", async () => {
    const { sources, open } = createSources();
    let isDown = true;
    const states = [];
    const reader = follow(
      setUp().client,
      (api) => api.stream(["feed"], (input) => (isDown ? Promise.reject("down") : open(input))),
      { onReconnect: () => states.push(reader.state.isConnected) },
    );
    await elapse(100);
    isDown = false;
    await elapse(1000);
    expect([reader.state.isConnected, states]).toEqual([true, []]);
    isDown = true;
    sources[0].fail();
    await elapse(5000);
    expect([states, sources[0].signal.aborted]).toEqual([[], true]);
    isDown = false;
    await elapse(30_000);
    expect(states).toEqual([true]);
    reader.disconnect();
    await reader.trigger();
    expect(states).toEqual([true, true]);
  });

  test.each([
    ["at once", (source) => source.fail()],
    ["after one message", (source) => (source.push(1), source.fail())],
  ])("a source that fails %s backs off, even with no delay", async (_, onOpen) => {
    const { sources, feed } = createSources(onOpen);
    follow(setUp().client, feed, { reconnect: { delay: 0, retries: Infinity } });
    await elapse(60_000);
    expect(sources.length).toBeGreaterThan(5);
    expect(sources.length).toBeLessThan(16);
  });

  test("it gives up after its retries, or at a status that will not pass", async () => {
    const cause = new Error("lost");
    const lost = createSources((source) => source.fail(cause));
    const denied = createSources((source) => source.fail({ status: 403 }));
    const first = follow(setUp().client, lost.feed, { reconnect: { retries: 2 } });
    const second = follow(setUp().client, denied.feed);
    await elapse(60_000);
    expect([lost.sources.length, denied.sources.length]).toEqual([3, 1]);
    expect(first.state.error).toMatchObject({ kind: "thrown", cause });
    expect(second.state.error).toMatchObject({ kind: "http", status: 403 });
  });

  test("idleTimeout counts from the last message", async () => {
    const { sources, feed } = createSources();
    const reader = follow(setUp().client, feed, { idleTimeout: 100, reconnect: false });
    await elapse(90);
    sources[0].push(1);
    await elapse(90);
    expect(reader.state.isConnected).toBe(true);
    await elapse(20);
    expect([reader.state.error.kind, sources[0].returns]).toEqual(["timeout", 1]);
    expect(reader.state.error.message).toContain("idleTimeout");
  });
});
