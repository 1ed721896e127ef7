import { fillPath, json, matchPath } from "headgate";
import { createFakeServer } from "headgate/testing";
import { afterEach, describe, expect, it, vi } from "vitest";
import { setUp } from "../support/api";
import { LosslessNumber } from "../support/lossless";

const answer = () => ({});
const ID = "9007199254740993";

afterEach(() => vi.restoreAllMocks());

async function pathOf(route: string, input: object = {}, options = {}) {
  const { api, sent } = setUp([], { answer, ...options });
  expect((await api(route).GET(input)).error).toBeUndefined();
  return sent[0]!.path;
}

async function refusalOf(route: string, input: object = {}) {
  const { api, sent } = setUp([], { answer });
  const { error } = await api(route).DELETE(input);
  expect(error).toMatchObject({ kind: "invalid-input" });
  expect(sent).toEqual([]);
  return error!.message;
}

describe("a 64-bit id", () => {
  it.each([[JSON.parse(ID)], [-(2 ** 53)], [1e21], [[1, 2 ** 53]]])(
    "that has been rounded to %j is refused in a path",
    async (id) => {
      expect(await refusalOf("users/:id", { params: { id } })).toMatch(/"id".*parseJson/);
    },
  );

  it("that has been rounded is refused in a function's key", async () => {
    const run = vi.fn();
    const { error } = await setUp().api.write(["users", JSON.parse(ID)], run)();
    expect(error).toMatchObject({ kind: "invalid-input" });
    expect(error!.message).toMatch(/item 1 of the key.*parseJson/);
    expect(run).not.toHaveBeenCalled();
  });

  it("that has been rounded is sent in a query, with a warning", async () => {
    const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
    await pathOf("logs", { query: { limit: Number.MAX_SAFE_INTEGER } });
    expect(warn).not.toHaveBeenCalled();
    expect(await pathOf("logs", { query: { start: 1e18 } })).toBe(`logs?start=${1e18}`);
    expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringMatching(/"start".*parseJson/));
  });

  it.each([[BigInt(ID)], [new LosslessNumber(ID)]])("keeps its digits as %o", async (id) => {
    const input = { params: { id }, query: { ids: [id, id], filter: { id } } };
    expect(await pathOf("users/:id", input)).toBe(
      `users/${ID}?ids=${ID}&ids=${ID}&filter%5Bid%5D=${ID}`,
    );
    const { client } = setUp();
    expect(client.host.build((api) => api.read(["users", id as never], answer)).path).toBe(
      `users/${ID}`,
    );
  });

  it("counts by its digits in a function's input", () => {
    const { client } = setUp();
    const keyFor = (id: unknown) =>
      client.host.build((api) => api.read(["users"], answer, { query: { id } })).key;
    expect(keyFor(new LosslessNumber(ID))).toBe(keyFor(new LosslessNumber(ID)));
    expect(keyFor(new LosslessNumber(ID))).not.toBe(keyFor(new LosslessNumber("9007199254740992")));
  });
});

