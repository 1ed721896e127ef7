import { dehydrate, Headgate, hydrate, observeSSE, type ClientOptions } from "headgate";
import { memoryBackend } from "headgate/flow";
import { cachePlugin, persistPlugin, syncPlugin } from "headgate/plugins";
import { isSafeNumber, LosslessNumber, parse } from "lossless-json";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { elapse } from "../support/api";
import { get, mount } from "../support/observe";
import { setUpStreams } from "../support/streams";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

const ID = 9007199254740993n;
const TEXT = `{"id":${ID},"count":2}`;
const ORDER = { id: ID, count: 2 };
const parseJson = (text: string) =>
  parse(text, null, (digits) => (isSafeNumber(digits) ? Number(digits) : BigInt(digits)));

function answering(text: string, { status = 200, type = "application/json" } = {}) {
  const headers = { "content-type": type };
  return vi.fn(async () => new Response(text, { status, headers }));
}
const read = (options: ClientOptions) => new Headgate("/api", options).api("order").GET();

describe("parseJson", () => {
  test.each(["application/json", ""])("reads a success and an error of type %j", async (type) => {
    const text = `)]}',\n${TEXT}`;
    expect((await read({ parseJson, fetch: answering(text, { type }) })).data).toEqual(ORDER);
    const { error } = await read({ parseJson, fetch: answering(text, { type, status: 409 }) });
    expect(error).toMatchObject({ body: ORDER, text });
  });

  test.each(["auto", "json"] as const)("reads events with parse: %s", async (mode) => {
    const { client, streams } = setUpStreams([], { parseJson });
    const stream = observeSSE(client, get("feed"), { parse: mode });
    stream.subscribe(() => {});
    await elapse();
    streams[0]!.write(`data: ${TEXT}\n\nevent: word\ndata: tea\n\n`);
    await elapse(30);
    expect(stream.getSnapshot().data).toEqual({
      message: ORDER,
      word: mode === "auto" ? "tea" : undefined,
    });
  });

  test("fails as invalid-response, without quoting the body", async () => {
    const { error } = await read({ parseJson, fetch: answering('{"secret":1,"secret":2}') });
    expect(error).toMatchObject({
      kind: "invalid-response",
      message: "GET /order: unreadable body: it is not valid JSON",
    });
  });

  test.each(["application/json", ""])(
    "is refused by name if it is async, for type %j",
    async (type) => {
      const options = {
        parseJson: async (text: string) => parseJson(text),
        fetch: answering(TEXT, { type }),
      };
      expect((await read(options)).error?.message).toContain("parseJson must be synchronous");
    },
  );

  test("does not hide the wait in an error's body behind its own kind of number", async () => {
    const fetch = answering('{"retry_after":2}', { status: 429 });
    expect((await read({ parseJson: parse, fetch })).error).toMatchObject({
      body: { retry_after: new LosslessNumber("2") },
      retryAt: Date.now() + 2000,
    });
  });
});

describe("a bigint", () => {
  const options = () => ({ parseJson, scope: "ada", fetch: answering(TEXT) });
  const cache = () => cachePlugin({ staleTime: 60_000 });

  test("keeps its object's identity over a refetch", async () => {
    const reader = mount(new Headgate("/api", options()), "order");
    await elapse();
    const first = reader.state.data;
    await reader.trigger();
    expect(first).toEqual(ORDER);
    expect(reader.state.data).toBe(first);
  });

  test.each([
    ["persistPlugin", persistPlugin],
    ["syncPlugin", syncPlugin],
  ])("passes through %s", async (_, plugin) => {
    const backend = memoryBackend();
    const shared = options();
    const [first, second] = [1, 2].map(() =>
      new Headgate("/api", shared).use([cache(), plugin({ backend })]),
    );
    second!.api("other").GET();
    await elapse(1000);
    mount(first!, "order");
    if (plugin === persistPlugin) await elapse(5000);
    const reader = mount(second!, "order");
    await elapse(5000);
    expect(reader.state.data).toEqual(ORDER);
    expect(shared.fetch).toHaveBeenCalledTimes(2);
  });

  test("passes through dehydrate and hydrate", async () => {
    const server = new Headgate("/api", options()).fork();
    await server.api("order").GET();
    const browser = new Headgate("/api", options());
    hydrate(browser, dehydrate(server));
    expect(browser.peek(get("order"))).toEqual(ORDER);
  });
});

describe("without parseJson, an integer past the safe range", () => {
  async function warningsFor(
    text: string,
    { status = 200, type = "application/json", ...options } = {},
  ) {
    vi.resetModules();
    const { Headgate, observeSSE } = await import("headgate");
    const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
    const client = new Headgate("/api", { fetch: answering(text, { status, type }), ...options });
    for (const path of ["first", "second"]) {
      if (type !== "text/event-stream") await client.api(path).GET();
      else observeSSE(client, get(path), { reconnect: false }).subscribe(() => {});
    }
    await elapse();
    return warn.mock.calls.flat();
  }

  test.each([
    [TEXT, {}],
    [`[ -${ID} ]`, {}],
    [`${ID}`, {}],
    [TEXT, { status: 409 }],
    [`data: ${TEXT}\n\n`, { type: "text/event-stream" }],
  ])("is warned of once in %j %j", async (text, options) => {
    expect(await warningsFor(text, options)).toEqual([expect.stringMatching(/"first".*parseJson/)]);
  });

  test.each([`["${ID}"]`, `["a,${ID},b"]`, "[9007199254740991]", `[0.${ID}]`, "[1e30]"])(
    "is not seen in %s",
    async (text) => expect(await warningsFor(text)).toEqual([]),
  );

  test("is not warned of with parseJson, or in production", async () => {
    expect(await warningsFor(TEXT, { parseJson } as object)).toEqual([]);
    vi.stubEnv("NODE_ENV", "production");
    expect(await warningsFor(TEXT)).toEqual([]);
  });
});
