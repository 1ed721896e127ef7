// A clock for jobs of many minutes. Unlike fake timers it has no cost for each timer, and it works
// outside the test runner.
const START = Date.UTC(2030, 0, 1);
const turn = globalThis.setImmediate;

/** A repeatable stand-in for `Math.random`. */
export function seeded(seed) {
  let state = seed * 0x9e3779b9;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

export const sleep = (delay) => new Promise((resolve) => setTimeout(resolve, delay));

/** Runs `work` with the timers and both clocks replaced, and gives its value. */
export async function inVirtualTime(work, { offset = 0, random = Math.random } = {}) {
  const real = { setTimeout, clearTimeout, setInterval, clearInterval };
  const [realDate, realNow, realRandom] = [Date.now, performance.now, Math.random];
  let clock = 0;
  /** Latest first. */
  const timers = [];
  function schedule(timer, delay) {
    timer.at = clock + Math.max(1, Math.ceil(delay) || 0);
    timers.splice(timers.findLastIndex(({ at }) => at > timer.at) + 1, 0, timer);
    return timer;
  }
  function start(callback, delay, period) {
    const timer = { callback, period, ref: () => timer, unref: () => timer };
    return schedule(timer, delay);
  }
  function cancel(timer) {
    const index = timers.indexOf(timer);
    if (index >= 0) timers.splice(index, 1);
  }
  Object.assign(globalThis, {
    setTimeout: (callback, delay, ...values) => start(() => callback(...values), delay),
    setInterval: (callback, delay) => start(callback, delay, delay),
    clearTimeout: cancel,
    clearInterval: cancel,
  });
  Date.now = () => START + offset + clock;
  performance.now = () => clock;
  Math.random = random;
  try {
    let isDone = false;
    const result = work().finally(() => (isDone = true));
    result.catch(() => {});
    while (true) {
      await new Promise((resolve) => turn(resolve));
      if (isDone) return await result;
      const timer = timers.pop();
      if (!timer || timer.at > 86_400_000) throw new Error("The job never ended.");
      clock = timer.at;
      if (timer.period) schedule(timer, timer.period);
      timer.callback();
    }
  } finally {
    Object.assign(globalThis, real);
    [Date.now, performance.now, Math.random] = [realDate, realNow, realRandom];
  }
}
