import { guardFetch, type GuardFetchOptions } from "headgate/flow";
import { describe, expect, it } from "vitest";
import { accept, refuse } from "../bulk/support";
import { delay, elapsed, failureOf, finish, pass, times, useVirtualTime } from "./limiter/clock";

useVirtualTime();

const URL = "https://api.example.com/items";

function setUp(serve: (index: number, request: Request) => Response, options?: GuardFetchOptions) {
  const sent: { time: number; body: string }[] = [];
  async function fetch(input, init) {
    const request = new Request(input, init);
    const entry = { time: elapsed(), body: "" };
    const response = serve(sent.push(entry) - 1, request);
    entry.body = await request.text();
    await delay(20);
    return response;
  }
  return { sent, guarded: guardFetch({ fetch, retry: true, ...options }) };
}

const once = (response: () => Response) => (index: number) => (index ? accept() : response());

describe("retry", () => {
  it("is off by default", async () => {
    const { guarded } = setUp(once(refuse), { retry: undefined });
    expect((await finish(guarded(URL))).status).toBe(429);
  });

  it.each([
    ["text", () => [URL, { method: "POST", body: "a=1" }]],
    ["params", () => [URL, { method: "POST", body: new URLSearchParams({ a: "1" }) }]],
    ["bytes", () => [URL, { method: "POST", body: new TextEncoder().encode("a=1") }]],
    ["a Request", () => [new Request(URL, { method: "POST", body: "a=1" })]],
  ])("sends %s again, whole", async (_, create) => {
    const { guarded, sent } = setUp(once(() => refuse(429, { "retry-after": "2" })));
    expect((await finish(guarded(...(create() as [string])))).ok).toBe(true);
    expect(sent).toEqual([0, 2020].map((time) => ({ time, body: "a=1" })));
  });

  it.each([
    ["a stream body", () => ({ body: new Blob(["a"]).stream(), duplex: "half" }), 429, false],
    ["a POST after a 503", () => ({}), 503, false],
    ["one with an idempotency key", () => ({ headers: { "idempotency-key": "k" } }), 503, true],
    ["a PUT after a 503", () => ({ method: "PUT" }), 503, true],
    ["a PUT after a 500", () => ({ method: "PUT" }), 500, false],
  ])("%s", async (_, init, status, isRepeated) => {
    const { guarded } = setUp(once(() => refuse(status)));
    expect((await finish(guarded(URL, { method: "POST", ...init() }))).ok).toBe(isRepeated);
  });

  it("does not let a repeated PUT undo a later one", async () => {
    const { guarded, sent } = setUp((index) => (index === 1 ? refuse() : accept()));
    await finish(guarded(URL));
    const put = (body: string) => guarded(URL, { method: "PUT", body });
    const responses = await finish(Promise.all([put("old"), put("new")]));
    expect(responses.map(({ status }) => status)).toEqual([429, 200]);
    expect(sent.map(({ body }) => body)).toEqual(["", "old", "new"]);
  });

  it("gives the last refusal, still readable, when it gives up", async () => {
    const { guarded, sent } = setUp((index) => refuse(429, {}, { index }));
    expect(await (await finish(guarded(URL))).json()).toEqual({ index: 5 });
    expect(sent).toHaveLength(6);
  });

  it("rejects with the reason if the call is aborted between attempts", async () => {
    const { guarded } = setUp(() => refuse(429, { "retry-after": "9" }));
    const controller = new AbortController();
    setTimeout(() => controller.abort("stop"), 1000);
    expect(await finish(failureOf(guarded(URL, { signal: controller.signal })))).toBe("stop");
  });

  it("cannot do without learning", () => {
    expect(() => guardFetch({ retry: true, limiter: { learn: false } })).toThrow(/Remove learn/);
  });
});

it("prices each call with cost", async () => {
  const { guarded, sent } = setUp(() => accept(), {
    limiter: { rate: { limit: 10, per: 1000, unit: "letters" } },
    cost: ({ body }) => ({ letters: String(body).length }),
  });
  await finish(Promise.all(times(3, () => guarded(URL, { method: "POST", body: "four" }))));
  expect(sent.map(({ time }) => time)).toEqual([0, 20, 1000]);
});

it("keeps a limiter for each group", async () => {
  const { guarded, sent } = setUp(() => accept(), {
    limiter: { interval: 1000, group: ({ headers }) => headers.get("x-model")! },
  });
  const call = (model: string) => guarded(URL, { headers: { "x-model": model } });
  await finish(Promise.all(["a", "a", "b"].map(call)));
  expect(sent.map(({ time }) => time)).toEqual([0, 0, 1000]);
});

it("gives a 200 that learn calls rate-limited the status 429", async () => {
  const { guarded } = setUp(() => accept({}, { throttled: true }), {
    retry: false,
    limiter: { learn: ({ data }) => ({ rateLimited: (data as { throttled: boolean }).throttled }) },
  });
  const response = await finish(guarded(URL));
  expect([response.status, await response.json()]).toEqual([429, { throttled: true }]);
});

it('holdUntil: "body" keeps the slot until the body ends', async () => {
  const bodies: ReadableStreamDefaultController[] = [];
  const serve = () => new Response(new ReadableStream({ start: (body) => bodies.push(body) }));
  const { guarded, sent } = setUp(serve, { limiter: { concurrency: 1, holdUntil: "body" } });
  const [first] = [guarded(URL), guarded(URL)];
  await pass(5000);
  expect(sent).toHaveLength(1);
  bodies[0]!.enqueue(new TextEncoder().encode("done"));
  bodies[0]!.close();
  expect(await (await first).text()).toBe("done");
  await pass();
  expect(sent).toHaveLength(2);
});
