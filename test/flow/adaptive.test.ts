import { createAdaptiveThrottle, type AdaptiveThrottle } from "headgate/flow";
import { expect, it, vi } from "vitest";
import { elapsed, seeded, times, useVirtualTime } from "./limiter/clock";

useVirtualTime();

function record(throttle: AdaptiveThrottle, key: string, accepts: number, failures: number) {
  const attempts = times(accepts + failures, () => throttle.attempt(key));
  attempts.forEach((attempt, index) => attempt.done(index < accepts));
}

/** The share of calls sent in each second, at 100 calls a second. */
function simulate(seconds: number, accepts: () => boolean) {
  const throttle = createAdaptiveThrottle({ random: seeded(1) });
  const call = () => {
    vi.advanceTimersByTime(10);
    const attempt = throttle.attempt("api");
    if (attempt.allowed) attempt.done(accepts());
    return attempt.allowed;
  };
  return times(seconds, () => times(100, call).filter(Boolean).length / 100);
}

const mean = (shares: number[]) => shares.reduce((sum, share) => sum + share) / shares.length;

it("refuses by the formula, twice as often at a negative priority", () => {
  const throttle = createAdaptiveThrottle({ random: () => 0.3 });
  record(throttle, "a", 10, 15);
  expect(throttle.attempt("a")).toMatchObject({ allowed: true, probability: 5 / 26 });
  expect(throttle.attempt("a", { priority: -1 })).toMatchObject({
    allowed: false,
    probability: 10 / 26,
    retryAt: Date.now() + 1000,
  });
  expect(throttle.attempt("a").probability).toBe(6 / 27);
  expect(throttle.attempt("b").probability).toBe(0);
});

it("needs 20 finished calls, each counted once", () => {
  const throttle = createAdaptiveThrottle({ random: () => 0 });
  record(throttle, "a", 0, 18);
  const [one, other] = times(30, () => throttle.attempt("a"));
  times(2, () => one!.done(false));
  expect(throttle.attempt("a").allowed).toBe(true);
  other!.done(false);
  expect(throttle.attempt("a").allowed).toBe(false);
});

it("lets one probe a second through, and forgets after the window", () => {
  const throttle = createAdaptiveThrottle({ random: () => 0, window: 5000 });
  record(throttle, "a", 0, 20);
  vi.advanceTimersByTime(1000);
  expect(times(2, () => throttle.attempt("a").allowed)).toEqual([true, false]);
  vi.advanceTimersByTime(4000);
  expect(times(2, () => throttle.attempt("a").allowed)).toEqual([true, true]);
});

it("forgets the groups unused the longest, past 10,000", () => {
  const throttle = createAdaptiveThrottle();
  for (const key of ["hot", "cold"]) record(throttle, key, 0, 20);
  times(10_000, (index) => throttle.attempt(index === 5000 ? "hot" : String(index)));
  throttle.attempt("one more");
  expect(["hot", "cold"].map((key) => throttle.attempt(key).probability > 0)).toEqual([
    true,
    false,
  ]);
});

it("backs off in an outage and comes back after it", () => {
  const shares = simulate(90, () => elapsed() < 5000 || elapsed() > 65_000);
  expect(mean(shares.slice(15, 65))).toBeLessThanOrEqual(0.05);
  expect(mean(shares.slice(80))).toBeGreaterThanOrEqual(0.95);
});

it("refuses nothing when a tenth of the calls fail", () => {
  const random = seeded(2);
  expect(mean(simulate(60, () => random() >= 0.1))).toBe(1);
});

it.each([{ k: 0.5 }, { k: NaN }, { window: 0 }, { random: 1 }])("refuses %o", (options) => {
  expect(() => createAdaptiveThrottle(options as object)).toThrow(Object.keys(options)[0]);
});
