import { form, Headgate, RequestError, unwrap, urlencoded } from "headgate";
import { cachePlugin, deduplicationPlugin } from "headgate/plugins";
import type { IncomingMessage, ServerResponse } from "node:http";
import { buffer } from "node:stream/consumers";
import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { serve } from "../support/loopback";

let server: Awaited<ReturnType<typeof serve>>;
let respond: (response: ServerResponse) => void;
let received: { headers: IncomingMessage["headers"]; body: Buffer }[];

beforeAll(async () => {
  server = await serve(async (request, response) => {
    received.push({ headers: request.headers, body: await buffer(request) });
    respond(response);
  });
});
afterAll(() => server.close());
beforeEach(() => {
  received = [];
  respond = (response) => response.end();
});

function answerWith(status: number, type: string | undefined, body: string | Uint8Array) {
  // Writing before `end` makes the body chunked, so there is no Content-Length to go by.
  respond = (response) => {
    response.writeHead(status, type ? { "content-type": type } : {}).write(body);
    response.end();
  };
}

function get(status: number, type: string | undefined, body: string | Uint8Array, options = {}) {
  answerWith(status, type, body);
  return new Headgate(server.url).api("thing").GET(options);
}

describe("reading", () => {
  it.each([204, 200])("gives no data for an empty %i", async (status) => {
    expect(await get(status, "application/json", "")).toMatchObject({
      ok: true,
      status,
      data: undefined,
    });
  });

  it.each([
    "application/problem+json",
    "application/vnd.api+json",
    "Application/JSON; charset=UTF-8",
    "application/json, application/json",
    undefined,
  ])("parses %s as JSON", async (type) => {
    expect((await get(200, type, '{"a":"é"}')).data).toEqual({ a: "é" });
  });

  it("fails on cut-off JSON, without quoting it", async () => {
    const result = await get(200, "application/json", '{"token":secret');
    expect(result).toMatchObject({
      ok: false,
      status: 200,
      error: { kind: "invalid-response", status: 200 },
    });
    expect(result.error!.message).toBe("GET /thing: unreadable body: it is not valid JSON");
  });

  it("keeps an error page as text", async () => {
    expect((await get(502, "application/json", "<h1>Bad gateway</h1>")).error).toMatchObject({
      kind: "http",
      status: 502,
      body: undefined,
      text: "<h1>Bad gateway</h1>",
    });
  });

  it.each(["", "null"])("fails with an error object on a 500 of %j", async (body) => {
    const result = await get(500, "application/json", body);
    expect(result).toMatchObject({ ok: false, status: 500, error: { kind: "http" } });
    expect(result.error).toBeInstanceOf(Error);
    expect(() => unwrap(result)).toThrow(RequestError);
  });

  it.each([0, false, "", null])("caches %j like any value", async (data) => {
    answerWith(200, "application/json", JSON.stringify(data));
    const { api } = new Headgate(server.url).use([cachePlugin({ staleTime: Infinity })]);
    await api("thing").GET();
    expect(await api("thing").GET()).toMatchObject({ data, source: "cache", status: 200 });
    expect(received).toHaveLength(1);
  });

  it("decodes the declared charset", async () => {
    const bytes = new Uint8Array([0x80, 0x2c, 0xe9]);
    expect((await get(200, "text/csv; charset=windows-1252", bytes)).data).toBe("€,é");
  });

  it.each(["application/pdf", "application/pdf; charset=utf-8", "image/png"])(
    "gives a Blob for %s",
    async (type) => {
      const { data } = await get(200, type, new Uint8Array([37, 255]));
      expect(data).toBeInstanceOf(Blob);
      expect([...new Uint8Array(await (data as Blob).arrayBuffer())]).toEqual([37, 255]);
    },
  );

  it("reads utf8mb4, and a response whose body is no web stream", async () => {
    expect((await get(200, "application/json; charset=utf8mb4", '"é"')).data).toBe("é");
    const fetch = async () => Object.defineProperty(Response.json([1]), "body", { value: {} });
    expect((await new Headgate("", { fetch }).api("thing").GET()).data).toEqual([1]);
  });

  it("obeys responseType", async () => {
    const read = async (responseType: string) =>
      (await get(200, "text/plain", "[1]", { responseType })).data;
    expect(await read("json")).toEqual([1]);
    expect(await read("text")).toBe("[1]");
    expect(await ((await read("blob")) as Blob).text()).toBe("[1]");
    expect(Buffer.from((await read("arrayBuffer")) as ArrayBuffer).toString()).toBe("[1]");
    expect(await new Response((await read("stream")) as ReadableStream).text()).toBe("[1]");
  });

  it("never stores or shares a stream", async () => {
    answerWith(200, "text/plain", "flow");
    const { api } = new Headgate(server.url).use([
      cachePlugin({ staleTime: Infinity }),
      deduplicationPlugin(),
    ]);
    const read = async () =>
      new Response(
        (await api("thing").GET({ responseType: "stream" })).data as ReadableStream,
      ).text();
    expect([...(await Promise.all([read(), read()])), await read()]).toEqual([
      "flow",
      "flow",
      "flow",
    ]);
    expect(received).toHaveLength(3);
  });

  it("lets the signal end a stream after the call has resolved", async () => {
    const closed = new Promise(
      (resolve) => (respond = (response) => response.on("close", resolve).write("a")),
    );
    const controller = new AbortController();
    const { data } = await new Headgate(server.url)
      .api("thing")
      .GET({ responseType: "stream", signal: controller.signal });
    const reader = (data as ReadableStream).getReader();
    await reader.read();
    controller.abort();
    await expect(reader.read()).rejects.toMatchObject({ name: "AbortError" });
    await closed;
  });

  it("refuses a body over maxResponseBytes", async () => {
    const { api } = new Headgate(server.url, { maxResponseBytes: 4 });
    answerWith(200, "text/plain", "1234");
    expect((await api("thing").GET()).data).toBe("1234");
    answerWith(200, "text/plain", "12345");
    expect((await api("thing").GET()).error).toMatchObject({
      kind: "invalid-response",
      message: expect.stringContaining("maxResponseBytes"),
    });
  });

  it("keeps __proto__ an ordinary field, on a refetch too", async () => {
    const { api } = new Headgate(server.url);
    answerWith(200, "application/json", '{"same":{},"n":1}');
    await api("thing").GET();
    answerWith(200, "application/json", '{"same":{},"__proto__":{"admin":true},"n":2}');
    const data = (await api("thing").GET()).data as Record<string, unknown>;
    expect(Object.keys(data)).toEqual(["same", "__proto__", "n"]);
    expect(data.admin).toBeUndefined();
  });
});

