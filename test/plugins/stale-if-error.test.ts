import { cachePlugin, httpCachePlugin, invalidationPlugin } from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { elapse, setUp, type Exchange } from "../support/api";
import { mount } from "../support/observe";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const answering = (status: number) => (exchange: Exchange) => exchange.reply({}, { status });

describe.each([cachePlugin, httpCachePlugin])("%o", (plugin) => {
  /** A client whose one entry went stale 500 ms ago, and a way to make a call that fails. */
  async function start(config: { staleIfError?: number } = { staleIfError: 5000 }) {
    const made = setUp([plugin({ staleTime: 1000, ...config }), invalidationPlugin()]);
    const read = async (end: (exchange: Exchange) => unknown, options = {}) => {
      const result = made.api("orders").GET(options);
      await elapse();
      await end(made.sent.at(-1)!);
      return result;
    };
    await read((exchange) => exchange.reply("stored"));
    await elapse(1500);
    return { ...made, read };
  }

  test.each([
    ...[500, 502, 503, 504].map((status) => [`a ${status}`, answering(status)] as const),
    ["a lost connection", (exchange: Exchange) => exchange.drop()],
    ["a timeout", () => elapse(100)],
  ])("stale data stands in for %s", async (_, end) => {
    const result = await (await start()).read(end, { timeout: 100 });
    expect(result).toMatchObject({ ok: true, data: "stored", source: "cache", stale: true });
  });

  test.each([401, 404, 429, 501])("a %i is passed on", async (status) => {
    expect(await (await start()).read(answering(status))).toMatchObject({ ok: false, status });
  });

  test("the grace counts from the end of freshness, and standing in does not renew it", async () => {
    const { read } = await start();
    await elapse(4499);
    expect((await read(answering(503))).ok).toBe(true);
    await elapse(1);
    expect((await read(answering(503))).ok).toBe(false);
  });

  test("it is off by default, and for a forced call", async () => {
    expect((await (await start({})).read(answering(503))).ok).toBe(false);
    expect((await (await start()).read(answering(503), { force: true })).ok).toBe(false);
  });

  test("data invalidated before or during the call never stands in", async () => {
    const { client, read } = await start();
    const during = await read((exchange) => (void client.invalidate("orders"), exchange.drop()));
    expect(during.error?.kind).toBe("network");
    expect((await read(answering(503))).status).toBe(503);
  });

  test("a reader shows the data as stale, with no error", async () => {
    const { client, sent } = await start();
    const reader = mount(client, "orders");
    await elapse();
    sent[1]!.drop();
    await elapse();
    const expected = { data: "stored", stale: true, error: undefined, fetching: false };
    expect(reader.state).toMatchObject(expected);
  });

  test("a wrong value throws at set-up", () => {
    expect(() => plugin({ staleIfError: -1 })).toThrow("staleIfError must be a number");
  });
});

test("cachePlugin points `http` to httpCachePlugin", () => {
  expect(() => cachePlugin({ http: true as never })).toThrow("use httpCachePlugin");
});
