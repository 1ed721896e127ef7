import { fillPath, Headgate, matchPath, observeRead } from "headgate";
import { cachePlugin } from "headgate/plugins";
import { describe, expect, it } from "vitest";
import { createNetwork, setUp } from "../support/api";

const answer = () => ({});

async function urlOf(route: string, input: object = {}, baseUrl = "/api", options = {}) {
  const { fetch, sent } = createNetwork(answer);
  const result = await new Headgate(baseUrl, { fetch, ...options }).api(route).GET(input);
  expect(result.error).toBeUndefined();
  return sent[0]!.url;
}

describe("params", () => {
  it.each([
    ["a/b", "a%2Fb"],
    ["a?b", "a%3Fb"],
    ["a#b", "a%23b"],
    ["100%", "100%25"],
    ["Zoë 1", "Zo%C3%AB%201"],
    ["%2e%2e", "%252e%252e"],
    ["a\\b", "a%5Cb"],
    [":other", "%3Aother"],
    ["$&", "%24%26"],
    [0, "0"],
    [false, "false"],
    [7n, "7"],
  ])("escapes %s", async (name, escaped) => {
    expect(await urlOf("files/:name", { params: { name } })).toBe(`/api/files/${escaped}`);
  });

  it.each(
    [".", "..", "", undefined, null, NaN, Infinity, {}, [], [".."], [["a"]], ["a", null]].map(
      (name) => [name],
    ),
  )("refuses %s", async (name) => {
    const { api, sent } = setUp([], { answer });
    const { error, status } = await api("files/:name").GET({ params: { name: name as string } });
    expect(error).toMatchObject({ kind: "invalid-input" });
    expect(error!.message).toMatch(/^GET \/files\/:name: param "name"/);
    expect(status).toBe(0);
    expect(sent).toEqual([]);
  });

  it("reports a bad param through an enabled observer, and nothing through a disabled one", () => {
    const { client, sent } = setUp();
    const observe = (enabled: boolean) => {
      const observer = observeRead(
        client,
        (api) => api("files/:name").GET({ params: { name: "" } }),
        { enabled },
      );
      observer.subscribe(() => {});
      return observer.getSnapshot();
    };
    expect(observe(false)).toMatchObject({ error: undefined, loading: false });
    expect(observe(true)).toMatchObject({ error: { kind: "invalid-input" }, loading: false });
    expect(sent).toEqual([]);
  });

  it.each([
    ["jobs/:id:cancel", { id: 1 }, "jobs/1:cancel"],
    ["files/:name.json", { name: "a" }, "files/a.json"],
    ["a/:id/:id2", { id: 1, id2: 2 }, "a/1/2"],
    [":tenant/x", { tenant: "t" }, "t/x"],
    ["times/12:30", {}, "times/12:30"],
    ["teams/:team-slug", { "team-slug": "x" }, "teams/x"],
  ])("fills %s", async (route, params, path) => {
    expect(await urlOf(route, { params })).toBe(`/api/${path}`);
    expect(fillPath(route, params)).toBe(path);
    expect(matchPath(route, path)).toEqual(
      Object.fromEntries(Object.entries(params).map(([name, value]) => [name, String(value)])),
    );
  });

  it("matches whole paths only, and undoes escapes", () => {
    expect(matchPath("files/:name", "/files/a%2Fb?x=1")).toEqual({ name: "a/b" });
    expect(matchPath("files/:name", "files/a/b")).toBeUndefined();
    expect(matchPath("files/:name.json", "files/aXjson")).toBeUndefined();
    expect(matchPath("files/:name", "files/100%")).toBeUndefined();
  });
});

describe("base URLs", () => {
  it.each([
    ["/api/", "files", "/api/files"],
    ["/api", "/files", "/api/files"],
    ["/api/", "/files", "/api/files"],
    ["/", "/files", "/files"],
    ["", "files", "/files"],
    ["", "//files", "/files"],
    ["", "/\\files", "/files"],
    ["https://h/v1?key=k", "/files", "https://h/v1/files?key=k"],
  ])("joins %j and %j", async (base, route, url) => {
    expect(await urlOf(route, {}, base)).toBe(url);
  });

  it("puts the base's query, then the route's, before the call's", async () => {
    expect(await urlOf("files?b=2", { query: { c: 3 } }, "https://h/v1?a=1")).toBe(
      "https://h/v1/files?a=1&b=2&c=3",
    );
  });

  it("keeps the base's query out of messages", async () => {
    const { error } = await new Headgate("/api?key=secret").api("files").GET();
    expect(error).toMatchObject({ kind: "network" });
    expect(error!.message).not.toContain("secret");
  });
});

