import type { Change, EntityType } from "./database";
import { dataOf, RESOURCES } from "./resources";
import { BATCH_SIZE, CONCURRENCY, RETRIES, type Knowledge, type Tab, type World } from "./world";

// The client ranks a read by its sending, a write by its response's arrival and a push by its call.
// This server makes that true: each has the values of that very moment. A server that reads late, or
// sends values that have since changed, can make a copy go back, and no client could tell.

/** A `lost` request was carried out, and its answer never came. */
export const OUTCOMES = ["ok", "lost", 400, 429, 503] as const;
export type Outcome = (typeof OUTCOMES)[number];

export interface Exchange {
  serial: number;
  tab: Tab;
  name: string;
  /** Undefined if its token is no good. */
  user: string | undefined;
  /** For a read: what the server had when it was sent. */
  data?: object | undefined;
  /** For a write: what it does, whether it answers with that field alone, and which call it is. */
  change?: Change & { isBrief?: boolean; number?: number };
  /** What its tab knew when it was sent. After a reset or a clear, its response is dropped. */
  knowledge: Knowledge;
  isServed?: boolean;
  /** On the monotonic clock. */
  answeredAt?: number;
  resolve(response: unknown): void;
  reject(cause: unknown): void;
}

const encoder = new TextEncoder();
const typeOf = (path: string): EntityType => (path.startsWith("people") ? "person" : "order");

/** Changes the server's data, and queues a push on each of that user's sockets. */
export function applyChange(world: World, user: string, change: Change): void {
  const database = world.databases[user]!;
  if (!database.has(change.type, change.id)) return;
  database.apply(change);
  world.log?.(`the server changes ${user}/${change.type}${change.id}/${change.field ?? "removed"}`);
  for (const socket of world.sockets) if (socket.user === user) socket.queue.push(change);
}

/** Carries a write out now, though its answer may come much later. */
export function serve(world: World, exchange: Exchange): void {
  const { change, user, isServed } = exchange;
  exchange.isServed = true;
  if (change && user && !isServed) applyChange(world, user, change);
}

function replyTo(world: World, { change, user, data }: Exchange): object | undefined {
  if (!change) return data;
  const { type, id, field, isBrief } = change;
  return field ? world.databases[user!]!.copies(type, [id], isBrief ? [field] : undefined)[0] : {};
}

function noteRead({ knowledge }: Exchange, text: string): void {
  for (const value of text.match(/\w+\/\w+\/\w+\/\d+/g) ?? []) knowledge.received.add(value);
}

export function answer(world: World, exchange: Exchange, outcome: Outcome): void {
  if (!world.open.delete(exchange)) return;
  if (outcome === "ok" || outcome === "lost") serve(world, exchange);
  if ([...world.open].some(({ serial }) => serial < exchange.serial))
    world.reach("answers came out of order");
  const data = outcome === "ok" && exchange.user ? replyTo(world, exchange) : undefined;
  const status = outcome !== "ok" ? outcome : !exchange.user ? 401 : data ? 200 : 404;
  const text = JSON.stringify(data ?? {});
  world.log?.(
    `#${exchange.serial} ${exchange.name} ends: ${status} ${exchange.change ? text : ""}`,
  );
  if (status === "lost") return exchange.reject(new TypeError("no network"));
  exchange.answeredAt = world.platform.now;
  if (data && !exchange.change) noteRead(exchange, text);
  const headers = new Headers({ "content-type": "application/json" });
  if (world.has("httpCache")) headers.set("cache-control", "max-age=1");
  const arrayBuffer = async (): Promise<Uint8Array> => encoder.encode(text);
  exchange.resolve({ ok: status === 200, status, headers, body: null, arrayBuffer });
}

function readBatch(world: World, exchange: Exchange): object | undefined {
  const { name, user } = exchange;
  const query = new URLSearchParams(name.split("?")[1]);
  const ids = query.getAll("id").map(Number);
  const batch = world.batches[Number(query.get("batch"))]!;
  if (ids.length > 1) world.reach("a batch had several inputs");
  if (ids.length > BATCH_SIZE || new Set(ids).size < ids.length)
    world.fail(12, "a batch is too large, or repeats an input");
  if (user && user !== batch.user) world.fail(4, "a batch was sent as another user");
  if (batch.attempts++) world.reach("a batch was sent again");
  // A refreshed token starts the retries again.
  const most = (world.has("retry") ? RETRIES + 1 : 1) * (world.has("auth") ? 2 : 1);
  if (batch.attempts > most) world.fail(7, "a batch was sent too often");
  return world.databases[user!]?.copies(typeOf(name), ids.reverse());
}

function read(world: World, exchange: Exchange): object | undefined {
  const { name, user, serial } = exchange;
  const resource = RESOURCES.find((each) => each.name === name);
  if (!resource) return readBatch(world, exchange);
  if (resource.input.params && world.has("batch")) world.fail(12, "a read missed its batch");
  return user ? dataOf(world.databases[user]!, resource, serial) : undefined;
}

/** The `fetch` of `tab`. */
export function receive(world: World, tab: Tab, url: string, init: RequestInit): Promise<Response> {
  if (world.exchanges.length > 3000) world.fail(9, "requests never end");
  if (world.violation) return new Promise(() => {});
  const name = url.split("/v1/")[1]!;
  const user = world.userOf((init.headers as Record<string, string>).authorization);
  return new Promise((resolve, reject) => {
    const serial = world.exchanges.length + 1;
    const exchange: Exchange = {
      serial,
      tab,
      name,
      user,
      knowledge: tab.knowledge,
      reject,
      resolve: resolve as Exchange["resolve"],
    };
    world.log?.(`${tab.name} sends #${serial} ${init.method} ${name} as ${user}`);
    if (init.method === "GET") exchange.data = read(world, exchange);
    else {
      const body = JSON.parse((init.body as string | undefined) ?? "{}") as object;
      exchange.change = { type: typeOf(name), id: Number(name.split("/")[1]), ...body };
    }
    world.exchanges.push(exchange);
    world.open.add(exchange);
    if (
      world.has("rateLimit") &&
      [...world.open].filter((each) => each.tab === tab).length > CONCURRENCY
    )
      world.fail(7, "too many attempts at once");
    init.signal!.addEventListener("abort", () => {
      if (world.open.delete(exchange)) world.log?.(`#${serial} is aborted`);
      reject(init.signal!.reason);
    });
  });
}
