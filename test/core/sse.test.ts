import fc from "fast-check";
import { observeRead, observeSSE, type ClientOptions, type SSEEvent } from "headgate";
import {
  cachePlugin,
  deduplicationPlugin,
  invalidationPlugin,
  retryPlugin,
} from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { elapse, json } from "../support/api";
import { setUpStreams } from "../support/streams";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
});

function setUp(options: Parameters<typeof setUpStreams>[1] = {}) {
  const all = setUpStreams(
    [
      cachePlugin({ staleTime: Infinity }),
      deduplicationPlugin(),
      invalidationPlugin(),
      retryPlugin(),
    ],
    options,
  );
  async function follow(own: object = {}, body?: object) {
    const events: SSEEvent[] = [];
    const listener = vi.fn();
    const observer = observeSSE(
      all.client,
      (api) => (body ? api("feed").POST({ body }) : api("feed").GET()),
      { onEvent: (event) => events.push(event), ...own },
    );
    const leave = observer.subscribe(listener);
    await elapse();
    return { ...observer, state: observer.getSnapshot, events, listener, leave };
  }
  async function write(chunk: string | Uint8Array) {
    all.streams.at(-1)!.write(chunk);
    await elapse();
  }
  return { ...all, follow, write };
}

const append = (sofar = "", token: unknown) => `${sofar}${token}`;

