import { form, Headgate, json, urlencoded, type ClientOptions } from "headgate";
import { authPlugin, deduplicationPlugin, invalidationPlugin, retryPlugin } from "headgate/plugins";
import { createReadStream, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import type { ServerResponse } from "node:http";
import { tmpdir } from "node:os";
import { PassThrough, Readable, Stream } from "node:stream";
import { buffer } from "node:stream/consumers";
import { setImmediate } from "node:timers/promises";
import { createGzip, gunzipSync } from "node:zlib";
import { of } from "rxjs";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it, vi } from "vitest";
import { setUp } from "../support/api";
import { serve } from "../support/loopback";
import { LosslessNumber } from "../support/lossless";

const folder = mkdtempSync(`${tmpdir()}/headgate-`);
const file = `${folder}/data.bin`;
const content = Buffer.from(Array.from({ length: 200_000 }, (_, index) => index % 251));

let server: Awaited<ReturnType<typeof serve>>;
let respond: (response: ServerResponse) => void;
/** The requests that arrived whole. */
let received: { type: string | undefined; body: Buffer }[];

beforeAll(async () => {
  writeFileSync(file, content);
  server = await serve(async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    received.push({ type: request.headers["content-type"], body });
    respond(response);
  });
});
afterAll(async () => {
  await server.close();
  rmSync(folder, { recursive: true });
});
beforeEach(() => {
  received = [];
  respond = (response) => response.end();
});
afterEach(() => vi.unstubAllGlobals());

const post = (input: object, options?: ClientOptions) =>
  new Headgate(server.url, options).api("things").POST(input);

async function sent(input: object, options?: ClientOptions) {
  expect((await post(input, options)).error).toBeUndefined();
  const { type, body } = received.at(-1)!;
  return { type, body, text: body.toString() };
}

async function refusalOf(input: object, options?: ClientOptions) {
  const count = received.length;
  const { error } = await post(input, options);
  expect(error).toMatchObject({ kind: "invalid-input" });
  expect(received).toHaveLength(count);
  return error!.message;
}

async function* generate(...chunks: unknown[]) {
  yield* chunks;
}

/** Writes bigints and lossless numbers with all their digits. */
const stringifyJson = (value: unknown) =>
  JSON.stringify(value, (_, field) =>
    typeof field === "bigint" || field instanceof LosslessNumber ? `<${field}>` : field,
  ).replace(/"<([\d.e]+)>"/g, "$1");

