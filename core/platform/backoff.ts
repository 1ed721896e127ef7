/** Milliseconds to wait after `failures` earlier waits: `first`, doubled each time up to `longest`. */
export function backoff(first: number, failures: number, longest: number): number {
  return Math.min(longest, first * 2 ** failures);
}

/** `delay`, less up to half at random, so that clients which failed together come back apart. */
export function withJitter(delay: number): number {
  return delay * (1 - Math.random() / 2);
}
