import type { IncomingMessage, ServerResponse } from "node:http";
import { gzipSync } from "node:zlib";
import { serve } from "../support/loopback";

interface Visit {
  request: IncomingMessage;
  response: ServerResponse;
  query: URLSearchParams;
  /** The address of the second origin. */
  elsewhere: string;
}

const JSON_TYPE = { "content-type": "application/json" };
const GZIP = { ...JSON_TYPE, "content-encoding": "gzip" };
const BODY = JSON.stringify({ item: "Tea" });
const PAGE = "<!doctype html><title>Sign in</title>";
const SPACES = Buffer.alloc(2 ** 16, " ");
/** Each member of a gzip file inflates on its own: this one to a mebibyte, from a kilobyte. */
const GZIP_MEMBER = gzipSync(Buffer.alloc(2 ** 20, " "));

/** Writes to `stream` for as long as it takes more. */
function flood(stream: NodeJS.WritableStream) {
  const fill = () => {
    while (stream.write(SPACES));
  };
  stream.on("drain", fill);
  fill();
}

/** Sends the headers, then one piece every few milliseconds until there are none. */
function drip({ response }: Visit, next: () => string | undefined) {
  response.writeHead(200, JSON_TYPE);
  const timer = setInterval(() => {
    const piece = next();
    if (piece) return void response.write(piece);
    clearInterval(timer);
    response.end();
  }, 2);
  response.on("close", () => clearInterval(timer));
}

/** Sends bytes that `node:http` would refuse to write, and hangs up. */
const raw = ({ request }: Visit, text: string) => request.socket.end(text);

const withLength = (length: unknown) =>
  `HTTP/1.1 200 OK\r\ncontent-type: application/json\r\ncontent-length: ${length}\r\n\r\n`;

/** What the server does for each path. */
const faults = {
  healthy: ({ response }) => response.writeHead(200, JSON_TYPE).end(BODY),
  "reset-before-headers": ({ request }) => request.socket.resetAndDestroy(),
  "reset-after-headers": ({ request, response }) =>
    response.writeHead(200, JSON_TYPE).write("[1,", () => request.socket.resetAndDestroy()),
  "close-before-headers": (visit) => raw(visit, ""),
  "close-inside-headers": (visit) => raw(visit, "HTTP/1.1 200 OK\r\ncontent-ty"),
  // What has come so far is valid JSON, and must not be taken for the whole.
  "close-inside-body": ({ request, response }) =>
    response.writeHead(200, JSON_TYPE).write("12", () => request.socket.end()),
  "not-http": (visit) => raw(visit, "220 mail ready\r\n"),
  "stall-before-headers": () => {},
  "stall-inside-body": ({ response }) => response.writeHead(200, JSON_TYPE).write("[1,"),
  "stall-inside-error": ({ response }) => response.writeHead(500, JSON_TYPE).write("{"),
  "drip-for-ever": (visit) => drip(visit, () => " "),
  "drip-to-the-end": (visit) => {
    const pieces = [...BODY];
    drip(visit, () => pieces.shift());
  },
  "length-too-long": (visit) => raw(visit, withLength(500) + BODY),
  "length-too-long-then-stall": ({ response }) =>
    response.writeHead(200, { ...JSON_TYPE, "content-length": 500 }).write(BODY),
  "length-too-short": (visit) => raw(visit, withLength(5) + BODY),
  "length-not-a-number": (visit) => raw(visit, withLength("many") + BODY),
  "redirect-loop": ({ request, response }) =>
    response.writeHead(307, { location: request.url }).end(),
  "redirect-elsewhere": ({ response, elsewhere }) =>
    response.writeHead(307, { location: `${elsewhere}/landing` }).end(),
  "redirect-nowhere": ({ response }) => response.writeHead(302).end(),
  "body-without-end": ({ response }) => flood(response.writeHead(200, JSON_TYPE)),
  "error-without-end": ({ response }) => flood(response.writeHead(500, JSON_TYPE)),
  "gzip-past-the-limit": ({ response, query }) => {
    response.writeHead(200, GZIP);
    response.write(Buffer.concat(Array(Number(query.get("mebibytes") ?? 2)).fill(GZIP_MEMBER)));
  },
  "gzip-cut-off": ({ response }) =>
    response.writeHead(200, GZIP).end(gzipSync(BODY).subarray(0, 16)),
  "gzip-that-is-not": ({ response }) => response.writeHead(200, GZIP).end(BODY),
  "html-as-json": ({ response }) => response.writeHead(200, JSON_TYPE).end(PAGE),
  "html-error-as-json": ({ response }) => response.writeHead(502, JSON_TYPE).end(PAGE),
  html: ({ response }) => response.writeHead(200, { "content-type": "text/html" }).end(PAGE),
  unavailable: ({ response }) => response.writeHead(503).end(),
  "retry-after": ({ response, query }) =>
    response.writeHead(429, { "retry-after": query.get("wait") ?? "0" }).end(),
} satisfies Record<string, (visit: Visit) => unknown>;

export type Fault = keyof typeof faults;

/**
 * A server on which each path misbehaves in its own way, and a second origin for it to redirect to.
 * `onRequest` hears of each request before the fault strikes.
 */
export async function serveFaults(
  onRequest: (fault: Fault, request: IncomingMessage, query: URLSearchParams) => void = () => {},
) {
  const unfinished = new Set<ServerResponse>();
  const second = await serve((request, response) => {
    request.resume();
    response.writeHead(200, JSON_TYPE).end(JSON.stringify(request.headers));
  });
  const first = await serve((request, response) => {
    const { pathname, searchParams: query } = new URL(request.url!, first.url);
    const fault = pathname.slice(1) as Fault;
    unfinished.add(response);
    response.on("close", () => unfinished.delete(response));
    request.resume().on("end", () => {
      onRequest(fault, request, query);
      faults[fault]({ request, response, query, elsewhere: second.url });
    });
  });
  // An idle connection that closes as it is reused would be a fault that nobody asked for.
  first.server.keepAliveTimeout = second.server.keepAliveTimeout = 0;
  return {
    url: first.url,
    /** Sockets that a response still occupies. Only the client can free one that stalls. */
    busySockets: () => unfinished.size,
    close: () => Promise.all([first.close(), second.close()]),
  };
}
