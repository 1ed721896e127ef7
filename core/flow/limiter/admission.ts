import { guard, isPromise, type Awaitable } from "../../platform/awaitable";
import { backoff } from "../../platform/backoff";
import { now, startTimer } from "../../platform/time";
import type { Grant, LimitGate, LimitRules } from "../../storage/limits-port";
import { MemoryGate } from "../../storage/memory/limits";
import { weightUsed } from "../../storage/rate-history";

/** A shared gate that takes longer than this to reply counts as unreachable. */
const GATE_TIMEOUT_MS = 5000;
const MIN_BACKOFF_MS = 100;
const MAX_BACKOFF_MS = 2000;

/** A grant, the milliseconds to wait, or 0 from a peek that would admit the task. */
type GateReply = Grant | number;

/** One `take` or `peek` sent to a shared gate. */
interface GateRequest {
  readonly weight: number;
  readonly isPeek: boolean;
  /** Capacity was freed while it was in flight, so a refusal may be out of date. */
  isOutdated: boolean;
}

function isGrant(reply: GateReply | undefined): reply is Grant {
  return typeof reply === "object";
}

function cancelGrant(reply: GateReply | undefined): void {
  if (!isGrant(reply)) return;
  reply.refund();
  reply.release();
}

/**
 * Gets a limiter permission to start tasks, from an in-memory gate or from a backend's shared gate.
 * It sends one request at a time, and caches a refusal until the reply could be different.
 *
 * It never blocks. When it has no grant, the limiter calls again at `retryAt` or after `onChange`.
 */
export class Admission {
  /** When to call `tryAdmit` again after it returned `undefined`. */
  retryAt = 0;
  /** When the gate expects to have capacity, or `Infinity` if it did not say. */
  availableAt = Infinity;
  /** Set while the shared gate is unreachable. */
  failure: { cause: unknown } | undefined;
  /** The request in flight to the shared gate. */
  pendingRequest: GateRequest | undefined;
  #failureCount = 0;
  #refusedWeight = 0;
  /** A positive reply from the shared gate, kept for the next `tryAdmit`. */
  #unclaimed: { request: GateRequest; reply: GateReply } | undefined;
  #unwatch: (() => void) | undefined;
  #cancelTimeout: (() => void) | undefined;
  /** The gate of an unshared limiter. A shared limiter uses it only to count its own starts. */
  readonly #localGate = new MemoryGate();

  /**
   * @param onChange Called when the shared gate has replied, or may have capacity again.
   * @param onFailure Called each time that the shared gate fails, or does not answer in time.
   */
  constructor(
    readonly sharedGate: LimitGate | undefined,
    private readonly onChange: () => void,
    private readonly onFailure: (cause: unknown) => void,
  ) {}

  /** Whether no past start still counts against the local limits. */
  get canEvict(): boolean {
    return this.#localGate.history.expires <= now();
  }

