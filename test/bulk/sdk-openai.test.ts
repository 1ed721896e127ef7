import type { ServerResponse } from "node:http";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { guardFetch, LimiterError, type GuardFetchOptions } from "headgate/flow";
import OpenAI, { toFile, type ClientOptions } from "openai";
import { describe, it, vi, type TestContext } from "vitest";
import { tokenBucket } from "./meters.mjs";
import { createGate, range, startApi, type Answer, type Arrival, type Handler } from "./sdk-server";

// The SDK's own retries are off, so that every repeat is Headgate's.
async function setUp(
  context: TestContext,
  handle: Handler,
  guard?: GuardFetchOptions,
  options?: ClientOptions,
) {
  const api = await startApi(context, handle);
  const fetch = guardFetch({ retry: true, ...guard });
  const baseURL = `${api.url}/v1`;
  const openai = new OpenAI({ apiKey: "key-a", baseURL, fetch, maxRetries: 0, ...options });
  return { ...api, openai, prompts: () => api.arrivals.map(promptOf) };
}

const question = (content: string | number, tokens = 1) => ({
  model: "echo",
  messages: [{ role: "user" as const, content: String(content) }],
  max_completion_tokens: tokens,
});

async function ask(openai: OpenAI, content: string | number, tokens = 1, signal?: AbortSignal) {
  const { choices } = await openai.chat.completions.create(question(content, tokens), { signal });
  return choices[0]!.message.content;
}

const promptOf = ({ body }: Arrival): string => JSON.parse(body).messages[0].content;
const tokensOf = ({ body }: { body?: unknown }): number =>
  JSON.parse(body as string).max_completion_tokens;

const echo = (arrival: Arrival): Answer => ({
  body: { choices: [{ message: { role: "assistant", content: promptOf(arrival) } }] },
});

const refusal = (headers?: Answer["headers"], code = "rate_limit_exceeded"): Answer => ({
  status: 429,
  headers,
  body: { error: { message: "Not now.", code } },
});

/** Buckets that refill in `seconds`, where the real ones take a minute. */
function withQuotas(limits: { requests: number; tokens: number }, seconds = 1): Handler {
  const buckets = Object.entries(limits).map(([unit, size]) => ({
    unit,
    bucket: tokenBucket(size, size / seconds),
  }));
  return (arrival) => {
    const costOf = (unit: string) => (unit === "tokens" ? tokensOf(arrival) : 1);
    const wait = Math.max(...buckets.map(({ unit, bucket }) => bucket.waitFor(costOf(unit))));
    const headers: Answer["headers"] = {};
    for (const { unit, bucket } of buckets) {
      if (!wait) bucket.spend(costOf(unit));
      headers[`x-ratelimit-limit-${unit}`] = bucket.size;
      headers[`x-ratelimit-remaining-${unit}`] = Math.floor(bucket.level);
      headers[`x-ratelimit-reset-${unit}`] = `${Math.ceil(bucket.waitFor(bucket.size)) / 1000}s`;
    }
    return wait ? refusal(headers) : { ...echo(arrival), headers };
  };
}

const countOf = <Value>(values: Value[], value: Value) =>
  values.filter((each) => each === value).length;

