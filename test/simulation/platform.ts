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

/** Puts virtual time and seeded chance on the globals. `onError` hears what is logged or unhandled. */
export function installPlatform(seed: number, onError: (error: unknown) => void) {
  const timers = new Set<Timer>();
  const page = new Target();
  const restores: (() => void)[] = [];
  const resolved = Promise.resolve();

  function replace(owner: object, name: string, value: unknown) {
    const before = Object.getOwnPropertyDescriptor(owner, name);
    Object.defineProperty(owner, name, { value, configurable: true, writable: true });
    restores.push(() =>
      before ? Object.defineProperty(owner, name, before) : Reflect.deleteProperty(owner, name),
    );
  }

  const platform = {
    timers,
    page,
    /** The monotonic clock. */
    now: 0,
    /** How far the wall clock is ahead of it. */
    epoch: 1_800_000_000_000,

    /** Lets `duration` pass, and calls `onTimer` once each timer's consequences have run. */
    async advance(duration: number, onTimer?: () => void) {
      const end = platform.now + duration;
      for (let fired = 0; ; fired++) {
        let first: Timer | undefined;
        for (const timer of timers) if (timer.due < (first?.due ?? end + 1)) first = timer;
        if (!first) break;
        if (fired > 20_000) throw new Error("timers keep firing");
        timers.delete(first);
        platform.now = first.due;
        first.callback();
        await drain();
        onTimer?.();
      }
      platform.now = end;
    },

    async uninstall() {
      await drain();
      for (const restore of restores) restore();
      // Node reports unhandled rejections only between turns of the event loop.
      await new Promise(setImmediate);
      process.off("unhandledRejection", onError);
    },
  };

  replace(globalThis, "setTimeout", (callback: () => void, delay = 0) => {
    const timer: Timer = {
      due: platform.now + Math.max(1, Math.ceil(delay)),
      callback,
      background: false,
      unref: () => void (timer.background = true),
    };
    timers.add(timer);
    return timer;
  });
  replace(globalThis, "clearTimeout", (timer: Timer) => timers.delete(timer));
  replace(globalThis, "queueMicrotask", (work: () => void) => void resolved.then(work));
  replace(globalThis, "performance", { now: () => platform.now });
  replace(globalThis, "AbortController", Controller);
  replace(globalThis, "window", page);
  replace(Date, "now", () => platform.epoch + platform.now);
  replace(Math, "random", createRandom(seed));
  replace(console, "error", onError);
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  restores.push(() => (Error.stackTraceLimit = stackTraceLimit));
  process.on("unhandledRejection", onError);
  return platform;
}

export type Platform = ReturnType<typeof installPlatform>;
