interface Timer {
  due: number;
  callback: () => void;
  background: boolean;
  unref(): void;
}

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
  random: () => number;
  onError: (error: unknown) => void;

  constructor(seed: number, onError: Platform["onError"]) {
    this.random = createRandom(seed);
    this.onError = onError;
    Platform.current = this;
    Object.assign(globalThis, { window: this.page });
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
      first.callback();
      await drain();
      onTimer?.();
    }
    this.now = end;
  }
}

function setVirtualTimeout(callback: () => void, delay = 0) {
  const timer: Timer = {
    due: Platform.current.now + Math.max(1, Math.ceil(delay)),
    callback,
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
  const replacements: [owner: object, name: string, value: unknown][] = [
    [globalThis, "setTimeout", setVirtualTimeout],
    [globalThis, "clearTimeout", (timer: Timer) => Platform.current.timers.delete(timer)],
    [globalThis, "queueMicrotask", (task: () => void) => void resolved.then(task)],
    [globalThis, "performance", { now: () => Platform.current.now }],
    [globalThis, "AbortController", Controller],
    [globalThis, "window", undefined],
    [Date, "now", () => Platform.current.epoch + Platform.current.now],
    [Math, "random", () => Platform.current.random()],
    [console, "error", onError],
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
