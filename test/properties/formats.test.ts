import fc from "fast-check";
import { dehydrate, hydrate, observeSSE } from "headgate";
import { decodeRecord, encodeRecord } from "headgate/kit";
import { afterEach, describe, expect, it, vi } from "vitest";
import { get } from "../support/observe";
import { answering, headerText, runs, soup, text } from "./check";

afterEach(() => void vi.restoreAllMocks());

const key = fc.oneof(text, fc.constantFrom("$", "value", "__proto__", "constructor"));
const storable = fc.anything({
  key,
  maxDepth: 3,
  maxKeys: 3,
  withMap: true,
  withSet: true,
  values: [
    text,
    soup("</script>", "<!--", "\u2028", "\ud800", "Date", "Object"),
    fc.double(),
    fc.bigInt(),
    fc.date({ noInvalidDate: true }),
    fc.uint8Array(),
    fc.constantFrom(null, undefined, true, -0),
  ],
});

/** `given` with a stretch of it swapped for something else. */
const damage = fc
  .tuple(fc.nat(), fc.nat(8), soup(...'{}[]",:19', "null", '"$"', '"__proto__"'))
  .map(([place, length, patch]) => (given: string) => {
    const start = place % given.length;
    return given.slice(0, start) + patch + given.slice(start + length);
  });

/** Valid JSON like `given`, with another value in one place. */
const mutation = fc
  .tuple(fc.nat(), fc.jsonValue({ maxDepth: 1 }))
  .map(([place, value]) => (given: string) => {
    let places = 0;
    JSON.parse(given, (_name, each) => (places++, each));
    let left = place % places;
    return JSON.stringify(JSON.parse(given, (_name, each) => (left-- ? each : value)));
  });

describe("stored records", () => {
  const format = { kind: "test", version: 1 };

  it("come back as they went in", () => {
    const property = fc.property(storable, (value) => {
      const record = encodeRecord(format, value) as string;
      expect(decodeRecord(format, record)).toEqual({ ok: true, value });
    });
    fc.assert(property, runs);
  });

  it("are corrupt when cut off anywhere", () => {
    const property = fc.property(storable, fc.nat(), (value, place) => {
      const record = encodeRecord(format, value) as string;
      const cut = record.slice(0, place % record.length);
      expect(decodeRecord(format, cut)).toEqual({ ok: false, reason: "corrupt" });
    });
    fc.assert(property, runs);
  });

  it("open or say why not after any damage, and reach no prototype", () => {
    const property = fc.property(storable, fc.oneof(damage, mutation), (value, harm) => {
      const opened = decodeRecord(format, harm(encodeRecord(format, value) as string));
      expect(opened).toHaveProperty(opened.ok ? "value" : "reason");
      expect(Object.keys(Object.prototype)).toEqual([]);
    });
    fc.assert(property, runs);
  });
});

describe("hydration", () => {
  function render(search: string, data: unknown) {
    const server = answering().fork();
    server.setData(get("orders", { query: { search } }), { data });
    return dehydrate(server);
  }

  it("brings any data to the same call, as text that is safe in a script", () => {
    const property = fc.property(text, storable, (search, data) => {
      const state = render(search, data);
      expect(state).not.toMatch(/[<\u2028\u2029]/);
      const browser = answering();
      hydrate(browser, state);
      expect(browser.peek(get("orders", { query: { search } }))).toEqual({ data });
      expect(browser.peek(get("orders", { query: { search: `${search} ` } }))).toBeUndefined();
    });
    fc.assert(property, runs);
  });

  it("leaves a working client after any damage", async () => {
    vi.spyOn(console, "error").mockImplementation(() => {});
    const property = fc.asyncProperty(fc.oneof(damage, mutation), async (harm) => {
      const browser = answering();
      hydrate(browser, harm(render("tea", [1])));
      expect((await browser.api("orders").GET({ query: { search: "tea" } })).ok).toBe(true);
      await browser.dispose();
    });
    await fc.assert(property, { ...runs, numRuns: runs.numRuns * 2 });
  });
});

