import { type } from "arktype";
import type { StandardSchema } from "headgate";
import { memoryBackend } from "headgate/backends";
import {
  cachePlugin,
  deduplicationPlugin,
  invalidationPlugin,
  optimisticPlugin,
  persistPlugin,
  prefetchPlugin,
  validatePlugin,
} from "headgate/plugins";
import * as v from "valibot";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { elapse, setUp } from "../support/api";
import { get, mount } from "../support/observe";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const start = (answer?: (exchange: unknown, index: number) => unknown) =>
  setUp(
    [
      validatePlugin(),
      cachePlugin({ staleTime: 60_000 }),
      deduplicationPlugin(),
      invalidationPlugin(),
      optimisticPlugin(),
      prefetchPlugin(),
    ],
    { answer },
  );

/** A schema whose output is what `convert` makes of the body, after `delay` if there is one. */
function converting<Output>(convert: (value: never) => Output, delay?: number) {
  const validate = vi.fn((value: unknown) => {
    const verdict = () => ({ value: convert(value as never) });
    if (!delay) return verdict();
    return new Promise((resolve) => setTimeout(resolve, delay)).then(verdict);
  });
  const schema: StandardSchema<Output> = { "~standard": { version: 1, validate } };
  return { schema, validate };
}

const good = { items: [{ price: "2" }] };
const bad = { items: [{ price: "2" }, { price: 3 }] };
const schemas: Record<string, StandardSchema> = {
  zod: z.object({ items: z.array(z.object({ price: z.string().transform(Number) })) }),
  "async zod": z.object({
    items: z.array(z.object({ price: z.string().transform(async (text) => +text) })),
  }),
  valibot: v.object({
    items: v.array(v.object({ price: v.pipe(v.string(), v.transform(Number)) })),
  }),
  "async valibot": v.objectAsync({
    items: v.array(v.object({ price: v.pipe(v.string(), v.transform(Number)) })),
  }),
  arktype: type({ items: type({ price: "string.numeric.parse" }).array() }),
};

describe.each(Object.entries(schemas))("with %s", (_, schema) => {
  test("callers and readers get the output, and the store keeps the body", async () => {
    const { api, client, sent } = start(() => good);
    const output = { items: [{ price: 2 }] };
    const reader = mount(client, "cart", { schema });
    const [joined, raw] = await Promise.all([api("cart").GET({ schema }), api("cart").GET()]);
    await elapse();
    expect(joined.data).toEqual(output);
    expect(raw.data).toEqual(good);
    expect(reader.state.data).toEqual(output);
    expect(await api("cart").GET({ schema })).toMatchObject({ data: output, source: "cache" });
    expect(client.peek(get("cart"), { schema })).toEqual(output);
    expect(client.peek(get("cart"))).toEqual(good);
    expect(sent).toHaveLength(1);
  });

  test("a failure names the field, and its response is not fresh", async () => {
    const { api } = start((_, index) => (index ? good : bad));
    const { error, status } = await api("cart").GET({ schema });
    expect(error).toMatchObject({ kind: "invalid-response", status: 200 });
    expect(error!.message).toMatch(/^GET \/cart: items\[1\]\.price fails its schema: .*string/);
    expect(error!.cause).toHaveLength(1);
    expect(status).toBe(200);
    expect(await api("cart").GET()).toMatchObject({ data: good, source: "network" });
  });

  test("readers show a failure without refetching, until valid data arrives", async () => {
    const { client, sent } = start((_, index) => (index ? good : bad));
    const strict = mount(client, "cart", { schema });
    const lenient = mount(client, "cart");
    await elapse(60_000);
    expect(strict.state).toMatchObject({ data: undefined, loading: false, fetching: false });
    expect(strict.state.error?.kind).toBe("invalid-response");
    expect(lenient.state).toMatchObject({ data: bad, error: undefined });
    expect(sent).toHaveLength(1);
    void lenient.trigger();
    await elapse();
    expect(strict.state).toMatchObject({ data: { items: [{ price: 2 }] }, error: undefined });
  });
});

test.each([
  ["an object", {}, undefined],
  ["an object, asynchronously", {}, 10],
  ["null", null, undefined],
  ["a number, asynchronously", 0, 10],
])("a schema runs once for %s, however many read it", async (_, body, delay) => {
  const { api, client } = start(() => body);
  const { schema, validate } = converting((value) => [value], delay);
  const readers = [1, 2, 3].map(() => mount(client, "cart", { schema }));
  void api("cart").GET({ schema });
  await elapse(10);
  const hit = await api("cart").GET({ schema });
  for (const reader of readers) expect(reader.state.data).toBe(hit.data);
  expect(hit.data).toEqual([body]);
  expect(validate).toHaveBeenCalledTimes(1);
});

