import { Registry } from "../../platform/registry";
import { now } from "../../platform/time";
import { Backpressure, MAX_PAUSES, type Refusal } from "./backpressure";
import { Bucket } from "./bucket";
import { BucketKeys, DEFAULT_BUCKET } from "./bucket-keys";
import type { Cost } from "./learn";
import type { OriginLimit } from "./origin-limit";
import type { OutageHold } from "./outage";
import { Probe } from "./probe";
import type { Shortage } from "./quotas";
import { isRefusal, type LimitReport } from "./report";
import type { Route } from "./route";
import { RouteHealth } from "./route-health";
import { Ticket } from "./ticket";
import { UnannouncedLimit } from "./unannounced-limit";
import { longerWait, Partition, WaitList, type Wait } from "./wait";
import { RESET_ROUNDING_MS } from "./window-quota";

/** How much a 503 that caused no pause counts toward its route being down. */
const IGNORED_REFUSAL_WEIGHT = 0.25;

/** Under a real limit, a call is often refused twice with successes in between. */
const MIN_REFUSALS_TO_BLAME = 2;

/** What a pacer needs to know of a call that has not started. */
export interface PlannedCall {
  readonly route?: Route | undefined;
  readonly cost?: Cost | undefined;
  /** From `nextSequence`, when the call was made. */
  readonly sequence: number;
}

/** What became of a refusal. */
export interface HandledRefusal {
  /** Milliseconds until the server will take the call, if it said so. */
  readonly wait: number | undefined;
  /** The pauses that it falls under. */
  readonly backpressure: Backpressure;
  /** Returns whether a repeat is worth queuing, and makes sure that it will wait. */
  prepareRepeat(): boolean;
}

/** Delays one user's calls according to what responses say: quotas, refusals and outages. */
export class Pacer {
  /** Where calls are queued. Once the server names buckets, they move on to those of their bucket. */
  readonly partition = new Partition();
  readonly backpressure = new Backpressure(new UnannouncedLimit());
  /** How many queued or running calls use this pacer. */
  callCount = 0;
  readonly #probe: Probe;
  readonly #bucketKeys = new BucketKeys();
  readonly #buckets = new Registry<Bucket>((bucket) => bucket.canEvict(now()));
  readonly #running = new Map<Ticket, Bucket>();
  readonly #waitList = new WaitList();
  #unavailableCount = 0;
  readonly #routes = new RouteHealth();

  /** Without `outage`, failures hold nothing, and the first call does not go alone. */
  constructor(
    readonly outage?: OutageHold,
    readonly origin?: OriginLimit,
  ) {
    this.#probe = new Probe(outage !== undefined);
  }

