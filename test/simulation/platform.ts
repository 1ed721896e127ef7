import { AsyncResource } from "node:async_hooks";

interface Timer {
  due: number;
  callback: () => void;
  background: boolean;
  unref(): void;
}

const MOST_SPINS = 3000;
/** What `onError` hears when the event loop would never turn again. */
export const FROZEN = new Error("frozen");

/** Numbers from 0 up to 1, the same for the same seed. */
export function createRandom(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

/** Resolves when no microtask is left. Node runs a tick queued from a microtask only then. */
export const drain = () => new Promise<void>((resolve) => process.nextTick(resolve));

/** An event target that can say how many listen. Node's own costs more than a whole step. */
class Target {
  listeners: [type: string, listener: (this: Target) => void][] = [];
  addEventListener(type: string, listener: () => void) {
    this.removeEventListener(type, listener);
    this.listeners.push([type, listener]);
  }
  removeEventListener(type: string, listener: () => void) {
    this.listeners = this.listeners.filter((pair) => pair[0] !== type || pair[1] !== listener);
  }
  dispatch(type: string) {
    for (const [wanted, listener] of [...this.listeners]) if (wanted === type) listener.call(this);
  }
}

class Signal extends Target {
  aborted = false;
  reason: unknown;
  throwIfAborted() {
    if (this.aborted) throw this.reason;
  }
}

export class Controller {
  signal = new Signal();
  abort(reason: unknown = Object.assign(new Error("aborted"), { name: "AbortError" })) {
    if (this.signal.aborted) return;
    this.signal.aborted = true;
    this.signal.reason = reason;
    this.signal.dispatch("abort");
  }
}

/** The time, chance and page of one schedule. `onError` hears what is logged or left unhandled. */
export class Platform {
  static current: Platform;
  timers = new Set<Timer>();
  page = new Target();
  /** The monotonic clock. */
  now = 0;
  /** How far the wall clock is ahead of it. */
  epoch = 1_800_000_000_000;
  /** Whether timers carry async context, as real ones do. Only visitors need it, and it is slow. */
  carriesContext = false;
  /** How often `spin` has been called since the last `rest`. */
  spins = 0;
  random: () => number;
  onError: (error: unknown) => void;

  constructor(seed: number, onError: Platform["onError"], inBrowser = false) {
    this.random = createRandom(seed);
    this.onError = onError;
    Platform.current = this;
    const page = { baseURI: "https://app.example.com/", readyState: "complete" };
    const document = inBrowser ? Object.assign(this.page, page) : undefined;
    Object.assign(globalThis, { window: this.page, document });
  }

  /** Counts a piece of work, and says whether to do it. An endless loop is cut off and reported. */
  spin() {
    if (++this.spins < MOST_SPINS) return true;
    this.onError(FROZEN);
    return false;
  }

  /** Notes that no microtask is left. A loop that has frozen stays frozen. */
  rest() {
    if (this.spins < MOST_SPINS) this.spins = 0;
  }

  /** Lets `duration` pass, and calls `onTimer` once each timer's consequences have run. */
  async advance(duration: number, onTimer?: () => void) {
    const end = this.now + duration;
    for (let fired = 0; ; fired++) {
      let first: Timer | undefined;
      for (const timer of this.timers) if (timer.due < (first?.due ?? end + 1)) first = timer;
      if (!first) break;
      if (fired > 20_000) throw new Error("timers keep firing");
      this.timers.delete(first);
      this.now = first.due;
      this.rest();
      first.callback();
      await drain();
      onTimer?.();
    }
    this.now = end;
  }
}

function setVirtualTimeout(callback: () => void, delay = 0) {
  const context = Platform.current.carriesContext && new AsyncResource("Timeout");
  const timer: Timer = {
    due: Platform.current.now + Math.max(1, Math.ceil(delay)),
    callback: context ? () => context.runInAsyncScope(callback) : callback,
    background: false,
    unref: () => void (timer.background = true),
  };
  Platform.current.timers.add(timer);
  return timer;
}

/**
 * Runs `work` with globals that follow the newest `Platform`. They are replaced once for many
 * schedules, because each replacement makes the engine throw its optimised code away.
 */
export async function virtually<Value>(work: () => Promise<Value>) {
  // Node loads `Headers` on first use, which needs the real globals.
  new Headers();
  const resolved = Promise.resolve();
  const onError = (error: unknown) => Platform.current.onError(error);
  const queueTask = (task: () => void) => {
    if (Platform.current.spin()) void resolved.then(task);
  };
  const replacements: [owner: object, name: string, value: unknown][] = [
    [globalThis, "setTimeout", setVirtualTimeout],
    [globalThis, "clearTimeout", (timer: Timer) => Platform.current.timers.delete(timer)],
    [globalThis, "queueMicrotask", queueTask],
    [globalThis, "performance", { now: () => Platform.current.now }],
    [globalThis, "AbortController", Controller],
    [globalThis, "window", undefined],
    [globalThis, "document", undefined],
    [Date, "now", () => Platform.current.epoch + Platform.current.now],
    [Math, "random", () => Platform.current.random()],
    [console, "error", onError],
    // Schedules do on purpose what development builds warn of.
    [console, "warn", () => {}],
  ];
  const restores = replacements.map(([owner, name, value]) => {
    const before = Object.getOwnPropertyDescriptor(owner, name);
    Object.defineProperty(owner, name, { value, configurable: true, writable: true });
    return () =>
      before ? Object.defineProperty(owner, name, before) : Reflect.deleteProperty(owner, name);
  });
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  process.on("unhandledRejection", onError);
  new Platform(0, () => {});
  try {
    return await work();
  } finally {
    process.off("unhandledRejection", onError);
    Error.stackTraceLimit = stackTraceLimit;
    for (const restore of restores) restore();
  }
}