function signatureOf(body: unknown, options?: ClientOptions) {
  const { host } = setUp([], options).client;
  const { signature } = host.build((api) => api("a").POST({ body }));
  expect(signature).toMatch(/^POST a #/);
  return signature;
}

describe("json()", () => {
  it.each([["a"], [""], [null], [[1]], [{ a: "b" }]])("sends %j as JSON", async (value) => {
    expect(await sent({ body: json(value) })).toMatchObject({
      type: "application/json",
      text: JSON.stringify(value),
    });
  });

  it("is a JSON part of a form, and a JSON field of a urlencoded one", async () => {
    const { type, body } = await sent({ body: form({ meta: [json({ a: 1 }), json("b")] }) });
    const fields = await new Response(body, { headers: { "content-type": type! } }).formData();
    const parts = fields.getAll("meta") as File[];
    expect(parts.map((part) => part.type)).toEqual(["application/json", "application/json"]);
    expect(await Promise.all(parts.map((part) => part.text()))).toEqual(['{"a":1}', '"b"']);
    expect((await sent({ body: urlencoded({ meta: json([1]) }) })).text).toBe("meta=%5B1%5D");
  });

  it("is its value inside other JSON", async () => {
    expect((await sent({ body: { a: json("b") } })).text).toBe('{"a":"b"}');
  });

  it("counts toward a key by content", () => {
    expect(signatureOf(json({ a: 1, b: 2 }))).toBe(signatureOf({ b: 2, a: 1 }));
    expect(signatureOf(json("a"))).not.toBe(signatureOf("a"));
    expect(signatureOf(form({ a: json([1]) }))).toBe(signatureOf(form({ a: json([1]) })));
    expect(signatureOf(form({ a: json([1]) }))).not.toBe(signatureOf(form({ a: json([2]) })));
  });
});

describe("stringifyJson", () => {
  const id = 9007199254740993n;

  it("writes bodies and JSON parts", async () => {
    const options = { stringifyJson };
    expect((await sent({ body: { id } }, options)).text).toBe(`{"id":${id}}`);
    expect((await sent({ body: new LosslessNumber(`${id}`) }, options)).text).toBe(`${id}`);
    expect((await sent({ body: form({ a: json([id]) }) }, options)).text).toContain(`[${id}]`);
  });

  it("is named when a body needs it", async () => {
    expect(await refusalOf({ body: { id } })).toMatch(/"id".*stringifyJson/);
    expect(await refusalOf({ body: [new LosslessNumber("1")] })).toContain("stringifyJson");
  });

  it("may write a Set, but not lose one, nor a file", async () => {
    const body = { tags: new Set([1]) };
    const withSets = (value: unknown) =>
      JSON.stringify(value, (_, field) => (field instanceof Set ? [...field] : field));
    expect((await sent({ body }, { stringifyJson: withSets })).text).toBe('{"tags":[1]}');
    expect(await refusalOf({ body }, { stringifyJson })).toContain('"tags" is a Set');
    expect(await refusalOf({ body: [new Blob([])] }, { stringifyJson })).toContain("Blob");
  });

  it.each([() => undefined, () => ({})])("must return a string", async (write) => {
    expect(await refusalOf({ body: {} }, { stringifyJson: write as never })).toContain(
      "stringifyJson must return a string",
    );
  });

  it("gives a key to each number, whatever the order of fields", () => {
    const sign = (body: unknown) => signatureOf(body, { stringifyJson });
    const bodies = [
      { a: id, b: id - 1n },
      { a: id - 1n, b: id },
      { a: id - 1n, b: id - 1n },
      { a: id, b: `${id - 1n}` },
      { a: new LosslessNumber("0.10000000000000001") },
      { a: 0.1 },
      form({ a: json(id) }),
      form({ a: json(id - 1n) }),
    ];
    expect(new Set(bodies.map(sign)).size).toBe(bodies.length);
    expect(sign({ a: id, b: 1 })).toBe(sign({ b: 1, a: id }));
  });

  it.each([{}, { stringifyJson }])("leaves released signatures as they were", (options) => {
    expect(signatureOf({ b: `"${id}`, a: [2 ** 60, 0.1 + 0.2, 1e300] }, options)).toBe(
      'POST a #Array[Array[],Array[{"a":Array[1152921504606847000,0.30000000000000004,1e+300],"b":"\\"9007199254740993"}],undefined,undefined]',
    );
  });
});

describe("a stream", () => {
  it("of a file is sent whole, and not under the client's JSON type", async () => {
    const headers = { "content-type": "application/json" };
    const { type, body } = await sent({ body: createReadStream(file) }, { headers });
    expect(body.equals(content)).toBe(true);
    expect(type).toBeUndefined();
  });

  it("that is piped keeps the call's type", async () => {
    const headers = { "content-type": "application/gzip" };
    const { type, body } = await sent({ body: createReadStream(file).pipe(createGzip()), headers });
    expect(gunzipSync(body).equals(content)).toBe(true);
    expect(type).toBe("application/gzip");
  });

  it.each([
    ["Readable.from", () => Readable.from(["a", "😀"])],
    ["a generator", () => generate("", new Uint8Array([0, 97]).subarray(1), "😀")],
    ["text cut inside a character", () => generate("a\ud83d", "\ude00")],
    ["an async iterable", () => ({ [Symbol.asyncIterator]: () => generate("a😀") })],
    ["a generator function", () => () => generate("a😀")],
  ])("from %s is sent whole", async (_, create) => {
    expect((await sent({ body: create() })).text).toBe("a😀");
  });

  it("with a data listener loses nothing while the call waits", async () => {
    let seen = "";
    const body = Readable.from(["a", "b"]).on("data", (chunk) => (seen += chunk));
    const headers = () => setImmediate({});
    expect((await sent({ body }, { headers })).text).toBe("ab");
    expect(seen).toBe("ab");
  });

  it("of a missing file fails the call, even if it fails while the call waits", async () => {
    const body = createReadStream(`${folder}/missing`);
    const headers = () => new Promise<{}>((resolve) => body.on("close", () => resolve({})));
    expect(await refusalOf({ body }, { headers })).toContain("ENOENT");
  });

  it("that gives an object fails the call, and never looks complete", async () => {
    expect(await refusalOf({ body: generate("a", { b: 1 }) })).toContain("bytes or text");
  });

  it("that breaks off still invalidates, since the server may have acted on a part", async () => {
    const client = new Headgate("/api", {
      fetch: async (_, { body }) => Response.json(body ? await new Response(body).text() : 1),
    }).use([invalidationPlugin()]);
    const invalidated = vi.fn();
    client.on(({ type }) => type === "invalidate" && invalidated());
    const { error } = await client.api("files").POST({ body: generate("a", { b: 1 }) });
    expect([error?.kind, invalidated.mock.calls.length]).toEqual(["invalid-input", 1]);
  });

  it.each([
    ["refuses it early", (response) => response.writeHead(413).end(), {}],
    ["drops the connection", (response) => response.destroy(), {}],
    ["outlasts the timeout", () => {}, { timeout: 50 }],
  ])("is closed, though it has stalled, when the server %s", async (_, act, options) => {
    const early = await serve(
      (request, response) => void request.once("data", () => act(response)),
    );
    const body = new PassThrough();
    const closed = new Promise((resolve) => body.on("close", resolve));
    body.write("a");
    const { ok } = await new Headgate(early.url).api("files").POST({ body, ...options });
    await closed;
    await early.close();
    expect([ok, body.destroyed]).toEqual([false, true]);
  });

  it("must be opened from a file handle", async () => {
    const body = await open(file);
    expect(await refusalOf({ body })).toContain("a file handle");
    await body.close();
  });

  it("is closed, and not read to its end, when the call is aborted", async () => {
    const controller = new AbortController();
    let count = 0;
    async function* produce() {
      for (; count < 1000; count++) {
        if (count === 5) controller.abort();
        yield await setImmediate("a");
      }
    }
    const body = Readable.from(produce(), { highWaterMark: 1 });
    const closed = new Promise((resolve) => body.on("close", resolve));
    const { error } = await post({ body, signal: controller.signal });
    await closed;
    expect(error).toMatchObject({ kind: "aborted" });
    expect(count).toBeLessThan(20);
    expect(received).toEqual([]);
  });

  it("is left unread by a call that is never sent", async () => {
    const body = generate("a");
    await post({ body, signal: AbortSignal.abort() });
    await setImmediate();
    expect((await sent({ body })).text).toBe("a");
  });

  const kinds = Object.entries({
    "a Node stream": () => Readable.from(["a"]),
    "a generator": () => generate("a"),
    "a web stream": () => new Blob(["a"]).stream(),
  });

  it.each(kinds)("such as %s is refused the second time", async (_, create) => {
    const body = create();
    await sent({ body });
    expect(await refusalOf({ body })).toContain("has been read");
  });

  it("that was partly read is refused", async () => {
    const body = Readable.from(["a", "b"]);
    body.read();
    expect(await refusalOf({ body })).toContain("has been read");
  });

  describe.each(kinds)("such as %s", (_, create) => {
    it.each([503, 401, 307])("is not sent again, empty, after a %i", async (status) => {
      respond = (response) => response.writeHead(status, { location: "/other" }).end();
      let token = "old";
      const { api } = new Headgate(server.url).use([
        retryPlugin(),
        authPlugin({ token: () => token, refresh: async () => void (token = "new") }),
      ]);
      expect((await api("things").PUT({ body: create(), retries: 2 })).ok).toBe(false);
      expect(received.map(({ body }) => String(body))).toEqual(["a"]);
    });

    it("shares no request with another", async () => {
      const { api } = new Headgate(server.url).use([deduplicationPlugin({ write: "in-flight" })]);
      await Promise.all([create(), create()].map((body) => api("things").POST({ body })));
      expect(received.map(({ body }) => String(body))).toEqual(["a", "a"]);
    });
  });

  it("of the form-data package is refused", async () => {
    const body = Object.assign(new Stream(), { [Symbol.toStringTag]: "FormData" });
    expect(await refusalOf({ body })).toContain("form()");
  });

  it("is refused in a form or a query", async () => {
    const field = Readable.from(["a"]);
    expect(await refusalOf({ body: form({ field }) })).toMatch(/"field".*a stream.*Blob/);
    expect(await refusalOf({ query: { field } })).toMatch(/"field".*a stream/);
  });

  describe("in a browser", () => {
    const NodeRequest = Request;
    /** Gives the page a `Request` that treats its `init` as `adapt` does. */
    function stubRequest(adapt: (init: RequestInit) => object) {
      vi.stubGlobal("document", {});
      vi.stubGlobal("Request", function (url: string, init: RequestInit) {
        return new NodeRequest(url, adapt(init));
      });
    }

    it.each([
      ["turns it into text, as Firefox does", ({ method, body }) => ({ method, body: `${body}` })],
      ["ignores duplex, as Safari does", ({ method, body }) => ({ method, body, duplex: "half" })],
      ["throws", ({ body }) => ({ method: "GET", body })],
    ] as [string, (init: RequestInit) => object][])("that %s is refused", async (_, adapt) => {
      stubRequest(adapt);
      for (const [, create] of kinds) expect(await refusalOf({ body: create() })).toContain("Blob");
      expect((await sent({ body: new Blob(["a"]) })).text).toBe("a");
    });

    it("that can send it is sent", async () => {
      stubRequest((init) => init);
      expect((await sent({ body: new Blob(["a"]).stream() })).text).toBe("a");
    });
  });
});

describe("what JSON would lose", () => {
  class Money {
    readonly #cents = 5;
    format() {
      return `${this.#cents}`;
    }
  }

  it.each([
    ["a promise", Promise.resolve({ a: 1 })],
    ["a Response", new Response("a")],
    ["a Request", new Request("http://127.0.0.1")],
    ["a Headers", new Headers({ a: "1" })],
    ["a Map", new Map([["a", 1]])],
    ["a Generator", (function* () {})()],
    ["a RegExp", /a/],
    ["an Error", Object.assign(new Error("lost"), { code: 1 })],
    ["an observable", of(1)],
    ["an object with no public fields", new Money()],
  ])("is refused as a body and inside one: %s", async (what, value) => {
    expect(await refusalOf({ body: value })).toContain(`the body is ${what}`);
    expect(await refusalOf({ body: [{ field: value }] })).toContain(`"field" is ${what}`);
  });

  it.each([
    ["a stream", Readable.from(["a"])],
    ["a Uint8Array", new Uint8Array([1])],
    ["a FormData", new FormData()],
    ["a URLSearchParams", new URLSearchParams("a=1")],
    ["a form", form({ a: 1 })],
  ])("is refused inside a body: %s", async (what, field) => {
    expect(await refusalOf({ body: { field } })).toContain(`"field" is ${what}`);
  });

  it.each([[Symbol()], [json(undefined)], [async () => ({})]])("is refused: %o", async (body) => {
    expect(await refusalOf({ body })).toContain("the body");
  });

  it("is no class instance that shows its fields, has none, or has toJSON", async () => {
    class Empty {
      reset() {}
    }
    class Order {
      id = 1;
      get label() {
        return `#${this.id}`;
      }
    }
    const body = [new Order(), new Empty(), new URL("http://a/"), new Date(0), { no: undefined }];
    expect((await sent({ body })).text).toBe(
      '[{"id":1},{},"http://a/","1970-01-01T00:00:00.000Z",{}]',
    );
  });
});

describe("a call's content type", () => {
  it.each([
    ["application/x-www-form-urlencoded", { a: 1 }],
    ["multipart/form-data", { a: 1 }],
    ["application/xml; charset=utf-8", json("a")],
    ["application/json", "paid"],
    ["application/json", urlencoded({ a: 1 })],
    ["application/json", new Uint8Array([0x89, 0x50])],
  ])("is refused if the body is not %s %#", async (type, body) => {
    expect(await refusalOf({ body, headers: { "content-type": type } })).toContain(`not ${type}`);
  });

  it.each([
    ["text/plain", { a: 1 }],
    ["application/x-amz-json-1.1", { a: 1 }],
    ["application/json", '"paid"'],
    ["application/json", '{"a":1}\n{"a":2}\n'],
    ["application/json", Buffer.from("[1]")],
    ["application/xml", "<a/>"],
  ])("is kept if the body may be %s %#", async (type, body) => {
    expect((await sent({ body, headers: { "content-type": type } })).type).toBe(type);
  });
});

describe("a client's content type", () => {
  it.each([
    ["application/x-www-form-urlencoded", { a: 1 }, "application/json"],
    ["application/json", "paid", "text/plain;charset=UTF-8"],
    ["application/json", new Uint8Array([0x89, 0x50]), undefined],
    ["application/json", '{"a":1}', "application/json"],
    ["application/vnd.api+json", { a: 1 }, "application/vnd.api+json"],
  ])("of %s labels only a body that it fits %#", async (type, body, expected) => {
    const headers = async () => ({ "content-type": type });
    expect((await sent({ body }, { headers })).type).toBe(expected);
  });
});

describe("with React Native's classes", () => {
  /** It keeps whatever it is given, and cannot be iterated. */
  class NativeForm {
    readonly parts: object[] = [];
    readonly [Symbol.toStringTag] = "FormData";
    append(fieldName: string, value: unknown) {
      this.parts.push({ ...(typeof value === "object" ? value : { string: value }), fieldName });
    }
    getParts() {
      return this.parts;
    }
  }
  const photo = { uri: "file:///a.png", name: "a.png", type: "image/png" };

  beforeEach(() => void vi.stubGlobal("FormData", NativeForm));

  it("a form passes files whole, and writes JSON parts without a Blob", async () => {
    const { api, sent } = setUp([], { answer: () => ({}) });
    await api("a").POST({ body: form({ photos: [photo], meta: json([1]), link: { uri: 1 } }) });
    expect((sent[0]!.body as NativeForm).parts).toEqual([
      { fieldName: "photos", ...photo },
      { fieldName: "meta", string: "[1]", type: "application/json" },
      { fieldName: "link[uri]", string: "1" },
    ]);
  });

  it("elsewhere, such an object is plain data", () => {
    vi.unstubAllGlobals();
    expect([...form({ photo })().keys()]).toEqual(["photo[uri]", "photo[name]", "photo[type]"]);
  });

  it.each([[new Uint8Array([1])], [new Blob(["a"])]])("a form refuses %o", async (field) => {
    expect(await refusalOf({ body: form({ field }) })).toMatch(/"field".*\{ uri, name, type \}/);
  });

  it("forms count toward a key by content", () => {
    const withFile = (uri: string) => form({ photo: { ...photo, uri } });
    expect(signatureOf(withFile("a")())).toBe(signatureOf(withFile("a")()));
    expect(signatureOf(withFile("a")())).not.toBe(signatureOf(withFile("b")()));
    expect(signatureOf(withFile("a"))).not.toBe(signatureOf(withFile("b")));
  });

  it("no URLSearchParams is made from text or from another", async () => {
    const body = new URLSearchParams("a=1");
    vi.stubGlobal(
      "URLSearchParams",
      class URLSearchParams extends globalThis.URLSearchParams {
        constructor() {
          super();
        }
      },
    );
    expect(String(urlencoded({ a: "b=c" })())).toBe("a=b%3Dc");
    const { data } = await setUp().api.read(["a"], (input) => String(input.body), { body });
    expect(data).toBe("a=1");
  });
});

it("NaN and an invalid date in JSON go as null, with a warning in development", async () => {
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  const { api, sent } = setUp([], { answer: () => 1 });
  await api("a").POST({ body: { price: NaN, due: new Date(NaN), note: null } });
  expect(sent[0].body).toBe('{"price":null,"due":null,"note":null}');
  expect(warn.mock.calls.map(([text]) => /"(\w+)"/.exec(text)[1])).toEqual(["price", "due"]);
  warn.mockRestore();
});
