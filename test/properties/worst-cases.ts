import { BasicTracerProvider } from "@opentelemetry/sdk-trace-base";
import { dehydrate, fromLink, hydrate, matchPath, observeSSE } from "headgate";
import { createLimiter, createMatcher } from "headgate/flow";
import { decodeRecord, encodeRecord, keyOf, parseHttpDate } from "headgate/kit";
import { otelPlugin } from "headgate/otel";
import { httpCachePlugin, invalidationPlugin, rateLimitPlugin } from "headgate/plugins";
import { get } from "../support/observe";
import { answering } from "./check";

/** `piece` over and over, for a mebibyte. */
const much = (piece: string) => piece.repeat(2 ** 20 / piece.length);

/** The outcome of two reads whose responses have `headers`. */
async function outcomeWith(headers: Record<string, string>, status = 200) {
  const client = answering(() => new Response("1", { status, headers }));
  const { api } = client.use([httpCachePlugin()]);
  await api("orders").GET();
  return (await api("orders").GET()).error?.kind ?? "ok";
}

/** The length of the data in an event stream that comes in chunks of 256 bytes. */
function streamed(sent: string) {
  const bytes = Buffer.from(`${sent}\n\nevent: end\ndata: 0\n\n`);
  let start = 0;
  const body = new ReadableStream({
    pull: (controller) => controller.enqueue(bytes.subarray(start, (start += 256))),
  });
  const headers = { "content-type": "text/event-stream" };
  const client = answering(() => new Response(body, { headers }));
  return new Promise((resolve) => {
    let length = 0;
    const stream = observeSSE(client, get("live"), {
      parse: "text",
      onEvent({ event, data }) {
        if (event !== "end") return void (length += (data as string).length);
        stream.disconnect();
        resolve(length);
      },
    });
    stream.subscribe(() => {});
  });
}

const distinct = <Value>(list: Value[]) => [...new Set(list)];

async function inTurn<Item, Value>(items: Item[], work: (item: Item) => Promise<Value>) {
  const values = [];
  for (const item of items) values.push(await work(item));
  return distinct(values);
}

const cases = {
  params: () =>
    inTurn(["/", "a/", "%", "."], async (piece) => {
      const file = answering().use([invalidationPlugin()]).api("files/:name");
      const params = { name: much(piece) };
      return (await file.GET({ params, tags: "all" })).ok && (await file.PUT({ params })).ok;
    }),

  async routes() {
    const { api } = answering().use([invalidationPlugin({ defaultMode: "all" })]);
    return [
      (await api(much("a/")).GET()).ok && (await api(much("a/")).PUT()).ok,
      matchPath(":a.json/:b.json", `${much("a.json")}/${much("a.json")}!`),
      createMatcher({ include: `${much("a/")}*` })(`${much("a/")}b`),
    ];
  },

  async queries() {
    const names = Array.from({ length: 100_000 }, (_, index) => `${(index * 7919) % 100_003}`);
    const query = Object.fromEntries(names.map((name) => [`n${name}`, name]));
    const { data } = await answering().api("orders").GET({ query });
    return [(data as { url: string }).url.split("&").length, keyOf(query) === keyOf({ ...query })];
  },

  messages: () =>
    inTurn(["/", "//a", "?", "? "], async (piece) => {
      const fetch = () => Promise.reject(new Error(much(piece)));
      return (await answering(undefined, { fetch }).api("orders").GET()).error?.kind;
    }),

  redaction: () =>
    inTurn(["a", "eyJ", "eyJa.", "a=", 'a="', "?a", "/", "//a", '"a":"\\'], async (piece) => {
      const options = { serializeQuery: () => much(piece) };
      const { api } = answering(undefined, options).use([
        otelPlugin({ tracerProvider: new BasicTracerProvider() }),
      ]);
      return (await api("orders").GET({ query: {} })).ok;
    }),

  contentTypes: () =>
    inTurn(["/json ", "+json", " ", "charset=;", "-xm"], (piece) =>
      outcomeWith({ "content-type": `a/json${much(piece)}!` }),
    ),

  dates: () => distinct(["a", " ", "1", "Sun, "].map((piece) => `${parseHttpDate(much(piece))}`)),

  rateLimits: () =>
    inTurn(["r=0;t=1,", "r=9;q=1;w=1,", "; ", "9"], async (piece) => {
      const names = ["ratelimit", "ratelimit-policy", "x-ratelimit-limit", "date"];
      const headers = Object.fromEntries(names.map((name) => [name, much(piece)]));
      createLimiter().learn(429, headers);
      const client = answering(() => new Response(null, { status: 429, headers }));
      return (await client.use([rateLimitPlugin()]).api("orders").GET()).error?.kind;
    }),

  cacheControl: () =>
    inTurn(['a="', 'a="\\', "a=", "a,", "a", "9"], (piece) => {
      const value = much(piece);
      return outcomeWith({
        "cache-control": `a="${value}`,
        age: value,
        vary: value,
        expires: value,
      });
    }),

  links: () =>
    distinct(
      ["<", '"', "\\", "a", "<a>;rel=a,", ";rel= "].flatMap((piece) =>
        ["", '"', "<"].map((start) => {
          const headers = new Headers({ link: `${start}${much(piece)}` });
          return fromLink("next")({ headers, input: {} }) ?? "none";
        }),
      ),
    ),

  streams: async () => [
    await streamed(`data: ${much("aaaa").repeat(16)}`),
    await streamed(much("data: a\r")),
    await streamed(much(":\r\n")),
  ],

  records() {
    const format = { kind: "test", version: 1 };
    const [server, browser] = [answering().fork(), answering()];
    const value = [much("<"), much('\\"'), new Uint8Array(2 ** 20), Array(100_000).fill({ $: 1 })];
    server.setData(get("orders"), value);
    hydrate(browser, dehydrate(server));
    return [
      encodeRecord(format, browser.peek(get("orders"))) === encodeRecord(format, value),
      ...["[", '{"a":'].map((piece) => decodeRecord(format, much(piece)).ok),
    ];
  },
};

/** Runs the case called `name`. */
export const run = (name: keyof typeof cases) => cases[name]();