test("an asynchronous schema shows loading, then never blinks or shows the raw body", async () => {
  const { api, client } = start((_, index) => index + 1);
  const { schema } = converting((count: number) => `#${count}`, 10);
  await api("count").GET();
  const reader = mount(client, "count", { schema });
  expect(reader.state).toMatchObject({ data: undefined, loading: true });
  expect(client.peek(get("count"), { schema })).toBeUndefined();
  await elapse(10);
  await api("count").GET({ force: true });
  await elapse(10);
  const shown = reader.frames.map((frame) => frame.data);
  expect(shown.filter((data, index) => data !== shown[index - 1])).toEqual(["#1", "#2"]);
  expect(shown.slice(shown.indexOf("#1"))).not.toContain(undefined);
});

test("a slow verdict on an old response neither shows nor expires the new one", async () => {
  const { api, client, sent } = start((_, index) => (index ? "new" : "old"));
  const schema = z.string().refine(async (text) => {
    await new Promise((resolve) => setTimeout(resolve, text === "old" ? 100 : 1));
    return text === "new";
  });
  const reader = mount(client, "text", { schema });
  await elapse();
  await api("text").GET({ force: true });
  await elapse(100);
  expect(reader.state.data).toBe("new");
  expect(await api("text").GET()).toMatchObject({ source: "cache" });
  expect(sent).toHaveLength(2);
});

test("a reader follows each change of its schema", async () => {
  const { client } = start(() => 2);
  const reader = mount(client, "count");
  for (let factor = 1; factor <= 10; factor++) {
    const { schema } = converting((count: number) => count * factor, 10);
    reader.update(get("count"), { schema } as object);
    await elapse(1500);
    expect(reader.state.data).toBe(2 * factor);
  }
});

test("prefetches with different schemas get their own output from one request", async () => {
  const { client, sent } = start(() => 2);
  const results = await Promise.all(
    [String, Boolean].map((convert) =>
      client.prefetch(get("count"), { schema: converting<unknown>(convert).schema }),
    ),
  );
  expect(results.map(({ data }) => data)).toEqual(["2", true]);
  expect(sent).toHaveLength(1);
});

test("setData and optimistic edits work on the body, and show through the schema", async () => {
  const { api, client, sent } = start();
  const { schema } = converting((body: { count: number }) => `#${body.count}`);
  client.setData(get("count"), { count: 1 });
  const reader = mount(client, "count", { schema });
  expect(reader.state.data).toBe("#1");
  void api("other").POST({
    optimistic: (cache) => cache.update(get("count"), () => ({ count: 2 })),
  });
  await elapse();
  expect(reader.state.data).toBe("#2");
  sent[0]!.reply({}, { status: 400 });
  await elapse();
  expect(reader.state.data).toBe("#1");
});

test("a write is validated, and invalidates even when its answer fails", async () => {
  const { api } = start(() => "7");
  await api("orders").GET();
  const { error } = await api("orders").POST({ schema: z.number() });
  expect(error?.message).toMatch(/^POST \/orders: the body fails its schema/);
  expect(await api("orders").GET()).toMatchObject({ source: "network" });
  expect(await api("orders").POST({ schema: z.coerce.number() })).toMatchObject({ data: 7 });
});

test("an HTTP error is not validated", async () => {
  const { schema, validate } = converting(String);
  const { api } = start(() => new Response("{}", { status: 404 }));
  expect((await api("cart").GET({ schema })).error?.kind).toBe("http");
  expect(validate).not.toHaveBeenCalled();
});

test.each([undefined, 10])("a schema that throws (delay %s) is a plugin error", async (delay) => {
  const cause = new Error("broken");
  const { schema } = converting(() => {
    throw cause;
  }, delay);
  const reader = mount(start(() => 1).client, "count", { schema });
  await elapse(10);
  expect(reader.state.error).toMatchObject({ kind: "plugin", cause });
});

test.each([{}, null, "zod", { "~standard": {} }])("%j is refused as a schema", async (schema) => {
  const { api, sent } = start();
  const { error } = await api("cart").GET({ schema: schema as never });
  expect(error?.kind).toBe("invalid-input");
  expect(error?.message).toContain("schema must be a Standard Schema");
  expect(sent).toHaveLength(0);
});

test("a persisted response that fails its schema does not answer the next run", async () => {
  const backend = memoryBackend();
  async function run(answer: unknown) {
    const { api, client, sent } = setUp(
      [validatePlugin(), cachePlugin({ staleTime: 60_000 }), persistPlugin({ backend })],
      { answer: () => answer },
    );
    const { data, error } = await api("count").GET({ schema: z.number() });
    await client.dispose();
    await elapse(10);
    return [data ?? error?.kind, sent.length];
  }
  expect(await run("broken")).toEqual(["invalid-response", 1]);
  expect(await run("broken")).toEqual(["invalid-response", 1]);
  expect(await run(7)).toEqual([7, 1]);
  expect(await run(8)).toEqual([7, 0]);
});
