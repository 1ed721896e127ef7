import type { AsyncContext } from "./async-context";
import { isFromCurrentRequest } from "./incoming-request";
import { notifyAll } from "./listeners";
import { isWorkerd } from "./runtime";
import { now, startTimer } from "./time";

// workerd cancels a request that has no timer or I/O of its own, and runs no cleanup for one that
// has ended. A repeating timer (a heartbeat) solves both: it keeps a waiting request alive, and
// when it stops firing, other requests can tell that its request has ended.

const BEAT_INTERVAL_MS = 250;
/** A request counts as ended once it has had no beat for this long... */
const MAX_SILENCE_MS = 1500;
/** ...and has missed more than this many checks, because a busy isolate makes every timer late. */
const MAX_MISSED_CHECKS = 2;
/** Above this many heartbeats, each gets a signal, so that its request can find and reuse it. */
const REUSE_THRESHOLD = 500;
/** How many of the newest heartbeats are searched for one to reuse. */
const MAX_RECENT = 16;

/** The options of {@link watchIncomingRequest}. */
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
  lastBeatAt: number;
  missedChecks: number;
  cancelTimer?: () => void;
  /** Never aborted. It only identifies the request that created it: see `isFromCurrentRequest`. */
  signal?: AbortSignal;
}

const heartbeats = /* @__PURE__ */ new Set<Heartbeat>();
const recentHeartbeats: Heartbeat[] = [];
/** Cleared in a microtask. Until then, the code that runs belongs to the same request. */
let justStarted: Heartbeat | undefined;
let lastCheckAt = -Infinity;

/** Calls `onEnd` for the watches of every request whose heartbeat has stopped. */
function detectEndedRequests(): void {
  const time = now();
  if (time - lastCheckAt < BEAT_INTERVAL_MS / 2) return;
  lastCheckAt = time;
  for (const heartbeat of [...heartbeats]) {
    heartbeat.missedChecks++;
    const hasEnded =
      heartbeat.missedChecks > MAX_MISSED_CHECKS && time - heartbeat.lastBeatAt >= MAX_SILENCE_MS;
    if (!hasEnded) continue;
    heartbeats.delete(heartbeat);
    for (const watch of heartbeat.watches) {
      heartbeat.watches.delete(watch);
      if (watch.onEnd) notifyAll([watch.onEnd]);
    }
  }
}

function beat(heartbeat: Heartbeat): void {
  heartbeat.lastBeatAt = now();
  heartbeat.missedChecks = 0;
  detectEndedRequests();
  // A set, so that a callback which many watches share is called once.
  const callbacks = new Set([...heartbeat.watches].flatMap(({ onBeat }) => onBeat ?? []));
  notifyAll(callbacks);
  scheduleBeat(heartbeat);
}

function scheduleBeat(heartbeat: Heartbeat): void {
  if (!heartbeat.watches.size) return;
  try {
    heartbeat.cancelTimer = startTimer(() => beat(heartbeat), BEAT_INTERVAL_MS);
    if (heartbeats.size > REUSE_THRESHOLD) heartbeat.signal ??= new AbortController().signal;
  } catch {
    // Timers throw at module scope. There is no request there, so there is nothing to watch.
    heartbeats.delete(heartbeat);
  }
}

/** A request may have only 10,000 timers, so its watches share a heartbeat where possible. */
function findReusableHeartbeat(): Heartbeat | undefined {
  return recentHeartbeats.findLast(
    (heartbeat) =>
      heartbeats.has(heartbeat) &&
      (heartbeat === justStarted || isFromCurrentRequest(heartbeat.signal)),
  );
}

function startHeartbeat(watch: RequestWatch): Heartbeat {
  const heartbeat: Heartbeat = { watches: new Set([watch]), lastBeatAt: now(), missedChecks: 0 };
  heartbeats.add(heartbeat);
  if (watch.context) {
    watch.context.enter(() => scheduleBeat(heartbeat));
    return heartbeat;
  }
  scheduleBeat(heartbeat);
  recentHeartbeats.push(heartbeat);
  if (recentHeartbeats.length > MAX_RECENT) recentHeartbeats.shift();
  justStarted = heartbeat;
  queueMicrotask(() => {
    justStarted = undefined;
  });
  return heartbeat;
}

const noop = (): void => {};

/**
 * On Cloudflare Workers, keeps a request alive while it waits for another's work, and notices
 * within about 2 s if it ends without cleaning up. On other runtimes it does nothing.
 * @returns A function that stops watching.
 */
export function watchIncomingRequest(options: RequestWatch = {}): () => void {
  if (!isWorkerd()) return noop;
  const watch = { ...options };
  const reusable = watch.context ? undefined : findReusableHeartbeat();
  const heartbeat = reusable ?? startHeartbeat(watch);
  heartbeat.watches.add(watch);
  // Deferred, because an `onEnd` callback must not see the caller's state half updated.
  queueMicrotask(detectEndedRequests);
  return () => {
    const wasWatching = heartbeat.watches.delete(watch);
    if (!wasWatching || heartbeat.watches.size > 0) return;
    heartbeats.delete(heartbeat);
    heartbeat.cancelTimer?.();
  };
}

/** Like {@link watchIncomingRequest}, but stops when `work` settles. The result settles as `work` does. */
export function watchIncomingRequestUntil<Value>(
  work: Promise<Value>,
  options?: RequestWatch,
): Promise<Value> {
  if (!isWorkerd()) return work;
  return work.finally(watchIncomingRequest(options));
}
