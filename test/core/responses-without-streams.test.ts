import { Headgate, observeSSE, xhrTransport, type ClientOptions } from "headgate";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { get } from "../support/observe";

// What React Native lacks, on top of Node's classes.

const NodeBlob = Blob;
const NodeResponse = Response;
const NodeDecoder = TextDecoder;

class BlobWithoutBytes extends NodeBlob {
  constructor(parts: BlobPart[] = [], options?: BlobPropertyBag) {
    if (parts.some((part) => part instanceof ArrayBuffer || ArrayBuffer.isView(part))) {
      throw new Error("a blob cannot be made of bytes");
    }
    super(parts, options);
  }
}

/** Keeps the spaces around a value. */
class HeadersAsGiven extends Map<string, string> {
  constructor(given: object = {}) {
    super(given instanceof Map ? given : Object.entries(given));
  }
  append = this.set;
  override get = (name: string) => (super.get(name) ?? null) as string;
}

/** Has no `body`, and reads only a blob. */
class ResponseWithoutBody {
  status: number;
  ok: boolean;
  headers: Headers;
  #content: Blob;
  #isRead = false;

  constructor(content?: Blob | null, { status = 200, headers }: ResponseInit = {}) {
    if (content && !(content instanceof NodeBlob)) throw new Error("only a blob is read right");
    this.#content = content ?? new NodeBlob([]);
    this.status = status;
    this.ok = status < 300;
    this.headers = new Headers(headers);
  }
  clone = () => new ResponseWithoutBody(this.#content, this);
  text = async () => new NodeDecoder().decode(await this.arrayBuffer());
  arrayBuffer = async () => (await this.blob()).arrayBuffer();
  async blob() {
    if (this.#isRead) throw new TypeError("already read");
    this.#isRead = true;
    return this.#content;
  }
}

let reply: { status: number; type: string; content: Blob };
let sent: { withCredentials?: boolean }[];

class FakeXhr extends EventTarget {
  withCredentials = true;
  responseType = "";
  responseURL = "";
  status = 0;
  response: unknown;
  open = (_method: string, url: string) => (this.responseURL = url);
  setRequestHeader() {}
  getAllResponseHeaders = () => (reply.type ? `content-type: ${reply.type}\r\n` : "");
  async send() {
    sent.push(this);
    const buffer = await reply.content.arrayBuffer();
    this.response = this.responseType === "blob" ? reply.content : buffer;
    this.status = reply.status;
    this.dispatchEvent(new Event("loadend"));
  }
}

async function fetchWithoutStreams() {
  sent.push({});
  const { content, status, type } = reply;
  return new ResponseWithoutBody(content, {
    status,
    headers: type ? { "content-type": type } : {},
  });
}

function answerWith(content: string | Uint8Array<ArrayBuffer>, type: string, status = 200) {
  reply = { status, type, content: new NodeBlob([content], { type }) };
}

async function streamError(options: ClientOptions) {
  const stream = observeSSE(new Headgate("https://api.test", options), get("feed"), {
    enabled: false,
  });
  stream.subscribe(() => {});
  return (await stream.trigger()).error;
}

beforeEach(() => {
  sent = [];
  vi.stubGlobal("Blob", BlobWithoutBytes);
  vi.stubGlobal("Headers", HeadersAsGiven);
  vi.stubGlobal("Response", ResponseWithoutBody);
  vi.stubGlobal("XMLHttpRequest", FakeXhr);
  vi.stubGlobal("fetch", Object.assign(fetchWithoutStreams, { polyfill: true }));
  vi.stubGlobal("DOMException", undefined);
});
afterEach(() => void vi.unstubAllGlobals());

describe.each([
  ["fetch", {}],
  ["xhrTransport", { transport: xhrTransport() }],
])("through %s", (_, options) => {
  describe.each([
    ["TextDecoder or ReadableStream", ["TextDecoder", "ReadableStream"]],
    ["a body", []],
  ])("without %s", (_, missing) => {
    beforeEach(() => missing.forEach((name) => vi.stubGlobal(name, undefined)));
    const { GET } = new Headgate("https://api.test", options).api("thing");
    const bytesOf = async (data: unknown) => [
      ...new Uint8Array(await (data as Blob).arrayBuffer()),
    ];

    test.each([
      ['\ufeff{"item":"Thé"}', "application/json", { item: "Thé" }],
      [")]}',\n[1]", "", [1]],
      ["Thé", "text/plain", "Thé"],
      ["Thé", "", "Thé"],
      ["", "application/json", undefined],
      ["", "image/png", undefined],
    ])("reads %j of type %j", async (content, type, data) => {
      answerWith(content, type);
      expect(await GET()).toMatchObject({ ok: true, data });
    });

    test.each(["image/png", ""])("reads bytes of type %j", async (type) => {
      answerWith(Uint8Array.of(137, 255), type);
      expect(await bytesOf((await GET()).data)).toEqual([137, 255]);
      expect(await bytesOf((await GET({ responseType: "blob" })).data)).toEqual([137, 255]);
      const { data } = await GET({ responseType: "arrayBuffer" });
      expect([...new Uint8Array(data as ArrayBuffer)]).toEqual([137, 255]);
    });

    test("reads an error's body, whatever was asked for", async () => {
      answerWith('{"why":"épuisé"}', "application/json", 409);
      expect((await GET({ responseType: "blob" })).error).toMatchObject({
        body: { why: "épuisé" },
      });
    });

    test("keeps to maxResponseBytes", async () => {
      const { api } = new Headgate("https://api.test", { ...options, maxResponseBytes: 2 });
      for (const type of ["text/plain", "image/png"]) {
        answerWith("abc", type);
        expect((await api("thing").GET()).error?.message).toContain("maxResponseBytes");
      }
    });

    test("refuses a stream unsent, and names the cure", async () => {
      const refusal = { kind: "invalid-input", message: expect.stringContaining("expo/fetch") };
      expect((await GET({ responseType: "stream" })).error).toMatchObject(refusal);
      expect(await streamError(options)).toMatchObject(refusal);
      expect(sent).toEqual([]);
    });
  });
});

test("xhrTransport leaves cookies on where that is the default", async () => {
  answerWith("", "");
  await new Headgate("https://api.test", { transport: xhrTransport() }).api("me").GET();
  expect(sent[0]!.withCredentials).toBe(true);
});

test("a wrapped fetch that turns out to have no stream is an error, and not an empty success", async () => {
  answerWith("abc", "text/plain");
  const fetch = (() => fetchWithoutStreams()) as never;
  const { error } = await new Headgate("/", { fetch }).api("file").GET({ responseType: "stream" });
  expect(error).toMatchObject({
    kind: "invalid-response",
    message: expect.stringContaining("expo/fetch"),
  });
});

describe("with a fetch that streams", () => {
  const headers = { "content-type": "text/event-stream" };
  const fetch = async () => new NodeResponse(Buffer.from("data: 1\n\n"), { headers });

  test("an event stream opens", async () => {
    expect(await streamError({ fetch })).toBeUndefined();
  });

  test("an event stream names a missing TextDecoder", async () => {
    vi.stubGlobal("TextDecoder", undefined);
    expect((await streamError({ fetch }))?.message).toContain("TextDecoder. Install a polyfill");
  });
});
