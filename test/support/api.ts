import { Headgate, type ClientOptions, type Plugin } from "headgate";
import { vi } from "vitest";

export interface Order {
  id: number;
  item: string;
}

/** A request that reached `fetch`, and the means to answer it whenever the test likes. */
export interface Exchange {
  url: string;
  /** The path and query below `/api/`. */
  path: string;
  method: string;
  headers: Headers;
  body: unknown;
  signal: AbortSignal;
  /** When it was sent, by `Date.now()`. */
  time: number;
  /** Answers with a response, or with any other value as JSON. */
  reply(value?: unknown, init?: ResponseInit): void;
  /** Fails as a lost connection does. */
  drop(): void;
}

export function json(value: unknown, init: ResponseInit = {}) {
  const headers = new Headers(init.headers);
  if (!headers.has("content-type")) headers.set("content-type", "application/json");
  return new Response(JSON.stringify(value), { ...init, headers });
}

/**
 * A `fetch` whose timing the test controls, for races under fake timers. Without `answer`, each
 * request waits for its `reply`.
 */
export function createNetwork(answer?: (exchange: Exchange, index: number) => unknown) {
  const sent: Exchange[] = [];
  const fetch = (url: string, init: RequestInit) =>
    new Promise<Response>((resolve, reject) => {
      const exchange: Exchange = {
        url,
        path: url.replace(/^.*?\/api\//, ""),
        method: init.method!,
        headers: new Headers(init.headers),
        body: init.body,
        signal: init.signal!,
        time: Date.now(),
        reply: (value, options) =>
          resolve(value instanceof Response ? value : json(value, options)),
        drop: () => reject(new TypeError("fetch failed")),
      };
      init.signal?.addEventListener("abort", () => reject(init.signal!.reason));
      sent.push(exchange);
      if (answer) Promise.resolve(answer(exchange, sent.length - 1)).then(exchange.reply, reject);
    });
  return { sent, fetch };
}

let seed = Number(process.env.SEED ?? 1);

/** `items` in another order each time, the same from run to run. `SEED` picks other orders. */
export function shuffled<Item>(items: readonly Item[]) {
  const random = () => (seed = (seed * 48271) % 2147483647);
  return items
    .map((item) => ({ item, rank: random() }))
    .sort((first, second) => first.rank - second.rank)
    .map(({ item }) => item);
}

/** A client without a schema on a controlled network, with its plugins in shuffled order. */
export function setUp<Added extends Plugin<string> = Plugin>(
  plugins: readonly Added[] = [],
  { answer, ...options }: ClientOptions & { answer?: Parameters<typeof createNetwork>[0] } = {},
) {
  const { sent, fetch } = createNetwork(answer);
  const client = new Headgate("/api", { fetch, ...options }).use(shuffled(plugins));
  return { client, api: client.api, sent };
}

/** Under fake timers, lets `milliseconds` pass and everything that can finish do so. */
export async function elapse(milliseconds = 0) {
  await vi.advanceTimersByTimeAsync(milliseconds);
  await vi.advanceTimersByTimeAsync(0);
}
