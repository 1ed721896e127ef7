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
}

const heartbeats = /* @__PURE__ */ new Set<Heartbeat>();
/** Watches begun in one turn belong to one request, which may have only so many timers. */
let current: Heartbeat | undefined;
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
  heartbeat.cancelTimer = startTimer(() => {
    heartbeat.beatAt = now();
    heartbeat.missed = 0;
    findEnded();
    notifyAll(new Set([...heartbeat.watches].flatMap(({ onBeat }) => onBeat ?? [])));
    scheduleBeat(heartbeat);
  }, INTERVAL);
}

function startHeartbeat(watch: RequestWatch): Heartbeat {
  const heartbeat: Heartbeat = { watches: new Set([watch]), beatAt: now(), missed: 0 };
  heartbeats.add(heartbeat);
  if (watch.context) watch.context.enter(() => scheduleBeat(heartbeat));
  else {
    scheduleBeat(heartbeat);
    current = heartbeat;
    queueMicrotask(() => (current = undefined));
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
  const heartbeat = !watch.context && current?.watches.size ? current : startHeartbeat(watch);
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
