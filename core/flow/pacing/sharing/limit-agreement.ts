import type { Backpressure } from "../backpressure";
import type { LimitSnapshot } from "../limit-snapshot";
import type { LimitView } from "./formats";

/** A process that has seen this share of the calls that another has seen knows as much. */
const PEER_SHARE = 0.95;
/** How many more calls may start while a message is on its way. */
const CALLS_IN_TRANSIT = 2;
/** Rates that differ by less than this share are the same. */
const RATE_TOLERANCE = 0.02;
/** A view that comes this soon after a refusal may have been sent before it. */
const STALE_VIEW_MS = 50;
/** The pauses of two processes for one refusal end within this of each other. */
const PAUSE_SKEW_MS = 100;
const MIN_CORRECTION_GAP_MS = 250;
/** After a pause, how long a process that knows less waits to hear from one that knows more. */
const DEFERENCE_MS = 25;

/** Whether a process that has seen `seen` calls knows as much as one that has seen `other`. */
function isPeer(seen: number, other: number): boolean {
  return seen + CALLS_IN_TRANSIT >= other * PEER_SHARE;
}

function isSameLimit(a: LimitSnapshot, b: LimitSnapshot): boolean {
  const isNear = (x = 0, y = 0): boolean => x === y || Math.abs(x / y - 1) < RATE_TOLERANCE;
  return (
    isNear(a.rate?.rate, b.rate?.rate) &&
    isNear(a.rate?.ceiling, b.rate?.ceiling) &&
    isNear(a.window?.length, b.window?.length) &&
    a.window?.size === b.window?.size &&
    a.concurrency?.provenLimit === b.concurrency?.provenLimit &&
    a.concurrency?.isTrying === b.concurrency?.isTrying
  );
}

/**
 * Keeps processes to one estimate of an unannounced limit. Left alone they drift apart, since each
 * times the same calls a little differently, and one that joined late has missed some. The fastest
 * would then cause refusals, and the others would slow down for them.
 */
export class LimitAgreement {
  /** How many calls this process has seen start since it began to listen. */
  seen = 0;
  #refusedAt = -Infinity;
  /** How many calls fewer it has seen than the process that has seen most. */
  #missed = 0;
  /** Set from a refusal until another process's view has come. It runs from the end of the pause. */
  #deferring: { until?: number } | undefined;
  /** Whether a process that knows less has been heard from. It needs a view after each pause. */
  #hasNewcomer = false;
  /** Others have gone on during its pause, so what it learns from that pause is wrong. */
  #isOutOfStep = false;
  #owesView = false;
  #correctedAt = -Infinity;

  constructor(private readonly backpressure: Backpressure) {}

  /** This process has begun to listen. */
  restart(): void {
    this.seen = 0;
    this.#missed = 0;
    this.#hasNewcomer = false;
  }

  recordRefusal(time: number): void {
    this.#refusedAt = time;
    const knowsLess = !isPeer(this.seen, this.seen + this.#missed);
    this.#deferring = knowsLess ? {} : undefined;
    this.#owesView = this.#hasNewcomer && !knowsLess;
  }

  /** Another process has seen `seen` calls. */
  compare(seen: number): void {
    this.#missed = Math.max(this.#missed, seen - this.seen);
    this.#hasNewcomer ||= !isPeer(seen, this.seen);
    // It may have joined during a pause.
    if (!this.backpressure.limit?.snapshot()) this.recordRefusal(this.#refusedAt);
  }

  /** The view that newcomers wait for after a pause, once there is one. */
  takeOwedView(time: number): LimitView | undefined {
    const view = this.#owesView ? this.getView(time) : undefined;
    if (view) this.#owesView = false;
    return view;
  }

  /** Milliseconds for which this process should start no call on its own estimate. */
  deferFor(time: number): number {
    if (!this.#deferring || !this.getView(time)) return 0;
    this.#deferring.until ??= time + DEFERENCE_MS;
    return this.#deferring.until - time;
  }

  /** This process's view, unless a refusal is about to change it. */
  getView(time: number): LimitView | undefined {
    // A limit is adjusted only when it is asked for a wait, and this process may have no call to ask.
    this.backpressure.getWait(time);
    const limit = this.backpressure.limit?.snapshot();
    return limit && { ...limit, seen: this.#isOutOfStep ? 0 : this.seen };
  }

  /** Adopts another process's view, unless that one knows less. Then it returns a view to send back. */
  reconcile(view: LimitView, time: number): LimitView | undefined {
    const own = this.getView(time);
    this.compare(view.seen);
    if (time - this.#refusedAt < STALE_VIEW_MS) return undefined;
    if (!own) {
      const isPaused = this.backpressure.pausedUntil - time > PAUSE_SKEW_MS;
      if (isPaused && view.seen && isPeer(view.seen, this.seen)) {
        this.#isOutOfStep = true;
        this.#deferring = {};
      }
      return undefined;
    }
    const isSame = isSameLimit(own, view);
    if (isPeer(view.seen, own.seen)) {
      this.#isOutOfStep = false;
      if (!isSame) this.backpressure.limit!.adopt(view, time);
      this.#deferring = undefined;
      return undefined;
    }
    if (isSame || time - this.#correctedAt < MIN_CORRECTION_GAP_MS) return undefined;
    this.#correctedAt = time;
    return own;
  }
}
