import { checkApply, checkSend, markStuck } from "./order";
import type { Fields, Tab, World, Write } from "./world";

/** A `lost` request was carried out and a `dropped` one was not. A 500 may have been, and a 503 not. */
export const OUTCOMES = ["ok", "lost", "dropped", 400, 409, 429, 500, 503] as const;
export type Outcome = (typeof OUTCOMES)[number];

/** After this many answers of 5xx or 409, a write may have failed. */
const FEWEST_ERRORS = 6;

export interface Exchange {
  serial: number;
  tab: Tab;
  method: string;
  path: string;
  text: string;
  body: Fields | undefined;
  /** Whose token it has, and whether that had expired when it arrived. */
  user: string;
  isExpired: boolean;
  key: string | undefined;
  writes: Write[];
  /** The storage may have refused to record that it was being sent. */
  isHidden: boolean;
  /** As a tick of the model, and on the monotonic clock. */
  sentAt: number;
  time: number;
  servedAt?: number;
  endedAt?: number;
  /** Set once the server has carried it out. */
  answer?: [status: number, body: object];
  /** The status that a live tab was given, or 0 for a lost connection. */
  heard?: number;
  resolve(response: unknown): void;
  reject(cause: unknown): void;
}

const encoder = new TextEncoder();

const nameOf = ({ serial, method, path, writes }: Exchange): string =>
  `#${serial} ${method} ${path} ${writes.map(({ number }) => `w${number}`).join("+")}`;

function apply(world: World, exchange: Exchange): [status: number, body: object] {
  const { method, path, body, user, writes } = exchange;
  const rows = world.rows[user]!;
  if (method === "GET") return [200, rows.map((row) => ({ ...row }))];
  const row = rows.find(({ id }) => path === `todos/${id}`);
  if (path.startsWith("todos/") && !row) return [404, body!];
  for (const write of writes) checkApply(world, write, exchange);
  for (const write of writes) write.applied++;
  if (path === "todos") {
    const created = { ...body!, id: (writes[0]!.realId = 1000 + exchange.serial) };
    rows.push({ ...created });
    return [200, created];
  }
  if (row && method === "DELETE") rows.splice(rows.indexOf(row), 1);
  else if (row) Object.assign(row, body);
  return [200, body!];
}

/** Carries a request out now, though its answer may come much later. A repeated key gets its first answer. */
export function serve(world: World, exchange: Exchange): void {
  if (exchange.answer || exchange.isExpired) return;
  const { key, user, writes } = exchange;
  // No client can keep order if a dead tab's request may be carried out at any later time.
  for (const other of writes.length ? world.open : []) {
    if (other.serial < exchange.serial && other.tab.isDead && other.user === user)
      answer(world, other, other.serial % 2 ? "lost" : "dropped");
  }
  world.log?.(`the server carries out ${nameOf(exchange)}`);
  const first = key ? world.answers.get(key) : undefined;
  if (first) world.reach("a key kept a write from being applied twice");
  exchange.servedAt = world.tick();
  exchange.answer = first ?? apply(world, exchange);
  if (key) world.answers.set(key, exchange.answer);
}

function noteAnswer(world: World, exchange: Exchange, status: number): void {
  exchange.endedAt = world.tick();
  if (exchange.tab.isDead) return;
  exchange.heard = status;
  if (status === 401) world.mayBePaused = true;
  for (const write of exchange.writes) {
    const isRepeat = write.exchanges.slice(0, -1).some(({ heard = 0 }) => !heard || heard >= 500);
    const isError = status >= 500 || (status === 409 && isRepeat && !!exchange.key);
    // The client may not know that it is a repeat, or may take it for one.
    if (status === 404 && write.kind === "remove") write.isAcknowledged = true;
    if (status === 200) write.isAcknowledged = true;
    if (isError && ++write.errors >= FEWEST_ERRORS) markStuck(write);
    if ([400, 404, 409].includes(status) && (!isError || world.hasStorageFailed)) markStuck(write);
    if (write.kind === "pay" && (!status || status >= 500)) markStuck(write);
    if (status === 409 && isError) world.reach("a repeat met its first attempt");
  }
}

export function answer(world: World, exchange: Exchange, outcome: Outcome): void {
  if (!world.open.delete(exchange)) return;
  const { key, body, writes } = exchange;
  // A server that has made a change never claims to have turned it down.
  const wasMade = !!exchange.answer || writes.some(({ applied }) => applied);
  if (outcome === 400 && wasMade) outcome = "ok";
  if ((outcome === 409 || outcome === 429) && exchange.answer) outcome = "ok";
  if (outcome === 409 && wasMade && !key) outcome = "ok";
  if (outcome === "ok" || outcome === "lost" || outcome === 500) serve(world, exchange);
  const isCut = outcome === "lost" || outcome === "dropped";
  const [status, data] =
    outcome === "ok" || exchange.isExpired
      ? (exchange.answer ?? [401, body])
      : [outcome as number, body];
  world.log?.(`${nameOf(exchange)} ends: ${isCut ? outcome : status}`);
  noteAnswer(world, exchange, isCut ? 0 : status);
  if (isCut) return exchange.reject(new TypeError("no network"));
  const headers = new Headers({ "content-type": "application/json" });
  if (status === 429 && exchange.serial % 2) headers.set("retry-after", "1");
  const text = JSON.stringify(data ?? {});
  const arrayBuffer = async (): Promise<Uint8Array> => encoder.encode(text);
  exchange.resolve({ ok: status < 300, status, headers, body: null, arrayBuffer });
}

/** The `fetch` of `tab`. */
export function receive(world: World, tab: Tab, url: string, init: RequestInit): Promise<Response> {
  if (tab.isDead) return Promise.reject(new TypeError("the tab has crashed"));
  if (world.exchanges.length > 3000) world.fail(9, "requests never end");
  if (world.violation) return new Promise(() => {});
  const { authorization = "", "idempotency-key": key } = init.headers as Record<string, string>;
  const [, user = "", token] = authorization.split("-");
  const path = url.split("/v1/")[1]!;
  const text = (init.body as string | undefined) ?? "";
  const body = text ? (JSON.parse(text) as Fields) : undefined;
  return new Promise((resolve, reject) => {
    const exchange: Exchange = {
      ...{ tab, path, text, body, user, key, reject },
      resolve: resolve as Exchange["resolve"],
      serial: world.exchanges.length + 1,
      method: init.method!,
      isExpired: !world.rows[user] || Number(token) < world.oldestToken,
      writes: world.writesIn(body),
      isHidden: !!tab.mayHaveHiddenClaim,
      sentAt: world.tick(),
      time: world.platform.now,
    };
    world.log?.(`${tab.name} sends ${nameOf(exchange)} as ${user}`);
    if (body) checkSend(world, exchange);
    if (body && !path.startsWith("drafts")) tab.mayHaveHiddenClaim = false;
    for (const write of exchange.writes) {
      write.exchanges.push(exchange);
      // With failing storage, tabs may differ on whether it is.
      write.mayBeStuck &&= world.hasStorageFailed;
    }
    world.exchanges.push(exchange);
    world.open.add(exchange);
    const onAbort = (): void => {
      if (!tab.isDead && world.open.delete(exchange)) {
        world.log?.(`${nameOf(exchange)} is aborted`);
        noteAnswer(world, exchange, 0);
      }
      // The answer may have come, and not have been read.
      for (const write of exchange.writes) if (write.kind === "pay") markStuck(write);
      reject(init.signal!.reason);
    };
    init.signal!.addEventListener("abort", onAbort);
    if (!world.isOnline) answer(world, exchange, "dropped");
  });
}
