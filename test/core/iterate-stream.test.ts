import { Headgate, iterateStream, RequestError } from "headgate";
import { authPlugin } from "headgate/plugins";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { elapse, setUp } from "../support/api";
import { follow } from "../support/sockets";
import { createSources } from "../support/sources";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const DONE = { done: true, value: undefined };

/** A client whose every response is an event stream of these chunks, read only on demand. */
function serveEvents(chunkAt: (index: number, headers: Headers) => string | undefined) {
  const counts = { pulls: 0, cancels: 0 };
  const fetch = async (url, init) => {
    let index = 0;
    const source = {
      pull(controller) {
        counts.pulls++;
        const chunk = chunkAt(index++, new Headers(init.headers));
        if (chunk === undefined) controller.close();
        else controller.enqueue(new TextEncoder().encode(chunk));
      },
      cancel: () => void counts.cancels++,
    };
    const headers = { "content-type": "text/event-stream" };
    return new Response(new ReadableStream(source, { highWaterMark: 0 }), { headers });
  };
  return { counts, client: new Headgate("/api", { fetch }) };
}

test("a slow loop reads no further, stalls no other reader and is not idle", async () => {
  const { client } = setUp();
  const { sources, feed } = createSources((source) => source.push(1, 2, 3));
  const messages = iterateStream(client, feed, { idleTimeout: 100 });
  await elapse();
  expect(sources).toEqual([]);
  expect((await messages.next()).value).toBe(1);
  const other = follow(client, feed, { idleTimeout: 100 });
  await elapse(50);
  expect(other.state.data).toBe(3);
  other.unmount();
  await elapse(10_000);
  expect([sources[0].pulls, sources[0].signal.aborted]).toEqual([1, false]);
  for await (const message of messages) if (message === 3) break;
  expect([sources[0].pulls, sources[0].returns, vi.getTimerCount()]).toEqual([3, 1, 0]);
});

test("it reconnects, and throws the last failure after the messages", async () => {
  const { sources, feed } = createSources((source) => {
    source.push(sources.length);
    source.fail(sources.length < 3 ? new Error("lost") : { status: 403 });
  });
  const seen = [];
  const onReconnect = () => seen.push("again");
  const loop = (async () => {
    for await (const each of iterateStream(setUp().client, feed, { onReconnect })) seen.push(each);
  })().catch((error) => error);
  await elapse(5000);
  expect(seen).toEqual([1, "again", 2, "again", 3]);
  expect(await loop).toBeInstanceOf(RequestError);
  expect(await loop).toMatchObject({ kind: "http", status: 403 });
});

test("it ends with its source", async () => {
  const { feed } = createSources((source) => (source.push(undefined), source.end()));
  const messages = iterateStream(setUp().client, feed);
  expect([await messages.next(), await messages.next()]).toEqual([{ done: false }, DONE]);
});

test.each(["abort", "return", "scope", "token", "reset", "dispose"])(
  "%s ends a loop that is waiting, and closes its source",
  async (how) => {
    let token = "ann";
    const { client } = setUp([], { headers: () => ({ authorization: token }), answer: () => 1 });
    const { sources, feed } = createSources();
    const controller = new AbortController();
    const messages = iterateStream(client, feed, { signal: controller.signal });
    const waiting = messages.next();
    await elapse();
    ({
      abort: () => controller.abort(),
      return: () => messages.return(),
      scope: () => client.setScope("bob"),
      token: () => ((token = "bob"), client.api("me").GET()),
      reset: () => client.reset(),
      dispose: () => client.dispose(),
    })[how]();
    await elapse(5000);
    expect(await waiting).toEqual(DONE);
    expect(sources.map(({ returns, signal }) => [returns, signal.aborted])).toEqual([[1, true]]);
  },
);

test("a token that is refreshed in order to connect does not end it", async () => {
  let token = "old";
  const refresh = async () => void (token = "new");
  const { client } = setUp([authPlugin({ token: () => token, refresh })]);
  const { open } = createSources((source) => source.push("hello"));
  const messages = iterateStream(client, (api) =>
    api.stream(["feed"], (input) =>
      input.headers.authorization === "Bearer new" ? open(input) : Promise.reject({ status: 401 }),
    ),
  );
  const first = messages.next();
  await elapse();
  expect((await first).value).toBe("hello");
  await messages.return();
});

test("server-sent events are read only 64 KiB ahead", async () => {
  const padding = " ".repeat(65_536);
  const { client, counts } = serveEvents(
    (index) => `id: ${index}\ndata: ${index}\n:${padding}\n\n`,
  );
  const events = iterateStream(client, (api) => api("feed").GET(), { idleTimeout: 100 });
  expect((await events.next()).value).toEqual({ event: "message", data: 0, id: "0" });
  await elapse(10_000);
  expect(counts.pulls).toBeLessThan(4);
  for await (const { data } of events) if (data === 5) break;
  await elapse();
  expect(counts.cancels).toBe(1);
});

test("server-sent events resume, and one that cannot be parsed throws in its place", async () => {
  const { client } = serveEvents((index, headers) => {
    if (index) return;
    return headers.has("last-event-id")
      ? "data: 2\n\ndata: {\n\ndata: 3\n\n"
      : "id: a\ndata: 1\n\n";
  });
  const seen = [];
  const loop = (async () => {
    const events = iterateStream(client, (api) => api("feed").GET(), { parse: "json" });
    for await (const { data } of events) seen.push(data);
  })().catch((error) => error.kind);
  await elapse(5000);
  expect([seen, await loop]).toEqual([[1, 2], "invalid-response"]);
});

test("events that were waiting are dropped when the user changes", async () => {
  const { client } = serveEvents(() => "data: 1\n\ndata: 2\n\n");
  const events = iterateStream(client, (api) => api("feed").GET());
  await events.next();
  client.setScope("bob");
  expect(await events.next()).toEqual(DONE);
});

test("a selector without a call throws", async () => {
  const messages = iterateStream(setUp().client, () => null);
  await expect(messages.next()).rejects.toMatchObject({ kind: "invalid-input" });
});