describe("the format", () => {
  test("any line ending, split anywhere, gives the same events", async () => {
    const lines = [
      ": hello",
      "id: 1",
      "event: a",
      "data: Zoë",
      "data",
      "data:  two",
      "",
      "",
      "data:",
    ];
    const rest = [
      "",
      "event: lost",
      "id: 2",
      "",
      'data: {"n":1}',
      "id: a\0b",
      "",
      "data: unfinished",
    ];
    const cuts = fc.array(fc.nat(130), { maxLength: 40 });
    const property = fc.asyncProperty(
      fc.constantFrom("\n", "\r", "\r\n"),
      cuts,
      async (end, at) => {
        const { follow, write, streams } = setUp();
        const { events } = await follow({ reconnect: false });
        const bytes = new TextEncoder().encode(`\uFEFF${[...lines, ...rest].join(end)}${end}`);
        const ends = [...at.sort((one, other) => one - other), bytes.length];
        for (const [index, to] of ends.entries())
          await write(bytes.slice(ends[index - 1] ?? 0, to));
        streams[0]!.close();
        await elapse();
        expect(events).toEqual([
          { event: "a", data: "Zoë\n\n two", id: "1" },
          { event: "message", data: "", id: "1" },
          { event: "message", data: { n: 1 }, id: "2" },
        ]);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });

  test("an event that ends in CR shows without waiting for another chunk", async () => {
    const { follow, write } = setUp();
    const { state } = await follow();
    await write("data: 1\r\r");
    expect(state().data).toEqual({ message: 1 });
  });

  test("a content type that a proxy has repeated is still an event stream", async () => {
    const headers = { "content-type": "text/event-stream, text/event-stream" };
    const { follow } = setUp({ refuse: () => new Response("data: 1\n\n", { headers }) });
    const { state } = await follow({ reconnect: false });
    expect(state()).toMatchObject({ data: { message: 1 }, error: undefined });
  });

  test("an event's name stays data", async () => {
    const { follow, write } = setUp();
    const { state } = await follow({ reduce: {} });
    await write('event: __proto__\ndata: {"admin":true}\n\nevent: toString\ndata: 1\n\n');
    expect(Object.entries(state().data)).toEqual([
      ["__proto__", { admin: true }],
      ["toString", 1],
    ]);
    expect(state().data.admin).toBeUndefined();
  });

  test.each([
    ["whole", `data: ${"x".repeat(101)}\n\n`],
    ["in bytes", `data: ${"é".repeat(51)}\n\n`],
    ["never ending", `data: ${"x".repeat(200)}`],
  ])("an event over maxResponseBytes ends the stream: %s", async (_name, chunk) => {
    const { follow, write, sent, streams } = setUp({ maxResponseBytes: 100 });
    const { state } = await follow();
    await write(`data: ${"y".repeat(100)}\n\n`.repeat(3));
    await write(chunk);
    await elapse(60_000);
    expect(state()).toMatchObject({ data: { message: "y".repeat(100) }, isConnected: false });
    expect(state().error?.message).toBe("GET /feed: an event is over maxResponseBytes (100)");
    expect([sent.length, streams[0]!.isCancelled]).toEqual([1, true]);
  });

  test.each([
    ["a 204", () => new Response(null, { status: 204 }), undefined],
    ["another content type", () => json([]), "invalid-response"],
    ["a 404", () => json({}, { status: 404 }), "http"],
  ])("%s stops it for good", async (_name, refuse, kind) => {
    const { follow, sent } = setUp({ refuse });
    const { state } = await follow();
    await elapse(600_000);
    expect(state()).toMatchObject({ isConnected: false, loading: false });
    expect([state().error?.kind, sent.length]).toEqual([kind, 1]);
  });
});

describe("readers", () => {
  test("equal GET streams share a connection, each with its own options", async () => {
    const { follow, write, sent, streams } = setUp();
    const first = await follow({ reduce: { token: append }, parse: "text" });
    const second = await follow({ events: ["token"] });
    await write("event: token\ndata: 1\n\nevent: token\ndata: 2\n\ndata: other\n\n");
    expect(first.state().data).toEqual({ token: "12", message: "other" });
    expect(second.state().data).toEqual({ token: 2 });
    const late = await follow({ reduce: { token: append } });
    expect(late.state()).toMatchObject({ isConnected: true, loading: false });
    expect([late.state().data, late.events]).toEqual([{ message: "other" }, []]);
    first.leave();
    late.disconnect();
    await elapse();
    expect([sent.length, streams[0]!.isCancelled]).toEqual([1, false]);
    second.leave();
    await elapse();
    expect([streams[0]!.isCancelled, vi.getTimerCount()]).toEqual([true, 0]);
  });

  test("one reader's signal and patience are its own", async () => {
    const { follow, streams } = setUp();
    const controller = new AbortController();
    const readers = [
      await follow({ signal: controller.signal }),
      await follow({ reconnect: false }),
      await follow(),
    ];
    const connected = () => readers.map(({ state }) => state().isConnected);
    controller.abort();
    await elapse();
    expect(connected()).toEqual([false, true, true]);
    streams[0]!.drop();
    await elapse(1000);
    expect(connected()).toEqual([false, false, true]);
  });

  test("a fast stream notifies in batches, and loses nothing", async () => {
    const { follow, streams } = setUp();
    const { state, listener, events } = await follow({ reduce: { message: (sum = 0) => sum + 1 } });
    listener.mockClear().mockImplementation(() => state().data.message);
    for (let count = 0; count < 300; count++) {
      streams[0]!.write("data: 1\n\n");
      await elapse(1);
    }
    await elapse(30);
    expect(listener).toHaveLastReturnedWith(300);
    expect(listener.mock.calls.length).toBeLessThanOrEqual(12);
    expect(events).toHaveLength(300);
  });

  const refuseTwo = (value: unknown) => {
    if (`${value}` === "2") throw new Error("not two");
    return value;
  };
  test.each([
    ["reduce", { reduce: { message: (_sofar: unknown, value: unknown) => refuseTwo(value) } }],
    ["parse", { parse: (text: string) => Number(refuseTwo(text)) }],
  ])("a throwing %s is that reader's error, and leaves its data whole", async (_name, options) => {
    const { follow, write } = setUp();
    const [faulty, sound] = [await follow(options), await follow()];
    await write("data: 1\n\ndata: 2\n\n");
    expect(faulty.state()).toMatchObject({ data: { message: 1 }, error: { kind: "plugin" } });
    expect(sound.state()).toMatchObject({ data: { message: 2 }, error: undefined });
    faulty.reset();
    expect(faulty.state()).toEqual({
      data: {},
      error: undefined,
      loading: false,
      isConnected: true,
    });
  });

  test("a word with a space beside it stays text, even if it could be JSON", async () => {
    const { follow, write } = setUp();
    const { events } = await follow();
    const texts = [" 42", "true ", ' "it"', "42", ' {"a":1}', " [1]"];
    await write(texts.map((text) => `data: ${text}\n\n`).join(""));
    expect(events.map(({ data }) => data)).toEqual([" 42", "true ", ' "it"', 42, { a: 1 }, [1]]);
  });

  test("text that must be JSON and is not is an error that does not quote it", async () => {
    const { follow, write } = setUp();
    const { state } = await follow({ parse: "json" });
    await write("data: secret\n\n");
    expect(state().error?.message).toBe('GET /feed: the event "message" is not valid JSON');
  });

  test.each([
    [{ events: "a" }, "events"],
    [{ parse: "xml" }, "parse"],
    [{ reduce: append }, "reduce"],
    [{ reconnect: 3 }, "reconnect"],
    [{ reconnect: { delay: -1 } }, "delay"],
  ])("%o is refused by name", async (options, name) => {
    await expect(setUp().follow(options)).rejects.toThrow(`Headgate: ${name} must be`);
  });
});

describe("reconnection", () => {
  test("waits for the retry field, and sends the last id back as UTF-8", async () => {
    const { follow, write, sent, streams } = setUp();
    const { state } = await follow();
    await write("retry: 5000\ndata: 1\n\nid: €7\n\nid: unfinished\n");
    streams[0]!.close();
    await elapse(4999);
    expect(state()).toEqual({
      data: { message: 1 },
      error: undefined,
      loading: false,
      isConnected: false,
    });
    await elapse(1);
    expect(Buffer.from(sent[1]!.headers.get("last-event-id")!, "latin1").toString()).toBe("€7");
    await write("id\ndata: 2\n\n");
    streams[1]!.drop();
    await elapse(5000);
    expect(sent[2]!.headers.has("last-event-id")).toBe(false);
  });

  test.each(["\x01", "\x1b", "\x7f"])(
    "an id with %j reaches onEvent, and the stream resumes after the one before",
    async (control) => {
      const { follow, write, sent, streams } = setUp();
      const { state, events, disconnect, trigger } = await follow();
      await write(`id: 1\t😀\ndata: 1\n\nid: 2${control}\ndata: 2\n\ndata: 3\n\n`);
      streams[0]!.close();
      await elapse(1000);
      expect(state()).toMatchObject({ isConnected: true, error: undefined });
      expect(events.map(({ id }) => id)).toEqual(["1\t😀", `2${control}`, `2${control}`]);
      await write(`id: 4${control}\ndata: 4\n\n`);
      disconnect();
      void trigger();
      await elapse();
      const ids = sent.map(({ headers }) => headers.get("last-event-id") ?? "");
      expect(ids.map((id) => Buffer.from(id, "latin1").toString())).toEqual(["", "1\t😀", "1\t😀"]);
    },
  );

  test("a retry field too large for a number is still a wait", async () => {
    const { follow, write, sent, streams } = setUp();
    await follow();
    await write(`retry: ${"9".repeat(400)}\n\n`);
    streams[0]!.close();
    await elapse(600_000);
    expect(sent).toHaveLength(1);
  });

  test("backs off, gives up, and a trigger resumes", async () => {
    vi.spyOn(Math, "random").mockReturnValue(0);
    const refuse = (index: number) => (index && index < 5 ? json({}, { status: 503 }) : undefined);
    const { follow, write, sent, streams } = setUp({ refuse });
    const { state, trigger } = await follow({ reconnect: { retries: 4, maxDelay: 5000 } });
    await write("id: 9\ndata: 1\n\n");
    streams[0]!.drop();
    await elapse(600_000);
    expect(sent.map(({ time }) => time - sent[0]!.time)).toEqual([0, 1000, 3000, 7000, 12_000]);
    expect(state()).toMatchObject({ isConnected: false, error: { status: 503 } });
    expect(await trigger()).toMatchObject({ ok: true, data: undefined });
    expect(sent[5]!.headers.get("last-event-id")).toBe("9");
    expect(state()).toMatchObject({ isConnected: true, error: undefined, data: { message: 1 } });
  });

  test("obeys Retry-After, past maxDelay", async () => {
    const busy = json({}, { status: 429, headers: { "retry-after": "120" } });
    const { follow, sent } = setUp({ refuse: (index) => (index ? undefined : busy) });
    const { state } = await follow();
    await elapse(119_999);
    expect([sent.length, state().loading]).toEqual([1, true]);
    await elapse(1);
    expect(state().isConnected).toBe(true);
  });

  test("a server that only ever hangs up is given up on, unless the device is offline", async () => {
    const empty = () => new Response("", { headers: { "content-type": "text/event-stream" } });
    const { follow, sent } = setUp({ refuse: empty });
    const { state, trigger } = await follow();
    await elapse(600_000);
    expect([sent.length, state().error?.message]).toEqual([
      11,
      "GET /feed: the server closed the stream",
    ]);
    vi.stubGlobal("navigator", { onLine: false });
    void trigger();
    await elapse(600_000);
    expect(state().error).toBeUndefined();
  });

  test("after a disconnect, neither the wait nor a new user sends anything", async () => {
    const { client, follow, sent, streams } = setUp();
    const { disconnect } = await follow();
    streams[0]!.drop();
    await elapse();
    disconnect();
    client.reset();
    await elapse();
    expect([sent.length, vi.getTimerCount()]).toEqual([1, 0]);
  });
});

describe("a POST stream", () => {
  test("is not repeated by the retry plugin, and invalidates nothing", async () => {
    const refuse = (index: number) => (index ? json({}, { status: 503 }) : json([]));
    const { client, follow, sent } = setUp({ refuse });
    observeRead(client, (api) => api("feed").GET()).subscribe(() => {});
    const { state } = await follow({}, { prompt: "a" });
    await elapse(60_000);
    expect([sent.map(({ method }) => method), state().error?.kind]).toEqual([
      ["GET", "POST"],
      "http",
    ]);
  });

  test("ends without an error, starts afresh at each trigger, and reconnects when asked", async () => {
    const { follow, write, sent, streams } = setUp();
    const { state, trigger } = await follow({ enabled: false, reduce: { message: append } }, {});
    await trigger({ body: { prompt: "a" } });
    await write("data: a\n\ndata: b\n\n");
    streams[0]!.close();
    await elapse(60_000);
    expect(state()).toEqual({
      data: { message: "ab" },
      error: undefined,
      loading: false,
      isConnected: false,
    });
    await trigger({ body: { prompt: "a" } });
    expect(state().data).toEqual({});
    await follow({ reconnect: true }, { prompt: "a" });
    streams[2]!.drop();
    await elapse(1000);
    expect(sent.map(({ body }) => body)).toEqual(Array(4).fill('{"prompt":"a"}'));
  });
});

describe("whose stream", () => {
  test.each([
    ["reset", true, 3],
    ["reset", false, 2],
    ["dispose", false, 2],
  ] as const)("%s with refetch %s ends streams and clears them", async (end, refetch, requests) => {
    const { client, follow, sent, streams } = setUp();
    const readers = [await follow(), await follow({}, {})];
    for (const stream of streams) stream.write("id: 1\ndata: private\n\n");
    await elapse();
    await client[end]({ refetch });
    await elapse(60_000);
    expect(readers.map(({ state }) => state().data)).toEqual([{}, {}]);
    expect(streams.slice(0, 2).map(({ isCancelled }) => isCancelled)).toEqual([true, true]);
    expect(sent.map(({ headers }) => headers.get("last-event-id"))).toEqual(
      Array(requests).fill(null),
    );
  });

  test("an event on its way as the reader leaves a disposed client is never seen", async () => {
    for (let microtasks = 0; microtasks < 10; microtasks++) {
      const { client, follow, streams } = setUp();
      const { events, leave } = await follow();
      streams[0]!.write("data: private\n\n");
      for (let turn = 0; turn < microtasks; turn++) await Promise.resolve();
      events.length = 0;
      leave();
      await client.dispose();
      await elapse();
      expect(events).toEqual([]);
    }
  });

  test("an event that arrives after the scope has changed is never seen", async () => {
    let user = "ann";
    const { follow, write, sent } = setUp({ scope: () => user });
    const { state, events } = await follow();
    user = "bob";
    await write("data: for ann\n\n");
    expect([state().data, events, sent.length]).toEqual([{}, [], 2]);
  });

  test.each([false, true])(
    "other credentials never join a connection (async: %s)",
    async (slow) => {
      let authorization = "ann";
      const headers: ClientOptions["headers"] = () =>
        slow ? Promise.resolve({ authorization }) : { authorization };
      const { follow, write, sent } = setUp({ headers });
      const first = await follow();
      await write("data: for ann\n\n");
      authorization = "bob";
      const second = await follow();
      expect([first.state().data, second.state().data]).toEqual([{}, {}]);
      expect(sent.map(({ headers }) => headers.get("authorization"))).toEqual(["ann", "bob"]);
    },
  );
});

describe("a reader that comes back to a shared stream", () => {
  const event = (id: number) => `id: ${id}\ndata: ${id}\n\n`;

  test.each([
    ["heard", 0],
    ["joined after", 1],
  ])("resumes after the last event that it %s", async (_, before) => {
    const { follow, write, sent, streams } = setUp();
    const staying = await follow();
    if (before) await write(event(1));
    const leaving = await follow();
    if (!before) await write(event(1));
    leaving.disconnect();
    await write(event(2));
    void leaving.trigger();
    await elapse();
    expect(sent.map(({ headers }) => headers.get("last-event-id"))).toEqual([null, "1"]);
    await write(event(2));
    // It has caught up, and is back on the shared connection.
    expect(streams.map(({ isCancelled }) => isCancelled)).toEqual([false, true]);
    streams[0]!.write(event(3));
    await elapse();
    expect(staying.events.map(({ data }) => data)).toEqual([1, 2, 3]);
    expect(leaving.events.map(({ data }) => data)).toEqual([1, 2, 3].slice(before));
  });

  test("resumes if it has missed events that have no id", async () => {
    const { follow, write, sent } = setUp();
    const [, leaving] = [await follow(), await follow()];
    await write(event(1));
    leaving.disconnect();
    await write("data: 2\n\n");
    await leaving.trigger();
    expect(sent.map(({ headers }) => headers.get("last-event-id"))).toEqual([null, "1"]);
  });

  test("starts afresh if it left before the first event", async () => {
    const { follow, write, sent } = setUp();
    const [, leaving] = [await follow(), await follow()];
    leaving.disconnect();
    await write(event(1));
    void leaving.trigger();
    await elapse();
    expect(sent.map(({ headers }) => headers.get("last-event-id"))).toEqual([null, null]);
  });

  test("shares it again if it has missed nothing", async () => {
    const { follow, write, sent } = setUp();
    const [, leaving] = [await follow(), await follow()];
    await write(event(1));
    leaving.disconnect();
    await leaving.trigger();
    await write(event(2));
    expect([sent.length, leaving.events.map(({ data }) => data)]).toEqual([1, [1, 2]]);
  });
});

test("a stream does not reconnect as the next user with the last one's id", async () => {
  let user = "ann";
  const { follow, write, sent, streams } = setUp({ scope: () => user });
  await follow();
  await write("id: 7\ndata: 1\n\n");
  streams[0]!.drop();
  await elapse();
  user = "bob";
  await elapse(5000);
  expect(sent.map(({ headers }) => headers.get("last-event-id"))).toEqual([null, null]);
});
