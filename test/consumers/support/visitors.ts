import express from "express";
import { expect } from "vitest";
import { serve } from "../../support/loopback";
import { orders, userOf } from "./api";

/** Milliseconds that each answer takes, so that calls overlap and queue. */
const LATENCY = 20;

export const visitors = Array.from({ length: 30 }, (_, index) => `visitor${index}`);

interface Arrival {
  /** The method and the path. */
  line: string;
  /** Whom the cookie names. */
  user: string;
  token: string | undefined;
  /** The body's `item`. */
  item: string | undefined;
  /** By `performance.now()`. */
  time: number;
}

/** A request that gets no answer until the test says so. */
export interface Held {
  state: "expected" | "held" | "released" | "dropped";
  release(): void;
}

function storage() {
  const records = new Map<string, string>();
  return express
    .Router()
    .use(express.text())
    .get("/:key", ({ params }, response) => response.json(records.get(params.key) ?? null))
    .put("/:key", ({ params, body }, response) => response.json(!!records.set(params.key, body)))
    .delete("/:key", ({ params, query }, response) => {
      const matches = (key: string) =>
        "prefix" in query ? key.startsWith(params.key) : key === params.key;
      for (const key of records.keys()) if (matches(key)) records.delete(key);
      response.json(true);
    });
}

export type VisitorApi = Awaited<ReturnType<typeof serveVisitors>>;

/** The API of `projects/visit.ts`. It notes who asked for what and when, and can hold an answer back. */
export async function serveVisitors() {
  const arrivals: Arrival[] = [];
  const expired = new Set<string | undefined>();
  const counts = new Map<string, number>();
  const holds: { start: string; held: Held }[] = [];
  const open = new Set<express.Response>();
  let peak = 0;

  const note: express.RequestHandler = (request, _, next) => {
    arrivals.push({
      line: `${request.method} ${request.path}`,
      user: userOf(request),
      token: request.headers.authorization?.replace("Bearer ", ""),
      item: request.body?.item,
      time: performance.now(),
    });
    next();
  };

  const delay: express.RequestHandler = (request, response, next) => {
    const line = `${request.method} ${request.originalUrl}`;
    const { held } =
      holds.find(({ start, held }) => held.state === "expected" && line.startsWith(start)) ?? {};
    if (!held) return void setTimeout(next, LATENCY);
    held.state = "held";
    held.release = () => {
      held.state = "released";
      next();
    };
    response.on("close", () => held.state === "held" && (held.state = "dropped"));
  };

  const enter: express.RequestHandler = (_, response, next) => {
    peak = Math.max(peak, open.add(response).size);
    response.on("close", () => open.delete(response));
    next();
  };

  const leave: express.RequestHandler = ({ headers }, response, next) => {
    open.delete(response);
    if (expired.has(headers.authorization)) response.status(401).json({ message: "Expired" });
    else next();
  };

  const app = express()
    .set("etag", false)
    .use("/storage", delay, storage())
    .get("/gate", delay, (_, response) => response.end())
    .use(express.json(), note)
    .post("/session", delay, (request, response) => response.json(`${userOf(request)}.renewed`))
    .use(enter, delay, leave)
    .use("/orders", orders())
    .all("/echo/:label", (request, response) =>
      response.json(`${request.params.label} for ${userOf(request)}`),
    )
    .get("/count", (request, response) => {
      const user = userOf(request);
      counts.set(user, (counts.get(user) ?? 0) + 1);
      response.json(`${counts.get(user)} for ${user}`);
    });

  return {
    ...(await serve(app)),
    arrivals,
    /** The most requests that were open at once, sign-ins and storage aside. */
    peak: () => peak,
    /** Who sent the requests with this method and path, in alphabetical order. */
    sendersOf: (line: string) =>
      arrivals
        .filter((arrival) => arrival.line === line)
        .map(({ user }) => user)
        .sort(),
    /** Refuses the first tokens of these users. */
    expire: (...users: string[]) => users.forEach((user) => expired.add(`Bearer ${user}.first`)),
    /** Holds the next request whose method and URL begin with `start`. */
    hold(start: string) {
      const held: Held = { state: "expected", release() {} };
      holds.push({ start, held });
      return held;
    },
  };
}

/** Asks the server under test for something as `user`, and resolves to the JSON of its answer. */
export type Ask = (user: string) => Promise<unknown>;

const everyone = [...visitors].sort();

function expectOwnCredentials({ arrivals }: VisitorApi) {
  const isOwn = ({ line, user, token, item }: Arrival) =>
    visitors.includes(user) &&
    (line === "POST /session" || token?.startsWith(`${user}.`)) &&
    (line !== "POST /orders" || item === `Cake for ${user}`);
  expect(arrivals.filter((arrival) => !isOwn(arrival))).toEqual([]);
}

/** Has all visitors run `visit` at once, and checks what each saw and what the API got. */
export async function expectOwnVisits(api: VisitorApi, ask: Ask, { expired = false } = {}) {
  if (expired) api.expire(...visitors);
  expect(await Promise.all(visitors.map(ask))).toEqual(
    visitors.map((user) => {
      const [coffee, cake] = [`Coffee for ${user}`, `Cake for ${user}`];
      const before = ["Tea", coffee];
      return { before: [before, before], added: cake, after: [...before, cake], one: coffee };
    }),
  );
  expectOwnCredentials(api);
  expect(api.sendersOf("POST /orders")).toEqual(everyone);
  expect(api.sendersOf("POST /session")).toEqual(expired ? everyone : []);
  expect(api.peak(), "requests at once").toBeOneOf([2, 3]);
}

/** As `expectOwnVisits`, for `watch`. */
export async function expectOwnPolls(api: VisitorApi, ask: Ask) {
  expect(await Promise.all(visitors.map(ask))).toEqual(
    visitors.map((user) => [1, 2, 3].map((count) => `${count} for ${user}`)),
  );
  expectOwnCredentials(api);
}
