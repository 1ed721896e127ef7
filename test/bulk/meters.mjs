// The ways in which servers count. `take` spends and returns 0, or returns the milliseconds to wait.

/** Holds `size`, and gets `perSecond` back continuously. */
export function tokenBucket(size, perSecond) {
  let level = size;
  let at = Date.now();
  const bucket = {
    size,
    perSecond,
    get level() {
      level = Math.min(bucket.size, level + ((Date.now() - at) * bucket.perSecond) / 1000);
      at = Date.now();
      return level;
    },
    waitFor: (amount) => (Math.max(0, amount - bucket.level - 1e-9) * 1000) / bucket.perSecond,
    spend: (amount) => void (level = bucket.level - amount),
    take(amount = 1) {
      const wait = bucket.waitFor(amount);
      if (!wait) bucket.spend(amount);
      return wait;
    },
  };
  return bucket;
}

/** Allows `size` in a window that begins with the first call, or with `isAligned` by the clock. */
export function fixedWindow(size, length, isAligned = false) {
  const window = {
    size,
    used: 0,
    resetAt: 0,
    take() {
      const time = Date.now();
      if (time >= window.resetAt) {
        window.used = 0;
        window.resetAt = time + length - (isAligned ? time % length : 0);
      }
      if (window.used >= window.size) return window.resetAt - time;
      window.used++;
      return 0;
    },
  };
  return window;
}

/** Allows `size` in any `length` milliseconds. */
export function slidingWindow(size, length) {
  const starts = [];
  const window = {
    size,
    take() {
      const wait = (starts.at(-window.size) ?? -Infinity) + length - Date.now();
      if (wait > 0) return wait;
      starts.push(Date.now());
      return 0;
    },
  };
  return window;
}