  /** The weight that this limiter's own starts use of its first rate. */
  weightUsed(rules: LimitRules): number {
    return weightUsed(this.#localGate.history, rules, now());
  }

  /** Whether the gate has refused `weight`, and would still. */
  isRefusing(weight: number, time: number): boolean {
    return !this.pendingRequest && weight === this.#refusedWeight && time < this.retryAt;
  }

  /** Returns a grant (for a peek, 0) if a task of `weight` may start now, and else `undefined`. */
  tryAdmit(
    rules: LimitRules,
    weight: number,
    isPeek: boolean,
    time: number,
  ): Grant | 0 | undefined {
    const unclaimed = this.#unclaimed;
    if (unclaimed?.request.weight === weight && unclaimed.request.isPeek === isPeek) {
      this.#unclaimed = undefined;
      return isGrant(unclaimed.reply) ? this.#countLocally(unclaimed.reply, rules, weight) : 0;
    }
    this.cancelUnclaimedGrant();
    // A refusal says nothing about a task of another weight.
    const mustWait = this.pendingRequest || this.failure || weight === this.#refusedWeight;
    if (mustWait && time < this.retryAt) return undefined;
    if (this.pendingRequest) {
      this.#recordTimeout();
      return undefined;
    }
    if (this.sharedGate) return this.#askSharedGate(this.sharedGate, rules, weight, isPeek);
    return this.#askLocalGate(rules, weight, isPeek, time);
  }

  /** Admits a task regardless of the limits, without waiting for the shared gate's reply. */
  force(rules: LimitRules, weight: number): Grant {
    const { sharedGate } = this;
    if (!sharedGate) return this.#localGate.take(rules, weight, true) as Grant;
    const reply = guard<GateReply>(
      () => sharedGate.take(rules, weight, true),
      () => Infinity,
    );
    const callWhenGranted = (method: keyof Grant): void => {
      const call = (settled: GateReply): void => {
        if (isGrant(settled)) settled[method]();
      };
      if (isPromise(reply)) void reply.then(call);
      else call(reply);
    };
    const grant: Grant = {
      release: () => callWhenGranted("release"),
      refund: () => callWhenGranted("refund"),
    };
    return this.#countLocally(grant, rules, weight);
  }

  /** Call it when capacity may have been freed, so that the gate is asked again. */
  invalidateRefusal(): void {
    if (this.pendingRequest) this.pendingRequest.isOutdated = true;
    else if (!this.failure) this.retryAt = 0;
  }

  /** Gives back a grant that arrived after its task had left, and that no other task used. */
  cancelUnclaimedGrant(): void {
    const reply = this.#unclaimed?.reply;
    this.#unclaimed = undefined;
    cancelGrant(reply);
  }

  /** Stops watching the shared gate. Call it when nothing is waiting. */
  stopWatching(): void {
    if (!this.#unwatch) return;
    this.#unwatch();
    this.#unwatch = undefined;
    // No `tryAdmit` will notice a timeout now, and tasks with a short `maxWait` would never learn of it.
    if (this.pendingRequest) {
      const onTimeout = (): void => {
        this.#recordTimeout();
        this.onChange();
      };
      this.#cancelTimeout ??= startTimer(onTimeout, this.retryAt - now(), true);
    }
    // Releases go unnoticed from now on, so the cached refusal cannot be trusted.
    this.invalidateRefusal();
  }

  #askLocalGate(
    rules: LimitRules,
    weight: number,
    isPeek: boolean,
    time: number,
  ): Grant | 0 | undefined {
    const reply = isPeek
      ? this.#localGate.peek(rules, weight)
      : this.#localGate.take(rules, weight, false, time);
    if (typeof reply === "number" && reply) {
      this.#recordRefusal(reply, rules, weight);
      return undefined;
    }
    this.retryAt = 0;
    return reply as Grant | 0;
  }

  #askSharedGate(
    gate: LimitGate,
    rules: LimitRules,
    weight: number,
    isPeek: boolean,
  ): Grant | 0 | undefined {
    const request: GateRequest = { weight, isPeek, isOutdated: false };
    this.pendingRequest = request;
    this.retryAt = now() + GATE_TIMEOUT_MS;
    this.availableAt = Infinity;
    const onReply = (reply: GateReply): void => this.#handleReply(request, reply, rules);
    const done = guard(
      (): Awaitable<void> => {
        // Watch before asking, or a release just after a refusal would be missed.
        this.#unwatch ??= gate.watch(() => {
          this.invalidateRefusal();
          this.onChange();
        });
        const reply = isPeek ? gate.peek(rules, weight) : gate.take(rules, weight);
        return isPromise<GateReply>(reply) ? reply.then(onReply) : onReply(reply);
      },
      (cause) => {
        if (this.pendingRequest === request) this.#recordFailure(cause);
      },
    );
    if (isPromise(done)) {
      void done.then(this.onChange);
      return undefined;
    }
    // The gate replied synchronously, so a grant can be claimed right away.
    return this.#unclaimed ? this.tryAdmit(rules, weight, isPeek, 0) : undefined;
  }

  #handleReply(request: GateRequest, reply: GateReply, rules: LimitRules): void {
    if (this.pendingRequest !== request) {
      // This request timed out, and another may be in flight.
      cancelGrant(reply);
      return;
    }
    this.#endRequest();
    this.failure = undefined;
    this.#failureCount = 0;
    this.retryAt = 0;
    if (isGrant(reply) || (request.isPeek && reply <= 0)) {
      this.#unclaimed = { request, reply: request.isPeek ? 0 : reply };
    } else if (!request.isOutdated) {
      this.#recordRefusal(reply > 0 ? reply : 1, rules, request.weight);
    }
  }

  #endRequest(): void {
    this.pendingRequest = undefined;
    this.#cancelTimeout?.();
    this.#cancelTimeout = undefined;
  }

  #recordRefusal(wait: number, rules: LimitRules, weight: number): void {
    const time = now();
    this.#refusedWeight = weight;
    this.availableAt = time + wait;
    // A process that dies sends no release, so ask for a shared slot again after one lease.
    this.retryAt = this.sharedGate && wait === Infinity ? time + rules.lease : this.availableAt;
  }

  #recordTimeout(): void {
    const message = `Headgate: the backend did not answer within ${GATE_TIMEOUT_MS} ms. Check that it is reachable.`;
    this.#recordFailure(new Error(message));
  }

  #recordFailure(cause: unknown): void {
    const jitter = 0.5 + Math.random() / 2;
    const delay = backoff(MIN_BACKOFF_MS, this.#failureCount, MAX_BACKOFF_MS) * jitter;
    this.#failureCount++;
    this.#endRequest();
    this.failure = { cause };
    this.availableAt = Infinity;
    this.retryAt = now() + delay;
    // Later, since a listener may change the queue that is being processed.
    queueMicrotask(() => this.onFailure(cause));
  }

  /** Records a shared grant in the local history too, which is where `state.used` comes from. */
  #countLocally(grant: Grant, rules: LimitRules, weight: number): Grant {
    if (!rules.rates.length) return grant;
    const localGrant = this.#localGate.take(rules, weight, true) as Grant;
    localGrant.release();
    return {
      release: () => grant.release(),
      refund() {
        localGrant.refund();
        grant.refund();
      },
    };
  }
}