describe("event streams", () => {
  /** The events in `bytes`, which arrive in chunks of the sizes given, over and over. */
  async function receive(bytes: Uint8Array, sizes: number[]) {
    const body = new ReadableStream({
      start(controller) {
        for (let start = 0, index = 0; start < bytes.length; index++) {
          controller.enqueue(bytes.slice(start, (start += sizes[index % sizes.length])));
        }
        controller.close();
      },
    });
    const headers = { "content-type": "text/event-stream" };
    const client = answering(() => new Response(body, { headers }));
    const events: object[] = [];
    const onEvent = (event: object) => events.push(event);
    const stream = observeSSE(client, get("live"), { parse: "text", reconnect: false, onEvent });
    await new Promise<void>((resolve) => {
      const stop = stream.subscribe(() => {
        const { loading, isConnected } = stream.getSnapshot();
        if (!loading && !isConnected) resolve(stop());
      });
    });
    return events;
  }

  const sizes = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });

  it("give back what was sent, with any line ending and cut anywhere", async () => {
    const line = text.map((given) => given.replace(/[\r\n\0]/g, ""));
    const event = fc.record({
      event: fc.constantFrom("message", "é", "__proto__"),
      id: line.map((given) => `#${given}`),
      lines: fc.array(line, { minLength: 1, maxLength: 3 }),
    });
    const ending = fc.constantFrom("\n", "\r", "\r\n");
    const parts = [fc.array(event, { maxLength: 3 }), ending, fc.boolean(), sizes] as const;
    const property = fc.asyncProperty(...parts, async (events, ending, hasMark, sizes) => {
      const lines = events.flatMap(({ event, id, lines }) => [
        `event: ${event}`,
        ": a comment",
        `id: ${id}`,
        ...lines.map((each) => `data: ${each}`),
        "",
      ]);
      const sent = (hasMark ? "\ufeff" : "") + [...lines, "data: unfinished", ""].join(ending);
      expect(await receive(new TextEncoder().encode(sent), sizes)).toEqual(
        events.map(({ event, id, lines }) => ({ event, id, data: lines.join("\n") })),
      );
    });
    await fc.assert(property, { ...runs, numRuns: runs.numRuns / 3 });
  });

  it("of any bytes give the same events however they are cut", async () => {
    const junk = soup(..."\r\n: 1\0\xff\xe2", "data", "data:", "id:", "event:", "retry:", "\n\n");
    const property = fc.asyncProperty(junk, junk, sizes, async (first, second, sizes) => {
      const bytes = Buffer.from(`${first}${second}\ndata: last\n\n`, "latin1");
      const whole = await receive(bytes, [bytes.length]);
      expect(whole.length).toBeGreaterThan(0);
      expect(await receive(bytes, sizes)).toEqual(whole);
    });
    await fc.assert(property, { ...runs, numRuns: runs.numRuns / 3 });
  });
});

describe("bodies", () => {
  it("of any bytes and type give data or invalid-response", async () => {
    const type = headerText(...'; ="', "application/json", "text/csv", "charset=", "utf-16", "gbk");
    const property = fc.asyncProperty(type, fc.uint8Array(), async (type, bytes) => {
      const headers = { "content-type": type };
      const client = answering(() => new Response(bytes as BodyInit, { headers }));
      const { status, error } = await client.api("orders").GET();
      expect([status, error?.kind ?? "invalid-response"]).toEqual([200, "invalid-response"]);
    });
    await fc.assert(property, runs);
  });

  it("that are refetched equal the new JSON, whatever they share with the old", async () => {
    const json = fc
      .anything({
        key: fc.constantFrom("a", "0", "length", "__proto__"),
        values: [fc.constantFrom(0, "a", null)],
        maxKeys: 3,
      })
      .map((value) => JSON.stringify(value));
    const property = fc.asyncProperty(json, json, async (...bodies) => {
      const queue = [...bodies];
      const headers = { "content-type": "application/json" };
      const { api } = answering(() => new Response(queue.shift(), { headers }));
      for (const body of bodies) expect(JSON.stringify((await api("a").GET()).data)).toBe(body);
    });
    await fc.assert(property, runs);
  });
});
