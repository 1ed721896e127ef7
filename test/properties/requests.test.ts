import fc from "fast-check";
import { fillPath, matchPath, urlencoded } from "headgate";
import { createMatcher } from "headgate/flow";
import { keyOf, normalizeTag, patternsOf } from "headgate/kit";
import { cachePlugin, invalidationPlugin } from "headgate/plugins";
import { isDeepStrictEqual } from "node:util";
import { describe, expect, it } from "vitest";
import { answering, runs, soup, text } from "./check";

const client = answering();
const build = (route: string, options: object, method = "GET") =>
  client.host.build((api) => api(route)[method as "GET"](options));
const param = text.filter((value) => !/^\.{0,2}$/.test(value));
const fields = fc.dictionary(text, fc.oneof(text, fc.array(text, { maxLength: 3 })));
const pairsOf = (query: object) =>
  Object.entries(query).flatMap(([name, value]) => [value].flat().map((item) => [name, item]));
const anything = fc.anything({
  maxDepth: 2,
  withBigInt: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withTypedArray: true,
  withNullPrototype: true,
  withSparseArray: true,
  withBoxedValues: true,
});

describe("URLs", () => {
  it("keep a param in its own segment, and give it back", () => {
    const route = "shops/:shop/files/:name.json";
    const property = fc.property(param, param, (shop, name) => {
      const url = new URL(build(route, { params: { shop, name } }).url);
      expect(url.origin + url.search + url.hash).toBe("https://api.example.com");
      expect(url.pathname.split("/").map(decodeURIComponent)).toEqual(
        ["", "v1", "shops", shop, "files", `${name}.json`], //
      );
      expect(matchPath(route, fillPath(route, { shop, name }))).toEqual({ shop, name });
    });
    fc.assert(property, runs);
  });

  it("carry a query and a form so that a server reads the same fields", () => {
    const property = fc.property(fields, (query) => {
      const url = new URL(build("orders", { query }).url);
      expect(url.pathname + url.hash).toBe("/v1/orders");
      expect([...url.searchParams]).toEqual(pairsOf(query));
      const { body } = build("orders", { body: urlencoded(query) }, "POST");
      expect([...(body as URLSearchParams)]).toEqual(pairsOf(query));
    });
    fc.assert(property, runs);
  });

  it("match or do not, whatever the route and path", () => {
    const property = fc.property(text, text, (route, path) => {
      expect(typeof matchPath(route, path)).toMatch(/object|undefined/);
    });
    fc.assert(property, runs);
  });

  it("stay on their origin or are refused, whatever the input", async () => {
    const input = fc.record(
      { params: fc.record({ id: anything }), query: anything, headers: anything, body: anything },
      { requiredKeys: ["params"] },
    );
    const property = fc.asyncProperty(text, input, async (route, given) => {
      const { data, error } = await client.api(`${route}/:id`).POST(given as never);
      if (error) expect(error.kind).toBe("invalid-input");
      else expect(new URL((data as { url: string }).url).origin).toBe("https://api.example.com");
    });
    await fc.assert(property, runs);
  });

  it.each([
    { params: { name: "😀".slice(0, 1) } },
    { params: { name: "a" }, query: { name: "😀".slice(0, 1) } },
  ])("name the field whose text was cut inside a character", async (input) => {
    const { error } = await client.api("files/:name").GET(input);
    expect(error).toMatchObject({ kind: "invalid-input" });
    expect(error!.message).toMatch(/"name".* cut inside a character/);
  });

  it("take a Map's values as they take an object's", () => {
    const query = { page: undefined, tag: ["a", "b"], since: new Date(0) };
    const { url } = build("orders", { query: new Map(Object.entries(query)) });
    expect(url).toBe(build("orders", { query }).url);
  });

  it("may have a field called toJSON", () => {
    expect(build("orders", { query: { toJSON: "yes" } }).url).toMatch(/orders\?toJSON=yes$/);
  });
});