describe("a placeholder", () => {
  it.each([
    ["users/{id}", { id: "a/b" }, "users/a%2Fb"],
    ["{org}/users/:id", { org: "x", id: "7" }, "x/users/7"],
    ["v{major}/status", { major: "2" }, "v2/status"],
    ["files/{name}.{format}", { name: "a.b", format: "png" }, "files/a.b.png"],
    ["compare/{base}...{head}", { base: "v1.0", head: "v1.1" }, "compare/v1.0...v1.1"],
    ["users/{user.id}-small", { "user.id": "7" }, "users/7-small"],
    ["search?q={text}&page={page}", { text: "a&b=c", page: "" }, "search?q=a%26b%3Dc&page="],
    ["users/:id?owner={id}", { id: "7" }, "users/7?owner=7"],
  ])("in %s is filled, and matched", async (route, params, path) => {
    expect(await pathOf(route, { params })).toBe(path);
    expect(fillPath(route, params)).toBe(path);
    expect(matchPath(route as string, path)).toEqual(params);
  });

  it.each(["users/{id}", "v{id}/status", "search?owner={id}"])(
    "in %s needs its param",
    async (route) => expect(await refusalOf(route)).toMatch(/param "id" cannot be undefined/),
  );

  it.each([
    "users/<int:id>",
    "users/${id}",
    "users/{{id}}",
    "users/{+id}",
    "users/{id?}",
    "users/{id:int}",
    "users{/id}",
    "users{?id,page}",
  ])("in %s is refused, with or without params", async (route) => {
    expect(await refusalOf(route)).toContain("{name}");
    expect(await refusalOf(route, { params: { id: 7 } })).toContain("{name}");
  });

  it.each([
    "users/[id]",
    "users/[...id]/posts",
    "users/$id",
    "users/user-:id",
    "users/[id]-small",
    "files/:name.:id",
    "users?owner=:id",
    "users?owner=$id&page=1",
    "users?q=owner:{id}",
    "users/:name?alias=:name",
  ])("in %s is refused once a param names it", async (route) => {
    expect(await refusalOf(route, { params: { id: 7, name: "a" } })).toContain("{name}");
  });

  it("is not seen in a file's name in brackets, in a call without params", async () => {
    expect(await pathOf("contents/pages/[id].tsx")).toBe("contents/pages/[id].tsx");
  });

  it.each([
    "odata/$metadata",
    "users?$top=5&filter[id]=1&range[id][gt]=2",
    "me?fields=posts{title}",
    'users?filter={"id":1}',
    "graphql?query={me{name}}",
    "repos/{3f2504e0-4f89-11d3-9a0c-0305e82c3301}",
    "repos/{af2504e04f8911d39a0c0305e82c3301}",
    "files/report{1}.pdf",
    "times/12:30",
  ])("is not seen in %s", async (route) => {
    expect(await pathOf(route, { params: { id: 7, top: 5 } })).toBe(route);
  });

  it("is matched before a call's own query, and in whole paths only", () => {
    expect(matchPath("users/{id}", "users/7?page=2")).toEqual({ id: "7" });
    expect(matchPath("users?q={text}", "users?q=a&page=2")).toEqual({ text: "a" });
    expect(matchPath("users/{id}", "users/7/posts")).toBeUndefined();
    expect(matchPath("{a}-{b}-{c}", `${"-".repeat(50_000)}/`)).toBeUndefined();
  });
});

