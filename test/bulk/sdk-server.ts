import type { IncomingHttpHeaders, ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import type { TestContext } from "vitest";
import { serve } from "../support/loopback";

export interface Arrival {
  method: string;
  url: URL;
  headers: IncomingHttpHeaders;
  body: string;
  /** In epoch milliseconds. */
  at: number;
  /** Set once it is answered. */
  status?: number;
}

export interface Answer {
  status?: number;
  headers?: Record<string, string | number>;
  /** JSON, or a function that writes the body itself. */
  body?: object | ((response: ServerResponse) => void);
}

export type Handler = (arrival: Arrival, index: number) => Answer | Promise<Answer>;

/** A loopback API that lasts for one test, and records every request. */
export async function startApi({ onTestFinished }: TestContext, handle: Handler) {
  const arrivals: Arrival[] = [];
  const { url, close } = await serve(async (request, response) => {
    const arrival: Arrival = {
      method: request.method!,
      url: new URL(request.url!, url),
      headers: request.headers,
      body: await text(request),
      at: Date.now(),
    };
    const { status = 200, headers, body = {} } = await handle(arrival, arrivals.push(arrival) - 1);
    arrival.status = status;
    response.writeHead(status, { "content-type": "application/json", ...headers });
    if (typeof body === "function") body(response);
    else response.end(JSON.stringify(body));
  });
  onTestFinished(close);
  return { url, arrivals, statuses: () => arrivals.map(({ status }) => status) };
}

/** A promise that the test settles. */
export function createGate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

export const range = (length: number) => Array.from({ length }, (_, index) => index);
