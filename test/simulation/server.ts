import { createFeed } from "./feed";

/** What the server answers. It says who and what it is about, so any misplaced copy is evident. */
export interface Body {
  /** Requests are numbered in the order that they were sent. */
  serial: number;
  user: string;
  resource: string;
  version: number;
  /** The writes whose optimistic edits lie over it. The server never sends any. */
  edits?: number[];
  /** The versions that updaters have patched into it. */
  patches?: number[];
  /** How it came, if not by `fetch`. A guess is what an updater makes of an empty entry. */
  origin?: "push" | "render" | "guess";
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
  authorization?: string;
  noStore?: boolean;
  /** It was refused with a `Retry-After` of a second. */
  namesWait?: boolean;
  /** The browser's cache answered it, and the server never saw it. */
  isFromBrowser?: boolean;
  /** Carries it out now, though the answer may come much later. */
  serve(): void;
  answer(outcome: Outcome): void;
}

const encoder = new TextEncoder();
const decoded = new Map<string, string>();

/** What a URL asks for, by the platform's parser rather than by the library's. */
function resourceOf(versioned: string) {
  const url = versioned.replace(/\/v\d+\//, "/v1/");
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
export function createServer(noStore = 0, pacing = false) {
  const feed = createFeed();
  const exchanges: Exchange[] = [];
  const open = new Set<Exchange>();
  const versions = new Map<string, number>();
  /** For each user, the number of the oldest token that is still good. */
  const oldestTokens: Record<string, number> = {};
  const versionOf = (user: string, resource: string) =>
    versions.get(user + familyOf(resource)) ?? 0;

  function change(user: string, resource: string) {
    versions.set(user + familyOf(resource), versionOf(user, resource) + 1);
    return versionOf(user, resource);
  }

  /** Gives out the present data without a request. It takes a serial, as a read made now would. */
  function handOut(user: string, resource: string, origin: Body["origin"]) {
    const serial = exchanges.length + 1;
    const body = { serial, user, resource, version: versionOf(user, resource), origin };
    const exchange = { serial, method: "GET", user, resource, body } as Exchange;
    exchanges.push(exchange);
    return exchange;
  }

  function receive(url: string, init: RequestInit, cookie: string) {
    const given = init.headers as Record<string, string>;
    const { authorization, "accept-language": language, "last-event-id": lastId } = given;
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
      exchange.namesWait = status === 429 && !(pacing && serial % 2);
      if (exchange.namesWait) headers.set("retry-after", "1");
      if (pacing && serial % 3) {
        headers.set("x-ratelimit-resource", familyOf(resource));
        headers.set("x-ratelimit-remaining", String(serial % 7));
        headers.set("x-ratelimit-reset", "0.2");
      }
      if (text[0] !== "{") headers.set("content-type", "application/json");
      if (exchange.isFromBrowser) exchange.noStore = false;
      if (exchange.noStore) headers.set("cache-control", "no-store");
      exchange.status = status;
      if (resource === "events" && status === 200) {
        headers.set("content-type", "text/event-stream");
        const body = feed.open(serial, user, lastId);
        init.signal!.addEventListener("abort", body.cancel);
        return resolve({ ok: true, status, headers, body });
      }
      const arrayBuffer = async () => encoder.encode(text);
      resolve({ ok: status < 300, status, headers, body: null, arrayBuffer });
    }

    const exchange: Exchange = {
      serial,
      method: init.method!,
      user,
      resource,
      authorization,
      noStore: serial % noStore === 0,
      serve() {
        if (exchange.body || isExpired) return;
        const version = (init.method === "GET" ? versionOf : change)(user, resource);
        exchange.body = { serial, user, resource, version };
      },
      answer(outcome) {
        end();
        if (outcome === "ok" || outcome === "lost" || outcome === 500) exchange.serve();
        if (outcome === "lost" || outcome === "dropped") return reject(new TypeError("no network"));
        if (outcome === "garbled") return reply(200, "<");
        let status = isExpired && !exchange.isFromBrowser ? 401 : outcome === "ok" ? 200 : outcome;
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

  return { exchanges, open, oldestTokens, feed, versionOf, change, handOut, receive };
}