describe.concurrent("openai behind guardFetch", () => {
  it.for([
    ["requests", { requests: 20, tokens: 1_000_000 }],
    ["tokens", { requests: 10_000, tokens: 2000 }],
  ] as const)("keeps within a quota of %s", async ([, limits], context) => {
    const { expect } = context;
    const { openai, statuses } = await setUp(context, withQuotas(limits, 8));
    const answers = await Promise.all(range(45).map((id) => ask(openai, id, 100)));
    expect(answers).toEqual(range(45).map(String));
    expect(countOf(statuses(), 200)).toBe(45);
    expect(countOf(statuses(), 429)).toBeLessThanOrEqual(2);
  });

  it("loses calls to the same quota without guardFetch", async (context) => {
    const { openai } = await setUp(context, withQuotas({ requests: 20, tokens: 2000 }, 3600));
    const bare = openai.withOptions({ fetch });
    const statuses = await Promise.all(range(40).map((id) => ask(bare, id).catch((e) => e.status)));
    context.expect(countOf(statuses, 429)).toBe(20);
  });

  /** The statuses of two small calls, and of a large one that does not fit at once. */
  async function askSmallThenLarge(context: TestContext, guard?: GuardFetchOptions) {
    const quotas = withQuotas({ requests: 10_000, tokens: 1000 }, 8);
    const { openai, statuses } = await setUp(context, quotas, guard);
    await ask(openai, "small", 200);
    await ask(openai, "small", 200);
    context.expect(await ask(openai, "large", 900)).toBe("large");
    return statuses();
  }

  it("holds a large call back, given its cost", async (context) => {
    const statuses = await askSmallThenLarge(context, {
      cost: (request) => ({ tokens: tokensOf(request) }),
    });
    context.expect(statuses).toEqual([200, 200, 200]);
  });

  it("repeats a large call until it fits, without its cost", async (context) => {
    const statuses = await askSmallThenLarge(context);
    context.expect(statuses.join()).toMatch(/^200,200,(429,){1,5}200$/);
  });

  it("waits for retry-after-ms, which outranks retry-after", async (context) => {
    const { expect } = context;
    const { openai, arrivals, statuses } = await setUp(context, (arrival, index) =>
      index ? echo(arrival) : refusal({ "retry-after-ms": 1500, "retry-after": 3600 }),
    );
    expect(await ask(openai, "hello")).toBe("hello");
    expect(statuses()).toEqual([429, 200]);
    expect(arrivals[1]!.at - arrivals[0]!.at).toBeGreaterThanOrEqual(1490);
    expect(arrivals[1]!.body).toBe(arrivals[0]!.body);
  });

  it("does not repeat a 429 with x-should-retry: false", async (context) => {
    const { openai, statuses } = await setUp(context, () => refusal({ "x-should-retry": "false" }));
    await context.expect(ask(openai, "hello")).rejects.toBeInstanceOf(OpenAI.RateLimitError);
    context.expect(statuses()).toEqual([429]);
  });

  it("leaves a 500 with x-should-retry: true to the SDK's own retries", async (context) => {
    const { expect } = context;
    const failed = { status: 500, headers: { "x-should-retry": "true", "retry-after-ms": 1 } };
    const { openai, statuses } = await setUp(context, (arrival, index) =>
      index < 2 ? failed : echo(arrival),
    );
    await expect(ask(openai, "hello")).rejects.toBeInstanceOf(OpenAI.InternalServerError);
    expect(statuses()).toEqual([500]);
    expect(await ask(openai.withOptions({ maxRetries: 1 }), "hello")).toBe("hello");
    expect(statuses()).toEqual([500, 500, 200]);
  });

  it("does not repeat a call that meets insufficient_quota", async (context) => {
    const { openai, statuses } = await setUp(context, () => refusal({}, "insufficient_quota"));
    const expected = { status: 429, code: "insufficient_quota" };
    await context.expect(ask(openai, "hello")).rejects.toMatchObject(expected);
    context.expect(statuses()).toEqual([429]);
  });

  it("ends a job that meets insufficient_quota, with most of it unsent", async (context) => {
    const { expect } = context;
    const { openai, prompts } = await setUp(context, () => refusal({}, "insufficient_quota"));
    const errors = await Promise.all(range(200).map((id) => ask(openai, id).catch((e) => e)));
    const sent = prompts();
    expect(new Set(sent).size).toBe(sent.length);
    for (const [id, error] of errors.entries()) {
      if (sent.includes(String(id))) expect(error.code).toBe("insufficient_quota");
      else expect(error.cause).toMatchObject({ name: "LimiterError", reason: "overload" });
    }
    // One round of ten at most, and then a single call after each pause.
    expect(sent.length).toBeLessThanOrEqual(20);
  });

  it("gives retryAt as the cause, for a quota that returns too late", async (context) => {
    const { expect } = context;
    const quotas = withQuotas({ requests: 1, tokens: 1_000_000 }, 3600);
    const { openai, arrivals, prompts } = await setUp(context, quotas);
    await ask(openai, "first");
    const error = await ask(openai, "second").catch((error) => error);
    expect(error).toBeInstanceOf(OpenAI.APIConnectionError);
    expect(error.cause).toBeInstanceOf(LimiterError);
    expect(error.cause.reason).toBe("wait-too-long");
    expect((error.cause.retryAt - arrivals[0]!.at) / 60_000).toBeCloseTo(60, 0);
    expect(prompts()).toEqual(["first"]);
  });

  it("does not let one API key's pause hold another key", async (context) => {
    const { expect } = context;
    const { openai, arrivals, prompts } = await setUp(context, (arrival) =>
      arrival.headers.authorization === "Bearer key-a"
        ? refusal({ "retry-after": 50 })
        : echo(arrival),
    );
    const controller = new AbortController();
    const held = range(10).map((id) => ask(openai, `a${id}`, 1, controller.signal).catch((e) => e));
    await vi.waitUntil(() => arrivals[0]?.status, 10_000);
    const other = openai.withOptions({ apiKey: "key-b" });
    const answers = await Promise.all(range(20).map((id) => ask(other, id)));
    expect(answers).toEqual(range(20).map(String));
    expect(prompts().filter((prompt) => /^\d/.test(prompt))).toHaveLength(20);
    controller.abort();
    for (const error of await Promise.all(held))
      expect(error).toBeInstanceOf(OpenAI.APIUserAbortError);
  });

  it("keeps a quota for each API key", async (context) => {
    const quotas = range(2).map(() => withQuotas({ requests: 3, tokens: 1_000_000 }, 3600));
    const { openai, prompts } = await setUp(context, (arrival, index) =>
      quotas[arrival.headers.authorization === "Bearer key-a" ? 0 : 1]!(arrival, index),
    );
    for (const apiKey of ["key-a", "key-b"]) {
      const client = openai.withOptions({ apiKey });
      await Promise.allSettled(range(5).map(() => ask(client, apiKey)));
    }
    context.expect(prompts()).toEqual(["key-a", "key-a", "key-a", "key-b", "key-b", "key-b"]);
  });

  describe("streams", () => {
    const event = (content: string) =>
      `data: ${JSON.stringify({ choices: [{ delta: { content } }] })}\n\n`;

    /** Each stream sends its prompt, and stays open until the test calls `finish`. */
    async function setUpStreams(context: TestContext, holdUntil: "headers" | "body") {
      const responses: ServerResponse[] = [];
      const handle: Handler = (arrival) => ({
        headers: { "content-type": "text/event-stream" },
        body(response) {
          responses.push(response);
          response.write(event(promptOf(arrival)));
        },
      });
      const api = await setUp(context, handle, { limiter: { concurrency: 1, holdUntil } });
      return {
        ...api,
        open: (content: string) =>
          api.openai.chat.completions.create({ ...question(content), stream: true }),
        finish: (index: number) => responses[index]!.end(`${event("!")}data: [DONE]\n\n`),
      };
    }

    async function read(stream: AsyncIterable<OpenAI.ChatCompletionChunk>) {
      let text = "";
      for await (const chunk of stream) text += chunk.choices[0]!.delta.content;
      return text;
    }

    it('keeps the slot until the stream ends, with holdUntil: "body"', async (context) => {
      const { expect } = context;
      const { open, finish, prompts } = await setUpStreams(context, "body");
      const first = read(await open("one"));
      const second = open("two");
      await sleep(300);
      expect(prompts()).toEqual(["one"]);
      finish(0);
      expect(await first).toBe("one!");
      const stream = await second;
      finish(1);
      expect(await read(stream)).toBe("two!");
    });

    it.for(["break", "abort"])(
      "frees the slot when the reader leaves by %s",
      async (how, context) => {
        const { open, prompts } = await setUpStreams(context, "body");
        const first = await open("one");
        const second = open("two");
        if (how === "abort") first.controller.abort();
        else {
          for await (const chunk of first) {
            context.expect(chunk.choices[0]!.delta.content).toBe("one");
            break;
          }
        }
        (await second).controller.abort();
        context.expect(prompts()).toEqual(["one", "two"]);
      },
    );

    it("frees the slot at the headers otherwise", async (context) => {
      const { open, finish } = await setUpStreams(context, "headers");
      const streams = [await open("one"), await open("two")];
      range(2).forEach(finish);
      context.expect(await Promise.all(streams.map(read))).toEqual(["one!", "two!"]);
    });
  });

  describe("uploads", () => {
    const content = '{"line":1}\n'.repeat(10_000);
    const refuseFirst: Handler = (_, index) =>
      index ? { body: { id: "file-1" } } : refusal({ "retry-after-ms": 50 });

    it("sends a refused file again, whole", async (context) => {
      const { expect } = context;
      const { openai, arrivals, statuses } = await setUp(context, refuseFirst);
      const file = await toFile(Buffer.from(content), "batch.jsonl");
      expect(await openai.files.create({ file, purpose: "batch" })).toEqual({ id: "file-1" });
      expect(statuses()).toEqual([429, 200]);
      for (const { body, headers } of arrivals) {
        const type = { "content-type": headers["content-type"]! };
        const form = await new Response(body, { headers: type }).formData();
        expect(form.get("purpose")).toBe("batch");
        expect(await (form.get("file") as File).text()).toBe(content);
      }
    });

    it("sends a file that is a stream only once", async (context) => {
      const { expect } = context;
      const { openai, arrivals, statuses } = await setUp(context, refuseFirst);
      const file = Object.assign(Readable.from([Buffer.from(content)]), { path: "batch.jsonl" });
      const upload = openai.files.create({ file, purpose: "batch" });
      await expect(upload).rejects.toBeInstanceOf(OpenAI.RateLimitError);
      expect(statuses()).toEqual([429]);
      expect(arrivals[0]!.body).toContain(content);
    });

    // Before its first upload the SDK calls fetch("data:,"), which has no body to price.
    it("survives a cost function that throws on the SDK's check of fetch", async (context) => {
      const cost: GuardFetchOptions["cost"] = (request) =>
        request.body instanceof FormData ? undefined : { tokens: tokensOf(request) };
      const { openai } = await setUp(context, refuseFirst, { cost });
      const file = await toFile(Buffer.from(content), "batch.jsonl");
      context
        .expect(await openai.files.create({ file, purpose: "batch" }))
        .toEqual({ id: "file-1" });
    });
  });

  describe("a call that waits", () => {
    /** The only slot is taken until the test calls `release`. */
    async function setUpBusy(context: TestContext) {
      const gate = createGate();
      const handle: Handler = (arrival) => gate.opened.then(() => echo(arrival));
      const api = await setUp(context, handle, { limiter: { concurrency: 1 } });
      const first = ask(api.openai, "first");
      await vi.waitUntil(() => api.arrivals.length, 10_000);
      async function release() {
        gate.open();
        await first;
        // Anything still queued would go before this.
        await ask(api.openai, "last");
      }
      return { ...api, release };
    }

    it("spends the SDK's timeout, and is then never sent", async (context) => {
      const { openai, release, prompts } = await setUpBusy(context);
      const hasty = openai.withOptions({ timeout: 100 });
      const errors = await Promise.all(range(60).map((id) => ask(hasty, id).catch((e) => e)));
      for (const error of errors)
        context.expect(error).toBeInstanceOf(OpenAI.APIConnectionTimeoutError);
      await release();
      context.expect(prompts()).toEqual(["first", "last"]);
    });

    it("leaves the queue when it is aborted", async (context) => {
      const { openai, release, prompts } = await setUpBusy(context);
      const queued = ask(openai, "aborted", 1, AbortSignal.timeout(100));
      await context.expect(queued).rejects.toBeInstanceOf(OpenAI.APIUserAbortError);
      await release();
      context.expect(prompts()).toEqual(["first", "last"]);
    });

    it("spends one timeout on all its repeats", async (context) => {
      const handle = () => refusal({ "retry-after": 50 });
      const { openai, statuses } = await setUp(context, handle, {}, { timeout: 3000 });
      const call = ask(openai, "hello");
      await context.expect(call).rejects.toBeInstanceOf(OpenAI.APIConnectionTimeoutError);
      context.expect(statuses()).toEqual([429]);
    });
  });
});
