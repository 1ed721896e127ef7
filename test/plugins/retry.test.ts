import { failure, type Plugin } from "headgate";
import { retryPlugin, type RetryConfig } from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { elapse, json, setUp } from "../support/api";

const NOW = Date.UTC(2030, 10, 6, 8, 49, 30);
beforeEach(() => {
  vi.useFakeTimers({ now: NOW });
  vi.spyOn(Math, "random").mockReturnValue(0);
});
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

interface Scenario {
  status?: number;
  headers?: Record<string, string>;
  method?: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  options?: object;
  config?: RetryConfig;
}

/** When each attempt against a server that always fails was sent, and how the call ended. */
async function attempts({ status = 503, headers, method = "GET", options, config }: Scenario) {
  const { api, sent } = setUp([retryPlugin(config)], {
    answer: () => (status ? json({}, { status, headers }) : Promise.reject(new TypeError("lost"))),
  });
  const call = api("a")[method](options as {});
  await elapse(600_000);
  return { times: sent.map(({ time }) => time - sent[0]!.time), result: await call };
}
const count = async (scenario: Scenario) => (await attempts(scenario)).times.length;

describe("what is repeated", () => {
  it.each([0, 408, 429, 500, 502, 503, 504])("status %i is", async (status) => {
    const { times, result } = await attempts({ status });
    expect(times).toEqual([0, 500, 1500]);
    expect(result.status).toBe(status);
  });

  it.each([400, 401, 403, 404, 501])("status %i is not", async (status) => {
    expect(await count({ status })).toBe(1);
  });

  it("a timeout is, and so is a 403 that names a wait", async () => {
    const { api, sent } = setUp([retryPlugin()]);
    void api("a").GET({ timeout: 10 });
    await elapse(2000);
    expect(sent).toHaveLength(3);
    expect(await count({ status: 403, headers: { "retry-after": "1" } })).toBe(3);
  });

  it.each<[Scenario, number]>([
    [{ method: "PUT" }, 3],
    [{ method: "DELETE" }, 3],
    [{ method: "POST" }, 1],
    [{ method: "PATCH", status: 0 }, 1],
    [{ method: "POST", headers: { "retry-after": "1" } }, 1],
    [{ method: "POST", config: { shouldRetry: () => true } }, 1],
    [{ method: "POST", status: 429 }, 3],
    [{ method: "POST", options: { headers: { "Idempotency-Key": "k" } } }, 3],
    [{ method: "POST", options: { retries: 1 } }, 2],
    [{ method: "POST", options: { as: "read" } }, 3],
    [{ method: "PUT", options: { body: new Blob(["x"]).stream() } }, 1],
  ])("a write is only when that is safe: %j", async (scenario, expected) => {
    expect(await count(scenario)).toBe(expected);
  });

  it("shouldRetry decides, or leaves it to the rule", async () => {
    expect(
      await count({ status: 409, config: { shouldRetry: (_error, _request, retry) => retry < 2 } }),
    ).toBe(2);
    expect(await count({ config: { shouldRetry: () => false } })).toBe(1);
    expect(await count({ config: { shouldRetry: () => undefined } })).toBe(3);
  });

  it("a refusal is not, and the caller gets the last real failure", async () => {
    let calls = 0;
    const gate: Plugin = {
      name: "gate",
      priority: 120,
      setup: () => ({
        handle: (request, next) => (calls++ ? failure(request, "refused", "no") : next(request)),
      }),
    };
    const { api } = setUp([retryPlugin(), gate], { answer: () => json({}, { status: 502 }) });
    const call = api("a").GET();
    await elapse(10_000);
    expect([(await call).status, calls]).toEqual([502, 2]);
  });
});

