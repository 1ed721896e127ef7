import { Headgate, type ClientOptions } from "headgate";
import { rateLimitPlugin, retryPlugin } from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, it } from "vitest";
import { runBarrage } from "./barrage";
import { serveFaults, type Fault } from "./server";

let server: Awaited<ReturnType<typeof serveFaults>>;
let requests: number;
const connect = (options: ClientOptions = {}) =>
  new Headgate(server.url, { maxResponseBytes: 2 ** 16, ...options });
const patiently = { timeout: 10_000 };

beforeEach(async () => {
  requests = 0;
  server = await serveFaults(() => requests++);
});

afterEach(async () => {
  try {
    await expect.poll(server.busySockets, patiently).toBe(0);
  } finally {
    await server.close();
  }
});

describe.each(["GET", "POST"] as const)("a %s", (method) => {
  it.each<[Fault, string, number, RegExp]>([
    ["reset-before-headers", "network", 0, /ECONNRESET/],
    ["reset-after-headers", "network", 0, /ECONNRESET|closed/],
    ["close-before-headers", "network", 0, /closed/],
    ["close-inside-headers", "network", 0, /closed/],
    ["close-inside-body", "network", 0, /closed/],
    ["not-http", "network", 0, /HTTP/],
    ["length-too-long", "network", 0, /closed|length/i],
    ["length-not-a-number", "network", 0, /length/i],
    ["redirect-loop", "network", 0, /redirect count exceeded/],
    ["redirect-nowhere", "http", 302, /302/],
    ["body-without-end", "invalid-response", 200, /maxResponseBytes \(65536\)/],
    ["error-without-end", "http", 500, /500/],
    ["gzip-past-the-limit", "invalid-response", 200, /maxResponseBytes \(65536\)/],
    ["gzip-cut-off", "invalid-response", 200, /not valid JSON/],
    ["gzip-that-is-not", "network", 0, /header check/],
    ["html-as-json", "invalid-response", 200, /not valid JSON/],
    ["html-error-as-json", "http", 502, /502/],
  ])("that meets %s fails as %s", async (fault, kind, status, cause) => {
    const result = await connect().api(fault)[method]();
    expect(result).toMatchObject({ ok: false, status, error: { kind } });
    expect(result.error!.message).toContain(`${method} /${fault}: `);
    expect(result.error!.message).toMatch(cause);
  });

  it("whose Content-Length is too short is never taken for data", async () => {
    const { error } = await connect().api("length-too-short")[method]();
    // `fetch` may trip over the surplus bytes before it has handed on the first five.
    expect(error?.kind).toMatch(/^(invalid-response|network)$/);
  });
});

describe.each<Fault>([
  "stall-before-headers",
  "stall-inside-body",
  "stall-inside-error",
  "drip-for-ever",
  "length-too-long-then-stall",
])("%s", (fault) => {
  it.each(["timeout", "deadline"])("ends at the %s", async (option) => {
    const { error } = await connect()
      .api(fault)
      .GET({ [option]: 100 });
    expect(error).toMatchObject({ kind: "timeout", message: expect.stringContaining("100 ms") });
  });

  it.each(["signal", "reset", "dispose"] as const)("holds a socket until %s", async (ending) => {
    const client = connect();
    const controller = new AbortController();
    const call = client.api(fault).GET({ signal: controller.signal });
    await expect.poll(server.busySockets, patiently).toBe(1);
    await (ending === "signal" ? controller.abort() : client[ending]());
    expect((await call).error?.kind).toBe("aborted");
  });
});

it("puts a dripping body together", async () => {
  expect((await connect().api("drip-to-the-end").GET()).data).toEqual({ item: "Tea" });
});

it("gives a page as text, unless JSON was asked for", async () => {
  const page = connect().api("html");
  expect((await page.GET()).data).toContain("<!doctype html>");
  expect((await page.GET({ responseType: "json" })).error?.kind).toBe("invalid-response");
});

it("frees the socket of a stream whose signal aborts", async () => {
  const controller = new AbortController();
  const { data } = await connect()
    .api("stall-inside-body")
    .GET({ responseType: "stream", signal: controller.signal });
  expect(server.busySockets()).toBe(1);
  controller.abort();
  await expect(new Response(data as ReadableStream).text()).rejects.toThrow(/aborted/);
});

describe("a redirect to another origin", () => {
  const headers = { authorization: "Bearer secret", cookie: "session=secret" };

  it("is followed without the credentials", async () => {
    const { data } = await connect({ headers }).api("redirect-elsewhere").GET();
    expect(data).toHaveProperty("host");
    expect(data).not.toHaveProperty("host", new URL(server.url).host);
    expect(JSON.stringify(data)).not.toContain("secret");
  });

  it("can be forbidden", async () => {
    const client = connect({ headers, init: { redirect: "error" } });
    const { error } = await client.api("redirect-elsewhere").GET();
    expect(error).toMatchObject({ kind: "network", message: expect.stringContaining("redirect") });
  });
});

describe("Retry-After", () => {
  const absurd = ["999999999", "99999999999", "9".repeat(400), "Fri, 31 Dec 9999 23:59:59 GMT"];

  it.each(absurd)("of case %# ends the call, with a time that a Date can hold", async (wait) => {
    const { api } = connect().use([retryPlugin()]);
    const { error } = await api("retry-after").GET({ query: { wait } });
    expect(error).toMatchObject({ kind: "http", status: 429 });
    const retryAt = new Date((error as { retryAt: number }).retryAt);
    expect(retryAt.getTime()).toBeGreaterThan(Date.now() + 1e11);
    expect(requests).toBe(1);
  });

  it.each(absurd)("of case %# does not close the limiter for good", async (wait) => {
    const { api } = connect().use([rateLimitPlugin()]);
    expect((await api("retry-after").GET({ query: { wait } })).status).toBe(429);
    expect((await api("healthy").GET()).data).toEqual({ item: "Tea" });
  });

  it.each(["-1", "", "soon", "NaN", "1e9", "0x10", "5, 5", "0", "Thu, 01 Jan 1970 00:00:01 GMT"])(
    'of "%s" means ordinary backoff',
    async (wait) => {
      const client = connect().use([retryPlugin({ retries: 1, delay: 20 })]);
      const delays: number[] = [];
      client.on((event) => event.type === "retry" && delays.push(event.delay));
      expect((await client.api("retry-after").GET({ query: { wait } })).status).toBe(429);
      expect(delays).toEqual([expect.toSatisfy((delay) => delay >= 10 && delay <= 20)]);
      expect(requests).toBe(2);
    },
  );
});

it("settles each of many calls once, and applies no write twice", async () => {
  const { settled, outcomes, writesApplied, faults } = await runBarrage(400);
  expect(settled).toBe(400);
  expect(writesApplied).toBeGreaterThan(50);
  expect(Object.keys(outcomes).sort().join()).toBe(
    "aborted,http,invalid-response,network,ok,timeout",
  );
  expect(Object.entries(faults).filter(([, times]) => times)).toEqual([]);
}, 90_000);