describe("keys", () => {
  // Few and treacherous pieces, so that two calls are often equal and often nearly so.
  const piece = fc.constantFrom("a", "b", "a,b", "a&b=a", "a=b", "a b", "a #", "a?b", 'a"', "1", 1);
  const record = <Value>(value: fc.Arbitrary<Value>) =>
    fc.dictionary(fc.constantFrom("a", "b"), value);
  const parts = {
    method: fc.constantFrom("POST", "PUT"),
    params: fc.record({ id: piece }),
    query: record(fc.oneof(piece, fc.array(piece, { maxLength: 2 }))),
    headers: fc.dictionary(fc.constantFrom("a", "b", "authorization"), piece),
    body: fc.oneof(fc.constantFrom(undefined, "1", '"a"', "{}", null), piece, record(piece)),
    responseType: fc.constantFrom(undefined, "text", "json"),
  };
  const requestOf = ({ method, ...options }: { method: string }) =>
    build("files/:id", options, method);

  /** What a server can tell apart, worked out without the library's own keys. */
  function onTheWire(call: { method: string; body?: unknown; responseType?: string }) {
    const { url, headers } = requestOf(call);
    const { pathname, searchParams } = new URL(url);
    searchParams.sort();
    const { method, body, responseType } = call;
    return [
      method,
      pathname,
      [...searchParams],
      { ...headers },
      structuredClone(body),
      responseType,
    ];
  }

  it("are equal exactly when two requests are", () => {
    const names = fc.subarray(Object.keys(parts), { minLength: 1, maxLength: 2 });
    const property = fc.property(
      fc.record(parts),
      fc.record(parts),
      names,
      (one, rest, swapped) => {
        const other = { ...one, ...Object.fromEntries(swapped.map((name) => [name, rest[name]])) };
        expect(requestOf(one).key === requestOf(other).key).toBe(
          isDeepStrictEqual(onTheWire(one), onTheWire(other)),
        );
      },
    );
    fc.assert(property, { ...runs, numRuns: runs.numRuns * 5 });
  });

  it("do not depend on the order of fields", () => {
    const reverse = (value: object) => Object.fromEntries(Object.entries(value).reverse());
    const property = fc.property(fields, parts.headers, fields, (query, headers, body) => {
      const mirrored = { query: reverse(query), headers: reverse(headers), body: reverse(body) };
      expect(build("a", mirrored, "POST").key).toBe(
        build("a", { query, headers, body }, "POST").key,
      );
    });
    fc.assert(property, runs);
  });

  it("of values are equal for a copy, and never for different ones", () => {
    const options = { maxDepth: 2, maxKeys: 2, withMap: true, withSet: true };
    const values = [piece, fc.constantFrom(1n, "1n", null, "null", undefined, NaN, new Date(1))];
    const value = fc.anything({ ...options, key: soup("a", '"', ":", ","), values });
    const property = fc.property(fc.array(value, { minLength: 20, maxLength: 20 }), (list) => {
      const seen = new Map<string, unknown>();
      for (const each of list) {
        expect(keyOf(structuredClone(each))).toBe(keyOf(each));
        if (seen.has(keyOf(each))) expect(each).toEqual(seen.get(keyOf(each)));
        seen.set(keyOf(each), each);
      }
    });
    fc.assert(property, runs);
  });
});

describe("tags", () => {
  const tag = fc.array(fc.constantFrom("a", "ab", "é"), { minLength: 1, maxLength: 3 });

  it("match a pattern just when the index files them under it", () => {
    const property = fc.property(tag, tag, fc.boolean(), (own, other, isBelow) => {
      const pattern = other.join("/") + (isBelow ? "/*" : "");
      const starts = other.every((segment, index) => segment === own[index]);
      const expected =
        starts && (isBelow ? own.length > other.length : own.length === other.length);
      expect(createMatcher({ include: pattern })(own.join("/"))).toBe(expected);
      expect(patternsOf(own.join("/")).includes(pattern)).toBe(expected);
    });
    fc.assert(property, runs);
  });

  it("of any text match themselves", () => {
    const property = fc.property(text, (given) => {
      expect(createMatcher({ include: given })(given)).toBe(true);
      expect(normalizeTag(given).length).toBeLessThanOrEqual(given.length);
    });
    fc.assert(property, runs);
  });

  const cached = () => answering().use([cachePlugin({ staleTime: 1e6 }), invalidationPlugin()]);

  it("of a read are hit by a write to the same path, whatever the param and mode", async () => {
    const mode = fc.constantFrom(undefined, "self", "all");
    const name = fc.oneof(param, fc.constant("a/".repeat(40)));
    const property = fc.asyncProperty(name, mode, mode, async (name, tags, invalidate) => {
      const file = cached().api("files/:name");
      await file.GET({ params: { name }, tags });
      expect(await file.GET({ params: { name }, tags })).toMatchObject({ source: "cache" });
      await file.PUT({ params: { name }, invalidate });
      expect(await file.GET({ params: { name }, tags })).toMatchObject({ source: "network" });
    });
    await fc.assert(property, runs);
  });

  it.each([1, 30, 31, 32, 33, 39])("40 deep are hit by a pattern %i deep", async (depth) => {
    const { api, invalidate } = cached();
    const read = () => api("orders").GET({ tags: `${"a/".repeat(39)}a` });
    await read();
    await invalidate(`b/${"a/".repeat(depth)}*`);
    expect(await read()).toMatchObject({ source: "cache" });
    await invalidate(`${"a/".repeat(depth)}*`);
    expect(await read()).toMatchObject({ source: "network" });
  });
});
