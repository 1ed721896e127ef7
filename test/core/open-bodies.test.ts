import { AsyncLocalStorage } from "node:async_hooks";
import { getEventListeners } from "node:events";
import { Readable } from "node:stream";
import { Headgate } from "headgate";
import { rateLimitPlugin, retryPlugin } from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { runInChild } from "../faults/child.mjs";
import { elapse, setUp } from "../support/api";
import { serve } from "../support/loopback";
import { setUpStreams } from "../support/streams";

/** Reads a stream to its end. `outcome` is then "ended", or what it failed with. */
function drain(stream: unknown) {
  const seen = { text: "", outcome: undefined as unknown };
  const write = (chunk: Uint8Array) => void (seen.text += Buffer.from(chunk));
  (stream as ReadableStream).pipeTo(new WritableStream({ write })).then(
    () => (seen.outcome = "ended"),
    (error) => (seen.outcome = error),
  );
  return seen;
}

describe("on a fake clock", () => {
  beforeEach(() => void vi.useFakeTimers());
  afterEach(() => void vi.useRealTimers());

  describe("idleTimeout", () => {
    test("ends a stalled body as a timeout, which is retried", async () => {
      const { client, sent, streams } = setUpStreams([retryPlugin({ retries: 1, delay: 0 })]);
      const call = client.api("report").GET({ responseType: "blob", idleTimeout: 100 });
      await elapse(99);
      streams[0]!.write("a");
      await elapse(99);
      expect(sent[0]!.signal.aborted).toBe(false);
      await elapse(200);
      expect(sent.map(({ signal }) => signal.aborted)).toEqual([true, true]);
      expect((await call).error).toMatchObject({
        kind: "timeout",
        message: "GET /report: nothing arrived for 100 ms (idleTimeout)",
      });
    });

    test("does not count the wait for the headers, and leaves no timer", async () => {
      const { api, sent } = setUp();
      const call = api("report").POST({ idleTimeout: 100 });
      await elapse(5000);
      sent[0]!.reply([1]);
      expect([(await call).data, vi.getTimerCount()]).toEqual([[1], 0]);
    });

    test("leaves a call's signal in force", async () => {
      const { api, sent } = setUp();
      const controller = new AbortController();
      const call = api("report").GET({ idleTimeout: 100, signal: controller.signal });
      controller.abort();
      expect([(await call).error?.kind, sent[0]!.signal.aborted]).toEqual(["aborted", true]);
    });

    test("ends a stalled Node stream, as node-fetch gives", async () => {
      const body = new Readable({ read() {} });
      const fetch = async () => Object.defineProperty(new Response(), "body", { value: body });
      const call = new Headgate("/", { fetch }).api("report").GET({ idleTimeout: 100 });
      await elapse(100);
      expect((await call).error?.message).toContain("idleTimeout");
    });

    test("does not take a slow reader for a silent server", async () => {
      const { client, streams } = setUpStreams();
      const { data } = await client.api("file").GET({ responseType: "stream", idleTimeout: 100 });
      streams[0]!.write(new Uint8Array(100_000));
      await elapse(60_000);
      const seen = drain(data);
      await elapse(99);
      streams[0]!.close();
      await elapse();
      expect([seen.text.length, seen.outcome]).toEqual([100_000, "ended"]);
    });
  });

  describe("a stalled stream", () => {
    async function open(method: "GET" | "POST" = "GET") {
      const { client, streams } = setUpStreams([], { scope: "ada" });
      const controller = new AbortController();
      const { signal } = controller;
      const options = { responseType: "stream", signal, deadline: 300, idleTimeout: 200 } as const;
      const { data } = await client.api("file")[method](options);
      const leftovers = () => vi.getTimerCount() + getEventListeners(signal, "abort").length;
      return { client, controller, data, source: streams[0]!, leftovers };
    }
    type Opened = Awaited<ReturnType<typeof open>>;

    const aborted = (text: string) => ({ kind: "aborted", message: expect.stringContaining(text) });
    const timedOut = (text: string) => ({
      kind: "timeout",
      message: expect.stringContaining(text),
    });
    const endings: [string, (opened: Opened) => unknown, object][] = [
      ["its signal", ({ controller }) => controller.abort(), { name: "AbortError" }],
      ["idleTimeout", () => elapse(200), timedOut("idleTimeout")],
      [
        "its deadline",
        ({ source }) => elapse(150).then(() => (source.write("a"), elapse(150))),
        timedOut("300 ms"),
      ],
      ["reset", ({ client }) => client.reset(), aborted("reset")],
      ["dispose", ({ client }) => client.dispose(), aborted("disposed")],
      ["a change of scope", ({ client }) => client.setScope("bo"), aborted("scope")],
    ];

    describe.each(["GET", "POST"] as const)("of a %s", (method) => {
      test.each(endings)("is ended by %s, and leaves nothing", async (_, end, expected) => {
        const opened = await open(method);
        const seen = drain(opened.data);
        await end(opened);
        await elapse();
        expect(seen.outcome).toMatchObject(expected);
        expect([opened.source.isCancelled, opened.leftovers()]).toEqual([true, 0]);
      });
    });

    test.each(endings)("that nobody reads is ended by %s", async (_, end) => {
      const opened = await open();
      await end(opened);
      await elapse();
      expect([opened.source.isCancelled, opened.leftovers()]).toEqual([true, 0]);
    });

    test.each<[string, (opened: Opened) => unknown]>([
      ["ends", ({ source }) => (source.write("a"), source.close())],
      ["breaks off", ({ source }) => source.drop()],
      ["is cancelled", ({ data }) => (data as ReadableStream).cancel()],
    ])("leaves nothing when it %s unread", async (_, end) => {
      const opened = await open();
      await end(opened);
      await elapse();
      expect(opened.leftovers()).toBe(0);
    });

    test("gives a late reader what had arrived, and then the timeout", async () => {
      const { data, source } = await open();
      source.write("a");
      source.write("b");
      await elapse(250);
      const seen = drain(data);
      await elapse();
      expect(seen).toMatchObject({ text: "ab", outcome: { kind: "timeout" } });
    });

    test("counts its deadline from the call, and not from the headers", async () => {
      const { api, sent } = setUp();
      const call = api("file").GET({ responseType: "stream", deadline: 300 });
      await elapse(200);
      sent[0]!.reply(new Response(new ReadableStream()));
      const seen = drain((await call).data);
      await elapse(99);
      expect(seen.outcome).toBeUndefined();
      await elapse(1);
      expect(seen.outcome).toMatchObject({ kind: "timeout" });
    });

    test("of a write that was sent before a reset is not handed to the next user", async () => {
      const { client, sent } = setUp();
      const call = client.api("chat").POST({ responseType: "stream" });
      client.reset();
      sent[0]!.reply(new Response("secret"));
      const seen = drain((await call).data);
      await elapse();
      expect(seen).toMatchObject({ text: "", outcome: { kind: "aborted" } });
    });

    test("outlasts another visitor's call", async () => {
      const visitor = new AsyncLocalStorage<string>();
      const { client, streams } = setUpStreams([], { scope: () => visitor.getStore() });
      const download = () => client.api("file").GET({ responseType: "stream" });
      await visitor.run("ada", download);
      await visitor.run("bo", download);
      await elapse(1000);
      expect(streams.map(({ isCancelled }) => isCancelled)).toEqual([false, false]);
    });

    test("frees the slot that it held", async () => {
      const { client, sent } = setUpStreams([
        rateLimitPlugin({ concurrency: 1, holdUntil: "body" }),
      ]);
      await client.api("first").GET({ responseType: "stream", idleTimeout: 100 });
      void client.api("second").GET({ responseType: "stream" });
      await elapse(99);
      expect(sent).toHaveLength(1);
      await elapse(1);
      expect(sent).toHaveLength(2);
    });
  });
});

test("a stream over a socket takes the reader's own buffer, and dispose closes the socket", async () => {
  let onClose!: () => void;
  const closed = new Promise<void>((resolve) => (onClose = resolve));
  const site = await serve(({ url }, response) =>
    url === "/short" ? response.end("abc") : response.on("close", onClose).write("a"),
  );
  const client = new Headgate(site.url);
  const { data } = await client.api("short").GET({ responseType: "stream" });
  const reader = (data as ReadableStream).getReader({ mode: "byob" });
  const read = async () => String(Buffer.from((await reader.read(new Uint8Array(2))).value!));
  expect([await read(), await read(), await read()]).toEqual(["ab", "c", ""]);
  await client.api("stalled").GET({ responseType: "stream" });
  await client.dispose();
  await closed;
  await site.close();
});

test("a stream that was dropped is cancelled, and one that is unread lets the process end", async () => {
  expect(await runInChild("unread-bodies.ts", "run", { timeout: 25_000 })).toEqual(["/dropped"]);
});
