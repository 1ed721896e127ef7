// The fixtures are those of the name "api" and the credentials that `createApi` uses.
import { readFileSync } from "node:fs";
import { memoryBackend } from "headgate/flow";
import type { LimitEvent } from "headgate/plugins";
import { describe, expect, it, vi } from "vitest";
import { createApi, quota, simulate } from "../bulk/fleet-support";
import { sleep } from "../bulk/virtual-time.mjs";

const read = (name: string) =>
  JSON.parse(readFileSync(new URL(`fixtures/${name}`, import.meta.url), "utf8"));
const { topic, messages } = read("pacing-v1.json");
const { key, record } = read("pacing-state-v1.json");
const PATH = "search/1";

/** A client that is listening, and has had one response that told of no limit. */
async function listen() {
  const backend = memoryBackend();
  const headers = { "x-ratelimit-resource": "search" };
  const api = createApi((path) => (path === PATH ? { headers } : {}));
  const { client, post } = api.addClient(backend);
  let event: LimitEvent;
  client.on((each) => each.type === "limit" && (event = each));
  await post("first");
  const tell = (...records: unknown[]) => {
    for (const each of records) {
      backend.channel.publish(topic, typeof each === "string" ? each : JSON.stringify(each));
    }
  };
  /** How long the next call waits, and its last event. */
  async function call() {
    const from = performance.now();
    expect((await post(PATH)).ok).toBe(true);
    return { ...event, waited: api.sent.at(-1)!.time - from };
  }
  return { backend, tell, call };
}

/** Makes the two calls that the fixtures tell of. Returns the messages, and the stored text. */
async function write(backend = memoryBackend()) {
  const published: unknown[] = [];
  backend.channel.subscribe(topic, (text) =>
    published.push(JSON.parse(text.replace(/"id":"\w+:/, '"id":"k3x9:'))),
  );
  const api = createApi((_, index) =>
    index
      ? { status: 429, headers: { "retry-after": "45" } }
      : { headers: { ...quota(1, 30), "x-ratelimit-resource": "search" } },
  );
  const { post } = api.addClient(backend);
  await post(PATH, { cost: { tokens: 500 } });
  await post(PATH, { retries: 0 });
  return { published, stored: await backend.storage.get(key) };
}

describe("pacing, version 1", () => {
  it("is what a client publishes", () =>
    simulate(async () => {
      const { claim, accepted, end, refused } = messages;
      expect((await write()).published).toEqual(
        expect.arrayContaining([claim, accepted, end, refused]),
      );
    }));

  it("tells of a quota", () =>
    simulate(async () => {
      const { tell, call } = await listen();
      tell(messages.claim, messages.accepted, messages.end);
      expect(await call()).toMatchObject({ waited: 0, limit: 100, remaining: 0 });
    }));

  it("tells of a pause", () =>
    simulate(async () => {
      const { tell, call } = await listen();
      tell(messages.start, messages.refused);
      expect((await call()).waited).toBe(45_000);
    }));

  it("tells of a call that holds the last of a quota, until it is withdrawn", () =>
    simulate(async () => {
      const { tell, call } = await listen();
      tell(messages.accepted, messages.start);
      // Without the renewal, the call would stop counting within 14 s.
      void sleep(9000).then(() => tell(messages.renew));
      void sleep(17_000).then(() => tell(messages.withdrawal));
      expect((await call()).waited).toBe(17_000);
    }));

  it.each([
    ["rate", { learnedRate: 2 }],
    ["concurrency", { learnedConcurrency: 3 }],
    ["window", { learnedRate: 0.5 }],
  ])("tells of a learned %s", (name, learned) =>
    simulate(async () => {
      const { tell, call } = await listen();
      tell(messages[name]);
      const { learnedRate, learnedConcurrency } = await call();
      // One success may have raised the rate a little.
      expect({
        learnedRate: learnedRate && Math.floor(learnedRate * 2) / 2,
        learnedConcurrency,
      }).toEqual(learned);
    }),
  );

  it("tells of a process that has joined, which gets an answer", () =>
    simulate(async () => {
      const { backend, tell } = await listen();
      const answers: unknown[] = [];
      backend.channel.subscribe(topic, (text) => answers.push(JSON.parse(text).value));
      tell(messages.join);
      expect(answers).toContainEqual(expect.objectContaining({ type: "limit", turn: 1, seen: 1 }));
    }));

  const { refused, rate, claim } = messages;
  const changed = (message: { value: object }, fields: object) => ({
    ...message,
    value: { ...message.value, ...fields },
  });
  const withReport = (fields: object) =>
    changed(refused, { report: { ...refused.value.report, ...fields } });

  it.each([
    ["text that is no JSON", "{"],
    ["null", "null"],
    ["a later version", { ...refused, version: 2 }],
    ["another kind", { ...refused, headgate: "sync-change" }],
    ["no value", { ...refused, value: null }],
    ["an unknown type", changed(refused, { type: "stop" })],
    ["a route that is none", changed(refused, { route: 7 })],
    ["a wait as text", withReport({ wait: "45000" })],
    ["a wait of centuries", withReport({ wait: 1e15 })],
    ["a quota that is none", withReport({ quotas: [null] })],
    ["a turn too high to count on from", changed(claim, { turn: 1e300 })],
    [
      "a rate of 0",
      changed(rate, { limit: { seen: 60, rate: { ...rate.value.limit.rate, rate: 0 } } }),
    ],
  ])("ignores %s", (_, junk) =>
    simulate(async () => {
      const logged = vi.spyOn(console, "error");
      const { tell, call } = await listen();
      tell(junk);
      expect(await call()).toMatchObject({ waited: 0, learnedRate: undefined });
      expect(logged).not.toHaveBeenCalled();
      logged.mockRestore();
    }),
  );
});

describe("pacing-state, version 1", () => {
  /** When a new client sends its first call, with `text` in storage. */
  async function startWith(text: string) {
    const backend = memoryBackend();
    await sleep(1000);
    backend.storage.set(key, text, 180_000);
    const api = createApi(() => ({}));
    await api.addClient(backend).post(PATH);
    return api.timeOf(PATH);
  }

  it("is what a client stores", () =>
    simulate(async () => expect(JSON.parse((await write()).stored!)).toEqual(record)));

  it("gives the rest of a pause", () =>
    simulate(async () => expect(await startWith(JSON.stringify(record))).toBe(45_040)));

  it("gives what is left of a quota", () =>
    simulate(async () => {
      const value = { ...record.value, responses: record.value.responses.slice(0, 1) };
      const text = JSON.stringify({ ...record, value }).replace('"remaining":1', '"remaining":0');
      expect(await startWith(text)).toBe(30_020);
    }));

  it.each([
    ["cut off", JSON.stringify(record).slice(0, 200)],
    ["of a later version", JSON.stringify({ ...record, version: 2 })],
    ["malformed", JSON.stringify({ ...record, value: { turn: 2, responses: [{ at: 1 }] } })],
  ])("is ignored when it is %s", (_, text) =>
    simulate(async () => expect(await startWith(text)).toBe(1000)),
  );

  it("does not replace a later version", () =>
    simulate(async () => {
      const backend = memoryBackend();
      const later = JSON.stringify({ ...record, version: 2 });
      backend.storage.set(key, later, 180_000);
      expect((await write(backend)).stored).toBe(later);
    }));
});