describe("queries", () => {
  it.each([
    [{ a: [1, 2], b: [], c: undefined, d: null, e: "", f: 0, g: false }, "a=1&a=2&e=&f=0&g=false"],
    [{ at: new Date(0) }, "at=1970-01-01T00%3A00%3A00.000Z"],
    [{ n: 12345678901234567890n }, "n=12345678901234567890"],
    [{ q: "R&D=1" }, "q=R%26D%3D1"],
    [{ f: { x: 1 } }, "f%5Bx%5D=1"],
    [{ f: [{ x: 1 }, { x: 2 }] }, "f%5B0%5D%5Bx%5D=1&f%5B1%5D%5Bx%5D=2"],
    [{ z: 1, a: new Set([2, 3]) }, "z=1&a=2&a=3"],
    [new URLSearchParams("a=1&a=b c"), "a=1&a=b%20c"],
  ])("writes %o", async (query, search) => {
    expect(await urlOf("files", { query })).toBe(`/api/files?${search}`);
  });

  it("uses serializeQuery", async () => {
    const serializeQuery = (query: Record<string, unknown>) => `?ids=${query.ids}#`;
    expect(await urlOf("files", { query: { ids: [1, 2] } }, "/api", { serializeQuery })).toBe(
      "/api/files?ids=1,2%23",
    );
  });

  const circular: Record<string, unknown> = {};
  circular.left = circular.right = circular;

  it.each([
    [{ query: circular }, /circular/],
    [{ body: circular }, /circular/],
    [{ query: { at: new Date(NaN) } }, /"at".*invalid date/],
    [{ query: { page: NaN } }, /"page".*NaN/],
    [{ query: { by: new Map() } }, /"by".*Map/],
    [{ body: { file: new Blob(["x"]) } }, /"file" is a Blob/],
    [{ headers: { "x-note": "secret\r\nx-admin: 1" } }, /header "x-note"/],
    [{ headers: { "bad name": "1" } }, /header "bad name"/],
    [{ headers: { "x-name": "日本" } }, /header "x-name"/],
    [{ query: "a=1" }, /query must be an object/],
    [{ timeout: -1 }, /timeout/],
    [{ deadline: NaN }, /deadline/],
    [{ signal: {} }, /signal/],
    [{ as: "read", tags: [1] }, /tag/],
  ])("refuses bad input %#", async (input, message) => {
    const { api, sent } = setUp([], { answer });
    const { error } = await api("files").POST(input as {});
    expect(error).toMatchObject({ kind: "invalid-input", message: expect.stringMatching(message) });
    expect(error!.message).toMatch(/^POST \/files: /);
    expect(error!.message).not.toContain("secret");
    expect(sent).toEqual([]);
  });

  it("refuses a body on a GET", async () => {
    const { error } = await setUp().api("files").GET({ body: {} });
    expect(error).toMatchObject({
      kind: "invalid-input",
      message: "GET /files: a GET cannot have a body",
    });
  });
});

describe("keys", () => {
  async function requestsFor(
    route: string,
    inputs: (object | undefined)[],
    method: "GET" | "POST" = "GET",
  ) {
    const { api, sent } = setUp([cachePlugin({ staleTime: Infinity })], { answer });
    for (const input of inputs) expect((await api(route)[method](input as {})).ok).toBe(true);
    return sent.length;
  }

  it.each([
    ["files", [undefined, {}, { query: {} }, { query: { a: undefined } }, { headers: {} }]],
    ["files/:id", [{ params: { id: 1 } }, { params: { id: "1" } }]],
    ["files", [{ query: { a: 1, b: { x: 1, y: 2 } } }, { query: { b: { y: 2, x: 1 }, a: 1 } }]],
    ["files", [{ headers: { A: "1", b: "2" } }, { headers: new Headers({ B: "2", a: "1" }) }]],
  ])("gives equal calls one key %#", async (route, inputs) => {
    expect(await requestsFor(route, inputs)).toBe(1);
  });

  it.each([
    [{ query: { at: new Date(0) } }, { query: { at: new Date(1) } }],
    [{ query: { a: ["a,b"] } }, { query: { a: ["a", "b"] } }],
    [{ query: { a: [1, 2] } }, { query: { a: [2, 1] } }],
    [{ headers: { "accept-language": "de" } }, { headers: { "accept-language": "fr" } }],
    [{ headers: { authorization: "a" } }, { headers: { authorization: "b" } }],
    [{ headers: { authorization: undefined } }, {}],
    [{ responseType: "text" }, {}],
    [{ init: { credentials: "omit" } }, {}],
  ])("gives different calls two keys %#", async (first, second) => {
    expect(await requestsFor("files", [first, second, first, second])).toBe(2);
  });

  it("makes the body of a read part of its key, whatever the order of its fields", async () => {
    const bodies = [
      { a: 1, b: 2 },
      { b: 2, a: 1 },
      { a: 2 },
      '{"a":2}',
      new Uint8Array([1]),
      new Uint8Array([2]),
    ];
    expect(
      await requestsFor(
        "search",
        bodies.map((body) => ({ body, as: "read" })),
        "POST",
      ),
    ).toBe(5);
  });
});
