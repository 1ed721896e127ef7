import { PROBE_INTERVAL_MS } from "./probe";
import { waitFor, WaitList, type Wait } from "./wait";

/** This many overload failures in a row count as an outage. */
const OUTAGE_THRESHOLD = 5;
/** How long an outage may hold calls back. */
const MAX_HOLD_MS = 30_000;

/** Holds calls back while a server fails, and lets one through each second. */
export class OutageHold {
  readonly waitList = new WaitList();
  heldUntil = 0;
  #consecutiveFailures = 0;
  #lastProbeAt = 0;

  getWait(time: number): Wait | undefined {
    if (time >= this.heldUntil) return undefined;
    return waitFor(
      "outage",
      Math.min(this.#lastProbeAt + PROBE_INTERVAL_MS, this.heldUntil) - time,
    );
  }

  start(time: number): void {
    this.#lastProbeAt = time;
  }

  recordFailure(time: number): void {
    this.#consecutiveFailures++;
    // Only a success resets the count, so an outage that outlasts its hold is not held again.
    if (this.#consecutiveFailures !== OUTAGE_THRESHOLD) return;
    this.#lastProbeAt = time;
    this.heldUntil = time + MAX_HOLD_MS;
  }

  recordSuccess(): void {
    this.#consecutiveFailures = 0;
    this.heldUntil = 0;
    this.waitList.unblockAll();
  }
}