  /** Whether it is unused, and knows nothing that would still delay a call. */
  get canEvict(): boolean {
    const time = now();
    const isHeld = time < (this.outage?.heldUntil ?? 0);
    if (this.callCount || isHeld || !this.backpressure.isIdle(time)) return false;
    return [...this.#buckets.values()].every((bucket) => bucket.canEvict(time));
  }

  bucketFor(route: Route | undefined): Bucket {
    const key = this.#routes.isIsolated(route) ? route!.template : this.#bucketKeys.find(route);
    return this.#buckets.getOrCreate(key, () => new Bucket(key !== DEFAULT_BUCKET));
  }

  partitionFor(route: Route | undefined): Partition {
    const hasOwn = this.#bucketKeys.hasNames || this.#routes.isIsolated(route);
    return hasOwn ? this.bucketFor(route).partition : this.partition;
  }

  /** Why `call` cannot start yet, if it cannot. Its partition is unblocked when that may change. */
  getWait(call: PlannedCall, time: number): Wait | undefined {
    const { backpressure, origin, outage } = this;
    const bucket = this.bucketFor(call.route);
    const partition = this.partitionFor(call.route);
    const abandoned = [backpressure, bucket.backpressure].find((each) => each.hasAbandoned(call));
    if (abandoned) {
      const delay = abandoned.isRefusalFinal ? Infinity : abandoned.pausedUntil - time;
      return { reason: "rate-limited", delay, isHopeless: true };
    }

    const userWait = longerWait(backpressure.getWait(time), this.#probe.getWait(time));
    const originWait = origin?.backpressure.getWait(time);
    const outageWait = outage?.getWait(time);
    if (userWait || partition === this.partition) this.#waitList.add(partition);
    if (originWait) origin!.waitList.add(partition);
    if (outageWait) outage!.waitList.add(partition);
    return [userWait, originWait, outageWait].reduce(longerWait, bucket.getWait(call.cost, time));
  }

  /** Has `partition` unblocked at the next change. */
  watch(partition: Partition): void {
    this.#waitList.add(partition);
  }

  /** Counts a call as in flight. */
  start({ route, cost }: Omit<PlannedCall, "sequence">, time: number): Ticket {
    const ticket = new Ticket(time, route, cost);
    const bucket = this.bucketFor(route);
    this.#running.set(ticket, bucket);
    bucket.start(ticket, time);
    this.#probe.start(ticket);
    this.backpressure.start(ticket);
    this.origin?.backpressure.start(ticket);
    this.outage?.start(time);
    return ticket;
  }

  /** Applies the response to the call of `ticket`. */
  learn(ticket: Ticket, report: LimitReport, time: number): HandledRefusal | undefined {
    const { outcome } = report;
    this.#checkRoute(ticket, report);
    const bucket = this.#assignBucket(ticket, report, time);
    const isRefused = isRefusal(report);
    ticket.isAnswered = true;
    ticket.isCounted = !isRefused;
    const mayBeQuota = isRefused && report.appliesTo !== "all";
    const shortage = mayBeQuota ? bucket.quotas.blame(ticket, report, time) : undefined;
    bucket.quotas.learn(ticket, report, time);
    if (outcome !== "unknown") {
      this.#probe.answer(ticket);
      bucket.probe.answer(ticket);
    }
    if (outcome === "accepted") this.outage?.recordSuccess();
    if (outcome === "failed" || outcome === "unavailable") this.outage?.recordFailure(time);
    if (outcome === "accepted" || outcome === "failed") this.#answer(ticket, bucket, report, time);
    const refusal = isRefused ? this.#refuse(ticket, bucket, report, shortage, time) : undefined;
    bucket.partition.unblock?.();
    this.unblock();
    return refusal;
  }

  /** Ends the call of `ticket`. Without `wasSent`, it never reached the network. */
  finish(ticket: Ticket, wasSent: boolean, time: number): void {
    const bucket = this.#running.get(ticket);
    if (!bucket) return;
    this.#running.delete(ticket);
    ticket.endedAt = time;
    if (!wasSent) ticket.isCounted = false;
    bucket.finish(ticket, !wasSent, time);
    this.#probe.finish(ticket);
    this.backpressure.finish(ticket, time);
    this.origin?.backpressure.finish(ticket, time);
    this.unblock();
  }

  /** Whether a 503 for `route` would be taken for a limit, rather than for an outage. */
  mayBeLimited(route: Route | undefined): boolean {
    if (this.backpressure.mayBeFull) return true;
    // A lone call to a route that has never worked shows no limit.
    const isLoneFailure = route && this.callCount <= 1 && !this.#routes.of(route).hasSucceeded;
    return this.backpressure.hasSucceeded && !this.#isDown(route) && !isLoneFailure;
  }

  /**
   * Whether a refusal that names no wait is down to the call itself, since later calls have succeeded.
   * What its earlier refusals taught is then forgotten.
   * @param earlier Its attempts before this one.
   */
  blameCall(route: Route | undefined, earlier: readonly Ticket[]): boolean {
    const { backpressure } = this;
    if (earlier.length < MIN_REFUSALS_TO_BLAME || this.#routes.isIsolated(route)) return false;
    if (backpressure.lastAccepted < earlier.at(-1)!.sequence) return false;
    backpressure.disregard(earlier);
    return true;
  }

  unblock(): void {
    this.#waitList.unblockAll();
    this.origin?.waitList.unblockAll();
  }

  #isDown(route: Route | undefined): boolean {
    const routePauses = route && this.#routes.of(route).pauseCount;
    return Math.max(this.backpressure.pauseCount, routePauses ?? 0) >= MAX_PAUSES;
  }

  /** Gives a route that has only ever been refused a bucket to itself, while others work. */
  #checkRoute(ticket: Ticket, { outcome, wait, quotas, isFinal }: LimitReport): void {
    const { backpressure } = this;
    const { route } = ticket;
    const isUnexplained =
      outcome === "rate-limited" && wait === undefined && !quotas.length && !isFinal;
    if (!route || !isUnexplained || !backpressure.startsNewPause(ticket) || backpressure.mayBeFull)
      return;
    if (!this.#routes.recordRefusal(route, ticket, backpressure.lastAccepted)) return;
    backpressure.disregard(this.#routes.of(route).refused);
  }

  /** The bucket that the response shows the call to be in. Calls that were guessed wrong are moved. */
  #assignBucket(ticket: Ticket, report: LimitReport, time: number): Bucket {
    const { route } = ticket;
    // An error page from a gateway names no bucket, though its route has one.
    const tellsBucket = report.bucket !== undefined || report.outcome === "accepted";
    if (route && tellsBucket) this.#bucketKeys.record(route, report.bucket);
    const bucket = this.bucketFor(route);
    if (route) bucket.name = report.bucket?.name ?? bucket.name;
    if ((this.#running.get(ticket) ?? bucket) === bucket) return bucket;
    for (const [each, guessed] of this.#running) {
      const actual = this.bucketFor(each.route);
      if (actual === guessed || each.isAnswered) continue;
      guessed.finish(each, true, time);
      actual.start(each, time);
      this.#running.set(each, actual);
    }
    return bucket;
  }

  #answer(ticket: Ticket, bucket: Bucket, { outcome }: LimitReport, time: number): void {
    const isAccepted = outcome === "accepted";
    this.backpressure.answer(ticket, isAccepted, time);
    bucket.backpressure.answer(ticket, isAccepted, time);
    this.origin?.answer(this.backpressure, ticket, isAccepted, time);
    if (isAccepted && ticket.route) this.#routes.recordSuccess(ticket.route);
  }

  #refuse(
    ticket: Ticket,
    bucket: Bucket,
    report: LimitReport,
    shortage: Shortage | undefined,
    time: number,
  ): HandledRefusal {
    const wait = report.wait ?? shortage?.wait;
    const isForBucket =
      shortage !== undefined ||
      report.appliesTo === "bucket" ||
      this.#routes.isIsolated(ticket.route);
    const backpressure = isForBucket ? bucket.backpressure : this.backpressure;
    const refusal: Refusal = {
      wait,
      grace: report.wait === undefined && shortage ? RESET_ROUNDING_MS : 0,
      slowsDown: !shortage && !report.isFinal,
      pauses: this.#choosePauses(report),
    };
    if (shortage && wait !== undefined) bucket.quotas.overrideResets(time + wait);
    const isBare503 = report.outcome === "unavailable" && wait === undefined && !isForBucket;
    if (isBare503) return this.#refuseUnavailable(ticket, refusal, report, time);

    backpressure.refuse(ticket, refusal, time);
    if (refusal.slowsDown && !isForBucket) this.origin?.refuse(this.backpressure, ticket, time);
    if (backpressure.hasGivenUp) {
      backpressure.abandonWaitingCalls(Boolean(report.isFinal));
      for (const each of this.#buckets.values()) each.partition.unblock?.();
    }
    return { wait, backpressure, prepareRepeat: () => !backpressure.hasGivenUp && !report.isFinal };
  }

  /** A 503 counts as a limit for five pauses. After those, it is left to the outage hold. */
  #refuseUnavailable(
    ticket: Ticket,
    refusal: Refusal,
    { isFinal }: LimitReport,
    time: number,
  ): HandledRefusal {
    const { backpressure } = this;
    const { route } = ticket;
    const isDown = this.#isDown(route);
    const pause = (): void => {
      const startsNewPause = backpressure.startsNewPause(ticket);
      backpressure.refuse(ticket, refusal, time);
      if (route && startsNewPause && !backpressure.mayBeFull) {
        this.#routes.of(route).pauseCount +=
          backpressure.pausedUntil > time ? 1 : IGNORED_REFUSAL_WEIGHT;
      }
      this.origin?.refuse(this.backpressure, ticket, time);
    };
    if (backpressure.pauseCount >= MAX_PAUSES) backpressure.forgetLimit();
    // Without an outage hold, nothing else would stop a run of them before the first success.
    const isRun = !this.outage && !isDown && ++this.#unavailableCount > 1;
    const isFirst =
      route && backpressure.hasSucceeded && !isDown && !this.#routes.of(route).pauseCount;
    const isPaused = this.mayBeLimited(route) || isRun || isFirst;
    if (isPaused) pause();
    const prepareRepeat = (): boolean => {
      if (isDown || isFinal) return false;
      // There is no pace to slow down from, but a repeat must not follow at once.
      if (!isPaused) pause();
      return true;
    };
    return { wait: undefined, backpressure, prepareRepeat };
  }

  #choosePauses({ outcome, isFinal }: LimitReport): Refusal["pauses"] {
    const { hasSucceeded } = this.backpressure;
    if (isFinal) return "flat";
    if (outcome === "unavailable") return hasSucceeded ? "maybeOutage" : "flat";
    return hasSucceeded ? "limit" : "maybeOutage";
  }
}
