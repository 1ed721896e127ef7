import type { IncomingMessage } from "node:http";
import { buffer } from "node:stream/consumers";
import { onTestFinished, vi } from "vitest";
import { serve } from "../../../support/loopback";

export interface Todo {
  id: number;
  title: string;
  done?: boolean;
  file?: string;
}

/** A write, as the server got it. */
export interface Arrival {
  /** As `POST todos`. */
  call: string;
  user: string;
  /** The tab or process that sent it, which need not be the one that queued it. */
  sender: string;
  key: string;
  body: Record<string, unknown>;
}

export const until = (assertion: () => unknown) =>
  vi.waitFor(assertion, { timeout: 60_000, interval: 20 });

/** `count` titles, as `prefix-0`. */
export const titlesOf = (prefix: string, count: number) =>
  Array.from({ length: count }, (_, index) => `${prefix}-${index}`);

async function readBody(request: IncomingMessage) {
  const type = request.headers["content-type"] ?? "";
  const body = new Response(await buffer(request), { headers: { "content-type": type } });
  return type.startsWith("multipart/") ? Object.fromEntries(await body.formData()) : body.json();
}

/**
 * For this test, serves each user's todos under `/api`, and `script` in a page. It answers a repeated
 * `Idempotency-Key` as it did the first time, and applies a write without one each time.
 */
export async function serveTodos(script = "") {
  const lists = new Map<string, Todo[]>();
  const answers = new Map<string, string>();
  let lastId = 0;

  function apply(arrival: Arrival) {
    const { call, user, body } = arrival;
    const todos = api.todosOf(user);
    if (call === "POST todos") todos.push({ id: ++lastId, ...body } as Todo);
    const id = call === "POST todos" ? `${lastId}` : call.split("/")[1];
    const todo = todos.find((each) => `${each.id}` === id);
    if (!todo) return;
    api.applied.push(arrival);
    Object.assign(todo, call.endsWith("/files") ? { file: (body.file as File).name } : body);
    return JSON.stringify(todo);
  }

  async function answer(request: IncomingMessage) {
    const { authorization: user = "", ...headers } = request.headers;
    if (request.method === "GET") return JSON.stringify(api.todosOf(user));
    const arrival = {
      call: `${request.method} ${request.url!.slice("/api/".length)}`,
      user,
      sender: headers["x-sender"] as string,
      key: headers["idempotency-key"] as string,
      body: await readBody(request),
    };
    api.arrivals.push(arrival);
    const text = answers.get(`${user} ${arrival.key}`) ?? apply(arrival);
    if (text && arrival.key) answers.set(`${user} ${arrival.key}`, text);
    await api.beforeAnswer?.(arrival);
    return text;
  }

  const site = await serve(async (request, response) => {
    const reply = (type: string, text: string | undefined) =>
      response
        .writeHead(text === undefined ? 404 : 200, {
          "content-type": `${type}; charset=utf-8`,
          "cache-control": "no-store",
        })
        .end(text);
    if (request.url === "/page.js") return reply("text/javascript", script);
    if (!request.url!.startsWith("/api/")) return reply("text/html", PAGE);
    if (api.isDown) {
      api.dropped++;
      return response.destroy();
    }
    // Its sender may be killed in the middle of the body.
    await answer(request).then(
      (text) => reply("application/json", text),
      () => response.destroy(),
    );
  });
  onTestFinished(site.close);

  const api = {
    url: site.url,
    isDown: false,
    /** How many requests it has dropped while down. */
    dropped: 0,
    /** Repeats too. */
    arrivals: [] as Arrival[],
    applied: [] as Arrival[],
    /** Called once a write has been applied. Its answer waits for what this returns. */
    beforeAnswer: undefined as ((arrival: Arrival) => unknown) | undefined,
    todosOf: (user: string) => lists.get(user) ?? lists.set(user, []).get(user)!,
    titles: (prefix = "") =>
      api.applied.map(({ body }) => `${body.title}`).filter((title) => title.startsWith(prefix)),

    /** Resolves when the write that makes `count` has been applied. Its answer waits for `release`. */
    hold: (count: number) =>
      new Promise<Arrival & { release(): void }>((resolve) => {
        api.beforeAnswer = (arrival) => {
          if (api.applied.length < count) return;
          api.beforeAnswer = undefined;
          return new Promise<void>((release) => resolve({ ...arrival, release }));
        };
      }),
  };
  return api;
}

export const PAGE = '<!doctype html><script src="/page.js"></script>';