describe("waits", () => {
  it("doubles up to maxDelay, less up to half as jitter", async () => {
    const config = { retries: 4, delay: 100, maxDelay: 300 };
    expect((await attempts({ config })).times).toEqual([0, 100, 300, 600, 900]);
    vi.spyOn(Math, "random").mockReturnValue(1);
    expect((await attempts({ config })).times).toEqual([0, 50, 150, 300, 450]);
  });

  it.each<[Record<string, string>, number]>([
    [{ "retry-after": "7" }, 7000],
    [{ "retry-after": "2.0" }, 2000],
    [{ "retry-after": "Wed, 06 Nov 2030 08:49:37 GMT" }, 7000],
    [{ "retry-after": "Wednesday, 06-Nov-30 08:49:37 GMT" }, 7000],
    [{ "retry-after": "Wed Nov  6 08:49:37 2030" }, 7000],
    [
      { "retry-after": "Sun, 06 Nov 1994 08:49:37 GMT", date: "Sun, 06 Nov 1994 08:49:34 GMT" },
      3000,
    ],
    [{ "retry-after": `${NOW / 1000 + 7}` }, 7000],
    [{ "x-ratelimit-remaining": "0", "x-ratelimit-reset": `${NOW / 1000 + 7}` }, 7000],
    [{ "x-ratelimit-remaining": "0", "x-ratelimit-reset": `${NOW + 7000}` }, 7000],
    [{ "ratelimit-remaining": "0", "ratelimit-reset": "7" }, 7000],
    [{ ratelimit: "limit=9, remaining=0, reset=7" }, 7000],
    [{ ratelimit: '"day";r=5;t=900, "minute";r=0;t=7' }, 7000],
    [{ ratelimit: '"minute";a=0;w=7', "retry-after": "3" }, 3000],
    [{ "ratelimit-remaining": "1", "ratelimit-reset": "7" }, 500],
    ...["", "-1", "soon", "1e3", "0", "1.5.2"].map((junk): [Record<string, string>, number] => [
      { "retry-after": junk },
      500,
    ]),
  ])("after %j", async (headers, wait) => {
    expect((await attempts({ status: 429, headers })).times[1]).toBe(wait);
  });

  it("ends with retryAt when the server asks for too long", async () => {
    const { times, result } = await attempts({ status: 429, headers: { "retry-after": "61" } });
    expect(times).toEqual([0]);
    expect(result.error).toMatchObject({ kind: "http", retryAt: NOW + 61_000 });
  });
});

describe("the budget", () => {
  async function sentFor(config: RetryConfig, headers = {}) {
    const { client, sent } = setUp([retryPlugin(config)], {
      answer: () => json({}, { status: 503, headers }),
    });
    for (let index = 0; index < 200; index++) {
      void client.fork().api("a").GET();
      await elapse(5000);
    }
    return sent.length;
  }

  it("keeps retries to the reserve and a tenth of the calls, across forks", async () => {
    expect(await sentFor({})).toBe(200 + 20 + 19);
  });

  it("is not spent on waits that the server named, and can be turned off", async () => {
    expect(await sentFor({}, { "retry-after": "1" })).toBe(600);
    expect(await sentFor({ budget: false })).toBe(600);
  });
});

it("names a wrong option", async () => {
  expect(() => retryPlugin({ retries: -1 })).toThrow("retries");
  expect(() => retryPlugin({ budget: { ratio: NaN } })).toThrow("ratio");
  expect((await attempts({ options: { retries: NaN } })).result.error!.kind).toBe("invalid-input");
});

it.each([3_600_000, -3_600_000])(
  "obeys Retry-After though the wall clock jumps by %i",
  async (jump) => {
    const { client, api, sent } = setUp([retryPlugin()], {
      answer: (_, index) =>
        index ? 1 : json(null, { status: 429, headers: { "retry-after": "5" } }),
    });
    client.on(({ type }) => type === "response" && vi.setSystemTime(Date.now() + jump));
    void api("orders").GET();
    await elapse(4999);
    expect(sent).toHaveLength(1);
    await elapse(1);
    expect(sent).toHaveLength(2);
  },
);
