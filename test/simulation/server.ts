/** What the server answers. It says who and what it is about, so any misplaced copy is evident. */
export interface Body {
  /** Requests are numbered in the order that they were sent. */
  serial: number;
  user: string;
  resource: string;
  version: number;
  /** The writes whose optimistic edits lie over it. The server never sends any. */
  edits?: number[];
}

export const OUTCOMES = ["ok", "lost", "dropped", "garbled", 404, 429, 500, 503] as const;
/** A `lost` request was carried out and a `dropped` one was not. The client sees no difference. */
export type Outcome = (typeof OUTCOMES)[number];

export interface Exchange {
  serial: number;
  method: string;
  user: string;
  resource: string;
  /** Set once the server has carried it out. */
  body?: Body;
  /** The count of requests sent when it ended. */
  endedAfter?: number;
  status?: number;
  /** Carries it out now, though the answer may come much later. */
  serve(): void;
  answer(outcome: Outcome): void;
}

const encoder = new TextEncoder();
const decoded = new Map<string, string>();

/** What a URL asks for, by the platform's parser rather than by the library's. */
function resourceOf(url: string) {
  if (!decoded.has(url)) {
    const { origin, pathname, searchParams } = new URL(url);
    const segments = pathname.split("/").slice(2).map(decodeURIComponent);
    const query = [...searchParams].map(([name, value]) => `${name}:${value}`);
    const elsewhere = origin === "https://api.example.com" ? [] : [origin];
    decoded.set(url, [...elsewhere, ...segments, ...query].join(" "));
  }
  return decoded.get(url)!;
}

export const familyOf = (resource: string) => resource.split(" ")[0]!;

/** A server that keeps a version for each user and family of resources, and answers when told to. */
export function createServer() {
  const exchanges: Exchange[] = [];
  const open = new Set<Exchange>();
  const versions = new Map<string, number>();
  /** For each user, the number of the oldest token that is still good. */
  const oldestTokens: Record<string, number> = {};
  const versionOf = (user: string, resource: string) =>
    versions.get(user + familyOf(resource)) ?? 0;

  function receive(url: string, init: RequestInit, cookie: string) {
    const { authorization, "accept-language": language } = init.headers as Record<string, string>;
    const [, user = cookie, token] = authorization?.split("-") ?? [];
    const resource = resourceOf(url) + (language ? ` in ${language}` : "");
    const serial = exchanges.length + 1;
    const isExpired = Number(token) < (oldestTokens[user] ?? 0);
    let resolve!: (response: unknown) => void;
    let reject!: (reason: unknown) => void;
    const response = new Promise((...settlers) => ([resolve, reject] = settlers));

    function end() {
      exchange.endedAfter = exchanges.length;
      open.delete(exchange);
      init.signal!.removeEventListener("abort", onAbort);
    }

    function onAbort() {
      end();
      reject(init.signal!.reason);
    }

    function reply(status: number, text: string) {
      const headers = new Headers();
      if (status === 429) headers.set("retry-after", "1");
      if (text[0] !== "{") headers.set("content-type", "application/json");
      exchange.status = status;
      const arrayBuffer = async () => encoder.encode(text);
      resolve({ ok: status < 300, status, headers, body: null, arrayBuffer });
    }

    const exchange: Exchange = {
      serial,
      method: init.method!,
      user,
      resource,
      serve() {
        if (exchange.body || isExpired) return;
        const version = versionOf(user, resource) + Number(init.method !== "GET");
        versions.set(user + familyOf(resource), version);
        exchange.body = { serial, user, resource, version };
      },
      answer(outcome) {
        end();
        if (outcome === "ok" || outcome === "lost" || outcome === 500) exchange.serve();
        if (outcome === "lost" || outcome === "dropped") return reject(new TypeError("no network"));
        if (outcome === "garbled") return reply(200, "<");
        let status = isExpired ? 401 : outcome === "ok" ? 200 : outcome;
        // A server that has made a change never claims to have turned it down.
        if (exchange.body && init.method !== "GET" && status < 500) status = 200;
        const body = JSON.stringify(exchange.body ?? { serial, user, resource });
        reply(status, `${body.slice(0, -1)},"__proto__":{"polluted":true}}`);
      },
    };
    exchanges.push(exchange);
    open.add(exchange);
    init.signal!.addEventListener("abort", onAbort);
    return { exchange, response: response as Promise<Response> };
  }

  return { exchanges, open, oldestTokens, versionOf, receive };
}
