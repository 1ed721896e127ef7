import type { AsyncContext } from "./async-context";
import { notifyAll } from "./listeners";
import { isWorkerd } from "./runtime";
import { now, startTimer } from "./time";

// workerd cancels a request that has no timer or I/O of its own, and runs no clean-up for one that
// has ended. A repeating timer solves both: it keeps a waiting request alive, and its silence shows
// other requests that it has gone.

/** Milliseconds between two beats. */
const INTERVAL = 250;
/** A request has ended when it has been silent for this many milliseconds... */
const LONGEST_SILENCE = 1500;
/** ...and through this many checks, since a busy isolate makes every timer late. */
const MOST_MISSED = 2;
/** Past this many heartbeats, a new watch looks among the `RECENT` ones for its request's. */
const MANY = 500;
const RECENT = 16;

/** The options of {@link watchRequest}. */
export interface RequestWatch {
  /** Called, from another request, if this one ends first. Default: none. */
  onEnd?: () => void;
  /** Called every 250 ms, within the request. Default: none. */
  onBeat?: () => void;
  /** The context of the request to watch. Default: the current one. */
  context?: AsyncContext | undefined;
}

interface Heartbeat {
  readonly watches: Set<RequestWatch>;
  beatAt: number;
  missed: number;
  cancelTimer?: () => void;
  /** Made in its request, and only to tell that request from others. */
  signal?: AbortSignal;
}

const heartbeats = /* @__PURE__ */ new Set<Heartbeat>();
const recent: Heartbeat[] = [];
/** What is begun in one turn belongs to one request. */
let ofThisTurn: Heartbeat | undefined;
let checkedAt = -Infinity;

function findEnded(): void {
  const time = now();
  if (time - checkedAt < INTERVAL / 2) return;
  checkedAt = time;
  for (const heartbeat of [...heartbeats]) {
    if (++heartbeat.missed <= MOST_MISSED || time - heartbeat.beatAt < LONGEST_SILENCE) continue;
    heartbeats.delete(heartbeat);
    for (const watch of heartbeat.watches) {
      heartbeat.watches.delete(watch);
      if (watch.onEnd) notifyAll([watch.onEnd]);
    }
  }
}

function scheduleBeat(heartbeat: Heartbeat): void {
  if (!heartbeat.watches.size) return;
  const beat = (): void => {
    heartbeat.beatAt = now();
    heartbeat.missed = 0;
    findEnded();
    notifyAll(new Set([...heartbeat.watches].flatMap(({ onBeat }) => onBeat ?? [])));
    scheduleBeat(heartbeat);
  };
  try {
    heartbeat.cancelTimer = startTimer(beat, INTERVAL);
    if (heartbeats.size > MANY) heartbeat.signal ??= new AbortController().signal;
  } catch {
    // Module scope allows no timer, and is no request that could end.
    heartbeats.delete(heartbeat);
  }
}

function isOfThisRequest({ signal }: Heartbeat): boolean {
  try {
    // Reading another request's signal throws.
    return signal?.aborted === false;
  } catch {
    return false;
  }
}

/** A request may have only 10,000 timers, so its watches share one where that can be told. */
function findHeartbeat(): Heartbeat | undefined {
  return recent.findLast(
    (each) => heartbeats.has(each) && (each === ofThisTurn || isOfThisRequest(each)),
  );
}

function startHeartbeat(watch: RequestWatch): Heartbeat {
  const heartbeat: Heartbeat = { watches: new Set([watch]), beatAt: now(), missed: 0 };
  heartbeats.add(heartbeat);
  if (watch.context) watch.context.enter(() => scheduleBeat(heartbeat));
  else {
    scheduleBeat(heartbeat);
    if (recent.push(heartbeat) > RECENT) recent.shift();
    ofThisTurn = heartbeat;
    queueMicrotask(() => (ofThisTurn = undefined));
  }
  return heartbeat;
}

const nothing = (): void => {};

/**
 * On Cloudflare Workers, keeps a request alive while it waits for another's work, and notices within
 * about 2 s if it ends without cleaning up. On other runtimes it does nothing.
 * @returns A function that stops watching.
 */
export function watchRequest(options: RequestWatch = {}): () => void {
  if (!isWorkerd()) return nothing;
  const watch = { ...options };
  const heartbeat = (!watch.context && findHeartbeat()) || startHeartbeat(watch);
  heartbeat.watches.add(watch);
  // Not at once, since the caller may be halfway through a change.
  queueMicrotask(findEnded);
  return () => {
    if (!heartbeat.watches.delete(watch) || heartbeat.watches.size) return;
    heartbeats.delete(heartbeat);
    heartbeat.cancelTimer?.();
  };
}

/** Like {@link watchRequest}, until `work` settles. It gives a promise of the same. */
export function watchRequestUntil<Value>(
  work: Promise<Value>,
  options?: RequestWatch,
): Promise<Value> {
  if (!isWorkerd()) return work;
  return work.finally(watchRequest(options));
}
