import { observeSSE } from "headgate";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { elapse, setUp } from "../support/api";
import { setUpStreams } from "../support/streams";

beforeEach(() => {
  vi.useFakeTimers();
  vi.spyOn(Math, "random").mockReturnValue(0);
});
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

async function follow(client: ReturnType<typeof setUpStreams>["client"], options: object = {}) {
  const observer = observeSSE(client, (api) => api("feed").GET(), options);
  const leave = observer.subscribe(() => {});
  await elapse();
  return { state: observer.getSnapshot, leave };
}

const gapsOf = (sent: { time: number }[]) =>
  sent.slice(1).map(({ time }, index) => time - sent[index]!.time);

describe("idleTimeout", () => {
  test("a silent stream reconnects from its last id, and a comment is no silence", async () => {
    const { client, sent, streams } = setUpStreams();
    const { state, leave } = await follow(client, { idleTimeout: 5000 });
    for (const chunk of ["id: 4\ndata: 1\n\n", ": ping\n", ": ping\n"]) {
      await elapse(4999);
      streams[0]!.write(chunk);
    }
    await elapse(4999);
    expect(state().isConnected).toBe(true);
    await elapse(1);
    expect([state().isConnected, streams[0]!.isCancelled]).toEqual([false, true]);
    await elapse(1000);
    expect(state()).toMatchObject({ isConnected: true, error: undefined, data: { message: 1 } });
    expect(sent[1]!.headers.get("last-event-id")).toBe("4");
    leave();
    await elapse();
    expect(vi.getTimerCount()).toBe(0);
  });

  test("without reconnect it is a timeout, for that reader alone", async () => {
    const { client } = setUpStreams();
    const hasty = await follow(client, { idleTimeout: 100, reconnect: false });
    const patient = await follow(client, { reconnect: false });
    await elapse(100);
    expect(hasty.state().error).toMatchObject({
      kind: "timeout",
      message: "GET /feed: nothing arrived for 100 ms (idleTimeout)",
    });
    expect(patient.state()).toMatchObject({ isConnected: true, error: undefined });
  });

  test("a server that never sends its headers is silent too", async () => {
    const { client, sent } = setUp();
    await follow(client, { idleTimeout: 100 });
    await elapse(1100);
    expect(sent.map(({ signal }) => signal.aborted)).toEqual([true, false]);
  });

  test("a deadline is for connecting, and does not end an open stream", async () => {
    const { client, sent } = setUpStreams();
    const { state } = await follow(client, { deadline: 100 });
    await elapse(60_000);
    expect([state().isConnected, sent.length]).toEqual([true, 1]);
  });
});

describe("a server that keeps closing", () => {
  const closing = (text: string) => ({
    refuse: () => new Response(text, { headers: { "content-type": "text/event-stream" } }),
  });

  test.each([
    ["retry: 0 and an event", "retry: 0\ndata: 1\n\n", {}],
    ["retry: 2 and an event", "retry: 2\ndata: 1\n\n", {}],
    ["an event", "data: 1\n\n", {}],
    ["an event, to a reader with no delay", "data: 1\n\n", { delay: 0 }],
    ["retry: 1 alone", "retry: 1\n\n", { retries: Infinity }],
  ])("after %s is asked ever more slowly", async (_, text, reconnect) => {
    const { client, sent, streams } = setUpStreams([], {
      // A loop that never waits must fail the test, and not hang it.
      refuse: (index) => (index < 100 ? closing(text).refuse() : undefined),
    });
    const { state } = await follow(client, { reconnect });
    await elapse(1000);
    expect(sent.length).toBeLessThanOrEqual(5);
    await elapse(300_000);
    expect([gapsOf(sent).at(-1), state().error, streams]).toEqual([30_000, undefined, []]);
  });

  test("keeps the pace that it names, if that is a second or more", async () => {
    const { client, sent } = setUpStreams([], closing("retry: 3000\ndata: 1\n\n"));
    await follow(client);
    await elapse(90_000);
    expect(gapsOf(sent)).toEqual(Array(30).fill(3000));
  });

  test("keeps the pace that the app has chosen", async () => {
    const { client, sent } = setUpStreams([], closing("data: 1\n\n"));
    await follow(client, { reconnect: { delay: 200 } });
    await elapse(6000);
    expect(Math.max(...gapsOf(sent))).toBeLessThanOrEqual(200);
    expect(sent.length).toBeGreaterThanOrEqual(30);
  });

  test("is asked promptly again once a connection has lasted", async () => {
    const { refuse } = closing("retry: 10\ndata: 1\n\n");
    const { client, sent, streams } = setUpStreams([], {
      refuse: (index) => (index < 6 ? refuse() : undefined),
    });
    await follow(client);
    await elapse(10_000);
    streams[6]!.write("data: 2\n\n");
    streams[6]!.close();
    await elapse(10);
    expect(sent).toHaveLength(8);
  });
});

test("a byte order mark, a bare field and a long unknown one are read however the bytes are split", async () => {
  const bytes = Buffer.from("\ufeffdata: é\ndata\r\n dataaaaaaaaaaaaaaaaaaa: x\ndata:\ufeffb\n\n");
  for (let cut = 0; cut < bytes.length; cut++) {
    const { client, streams } = setUpStreams();
    const { state } = await follow(client);
    streams[0]!.write(bytes.subarray(0, cut));
    streams[0]!.write(bytes.subarray(cut));
    await elapse(30);
    expect(state().data).toEqual({ message: "é\n\n\ufeffb" });
  }
});

describe("events of many names", () => {
  const events = (from: number, count: number, text = "1") =>
    Array.from({ length: count }, (_, index) => `event: e${from + index}\ndata: ${text}\n\n`).join(
      "",
    );

  test("push out the names unused the longest, but none that has a reducer", async () => {
    const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
    const { client, streams } = setUpStreams();
    let heard = 0;
    const { state } = await follow(client, {
      reduce: { e0: (sofar = 0) => sofar + 1 },
      onEvent: () => heard++,
    });
    streams[0]!.write(events(0, 10_001));
    await elapse(30);
    expect([Object.keys(state().data).length, warn.mock.calls.length]).toEqual([10_001, 0]);
    streams[0]!.write(events(1, 1) + events(10_001, 1));
    await elapse(30);
    const { e0, e1, e2, e10001 } = state().data;
    expect([e0, e1, e2, e10001, heard]).toEqual([1, 1, undefined, 1, 10_003]);
    expect(Object.keys(state().data)).toHaveLength(9001);
    expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining("onEvent"));
  });

  test("are bounded by their size too", async () => {
    const { client, streams } = setUpStreams();
    const { state } = await follow(client, { parse: "text" });
    streams[0]!.write(events(0, 300, "a".repeat(100_000)));
    await elapse(30);
    const names = Object.keys(state().data);
    expect(names.length).toBeLessThan(168);
    expect(names.at(-1)).toBe("e299");
  });
});