describe("OpenAPI's styles", () => {
  const values = ["blue", ["blue", "a,b"], { R: 1, G: 2 }];

  it.each([
    ["simple", false, ["blue", "blue,a%2Cb", "R,1,G,2"]],
    ["simple", true, ["blue", "blue,a%2Cb", "R=1,G=2"]],
    ["label", false, [".blue", ".blue,a%2Cb", ".R,1,G,2"]],
    ["label", true, [".blue", ".blue.a%2Cb", ".R=1.G=2"]],
    ["matrix", false, [";c=blue", ";c=blue,a%2Cb", ";c=R,1,G,2"]],
    ["matrix", true, [";c=blue", ";c=blue;c=a%2Cb", ";R=1;G=2"]],
  ])("write a path as %s, with explode %s", async (style, explode, expected) => {
    const styles = { c: { style, explode } };
    const paths = values.map((c) => pathOf(":c", { params: { c }, styles }));
    expect(await Promise.all(paths)).toEqual(expected);
  });

  it.each([
    [{}, ["c=blue", "c=blue&c=a%2Cb", "R=1&G=2"]],
    [{ explode: false }, ["c=blue", "c=blue,a%2Cb", "c=R,1,G,2"]],
    [{ style: "spaceDelimited" }, ["c=blue", "c=blue%20a%2Cb", "c=R%201%20G%202"]],
    [{ style: "pipeDelimited" }, ["c=blue", "c=blue%7Ca%2Cb", "c=R%7C1%7CG%7C2"]],
    [{ style: "deepObject" }, ["c=blue", "c=blue&c=a%2Cb", "c%5BR%5D=1&c%5BG%5D=2"]],
  ])("write a query as %j", async (style, expected) => {
    const paths = values.map((c) => pathOf("a", { query: { c, page: 2 }, styles: { c: style } }));
    expect(await Promise.all(paths)).toEqual(expected.map((query) => `a?page=2&${query}`));
  });

  it("join a list in a path with commas by default", async () => {
    expect(await pathOf("users/:ids", { params: { ids: [1, "a/b"] } })).toBe("users/1,a%2Fb");
  });

  it("leave the other fields to serializeQuery, and an empty list out", async () => {
    const serializeQuery = (query: object) => `rest=${Object.keys(query)}`;
    const styles = { ids: { explode: false }, none: { explode: false } };
    const query = { ids: [1, 2], none: [], page: 2 };
    expect(await pathOf("a", { query, styles }, { serializeQuery })).toBe("a?rest=page&ids=1,2");
  });

  it("write json() in a query as JSON", async () => {
    expect(await pathOf("a", { query: { f: json({ a: 1 }) } })).toBe("a?f=%7B%22a%22%3A1%7D");
  });

  it.each([
    [{ params: { c: 1 }, styles: { c: { style: "form" } } }, /"c".*simple, label, matrix/],
    [{ params: { c: "." }, styles: { c: { style: "label" } } }, /"c" cannot be "\.\."/],
    [{ query: { q: ["a|b"] }, styles: { q: { style: "pipeDelimited" } } }, /"q".*delimiter/],
    [{ query: { q: [{}] }, styles: { q: { explode: false } } }, /"q"/],
  ])("refuse what they cannot write %#", async (input, message) => {
    expect(await refusalOf("a/:c", { params: { c: 1 }, ...input })).toMatch(message);
  });
});

describe("headers", () => {
  const acceptOf = async (input: object, options = {}) => {
    const { api, sent } = setUp([], { answer, ...options });
    await api("a").POST({ body: {}, ...input });
    expect(sent[0]!.headers.get("content-type")).toBe("application/json");
    return sent[0]!.headers.get("accept");
  };

  it("ask for JSON with responseType json, unless the call or the client says otherwise", async () => {
    const responseType = "json";
    const headers = { Accept: "application/hal+json" };
    expect(await acceptOf({ responseType })).toMatch(/^application\/json,/);
    expect(await acceptOf({ responseType, headers })).toBe(headers.Accept);
    expect(await acceptOf({ responseType }, { headers: async () => headers })).toBe(headers.Accept);
    expect(await acceptOf({ responseType, headers: { accept: null } })).toBeNull();
    expect(await acceptOf({})).toBeNull();
  });

  it("that ask for JSON are no part of the signature", () => {
    const request = setUp().client.host.build((api) => api("a").GET({ responseType: "json" }));
    expect(request.signature).toBe('GET a #Array[Array[],undefined,"json",undefined]');
  });

  it("join a list with commas", async () => {
    const { api, sent } = setUp([], { answer });
    await api("a").GET({ headers: { "x-ids": [1, "b"] } });
    expect(sent[0]!.headers.get("x-ids")).toBe("1,b");
  });

  it.each([[{ id: 1 }], [[{ id: 1 }]], [Promise.resolve("secret")], [() => "secret"]])(
    "refuse %o",
    async (value) => {
      const message = await refusalOf("a", { headers: { "x-note": value } });
      expect(message).toContain('header "x-note"');
      expect(message).not.toContain("secret");
    },
  );
});

it("a fake server prefers a literal route to one with a param in braces", async () => {
  const fetch = createFakeServer("/api", {
    "users/{id}": { GET: ({ params }) => params.id },
    "users/me": { GET: () => "myself" },
  });
  const { api } = setUp([], { fetch });
  expect((await api("users/me").GET()).data).toBe("myself");
  expect((await api("users/7").GET()).data).toBe("7");
});