describe("sending", () => {
  const jsonClient = () =>
    new Headgate(server.url, { headers: { "Content-Type": "application/json" } });

  it.each([[{ a: 1 }], [[1]], [0], [null], [false]])("sends %j as JSON", async (body) => {
    await new Headgate(server.url).api("thing").POST({ body });
    expect(received[0]!.headers["content-type"]).toBe("application/json");
    expect(received[0]!.body.toString()).toBe(JSON.stringify(body));
  });

  it("sends bytes, strings and streams as they are", async () => {
    const { POST } = new Headgate(server.url).api("thing");
    await POST({ body: new Uint8Array([0, 255]) });
    await POST({ body: "plain" });
    await POST({ body: new Blob(["flow"]).stream() });
    expect(received.map(({ body }) => body)).toEqual([
      Buffer.from([0, 255]),
      Buffer.from("plain"),
      Buffer.from("flow"),
    ]);
  });

  it("keeps the caller's content type", async () => {
    await jsonClient()
      .api("thing")
      .PATCH({ body: { a: 1 }, headers: { "Content-Type": "application/merge-patch+json" } });
    expect(received[0]!.headers["content-type"]).toBe("application/merge-patch+json");
  });

  it("sends a form as multipart under a client-wide JSON content type", async () => {
    const file = new File(["hello"], "a b.txt");
    await jsonClient()
      .api("thing")
      .POST({ body: form({ file, tags: ["a", "b"], none: null }) });
    const { headers, body } = received[0]!;
    expect(headers["content-type"]).toMatch(/^multipart\/form-data; boundary=/);
    const fields = await new Response(body, {
      headers: { "content-type": headers["content-type"]! },
    }).formData();
    expect([...fields.keys()]).toEqual(["file", "tags", "tags"]);
    expect(fields.getAll("tags")).toEqual(["a", "b"]);
    expect((fields.get("file") as File).name).toBe("a b.txt");
    expect(await (fields.get("file") as File).text()).toBe("hello");
  });

  it("sends a Buffer in a form as a file", async () => {
    const body = form({ bytes: Buffer.from("hello") })();
    expect(await (body.get("bytes") as File).text()).toBe("hello");
  });

  it("sends urlencoded bodies and blobs under their own content type", async () => {
    await jsonClient()
      .api("thing")
      .POST({ body: urlencoded({ q: "R&D", n: [1, 2] }) });
    await jsonClient()
      .api("thing")
      .POST({ body: new Blob(["x"], { type: "image/png" }) });
    expect(received[0]!.headers["content-type"]).toMatch(/^application\/x-www-form-urlencoded/);
    expect(received[0]!.body.toString()).toBe("q=R%26D&n=1&n=2");
    expect(received[1]!.headers["content-type"]).toBe("image/png");
  });

  it("lays the call's headers over the client's, and removes those set to undefined", async () => {
    const { api } = new Headgate(server.url, {
      headers: async () => ({ "X-A": "1", "X-B": "1", "X-C": "1" }),
    });
    await api("thing").GET({ headers: { "x-b": 2, "x-c": undefined } });
    expect(received[0]!.headers).toMatchObject({ "x-a": "1", "x-b": "2" });
    expect(received[0]!.headers).not.toHaveProperty("x-c");
  });
});
