import { guard, isPromise, type Awaitable } from "../../platform/awaitable";
import { now } from "../../platform/time";
import type { Grant, LimitGate, LimitRules } from "../../storage/limits-port";
import { weightUsed } from "./ledger";
import { MemoryGate } from "./memory-limits";

/** Milliseconds after which a gate that has not answered counts as unreachable. */
const PATIENCE = 5000;
const SHORTEST_BACKOFF = 100;
const LONGEST_BACKOFF = 2000;

/** A gate's answer: leave to start, a wait, or 0 from a peek that would admit. */
type Answer = Grant | number;

interface Question {
  readonly weight: number;
  readonly isPeek: boolean;
  /** Room was made while it was under way, so a refusal may be out of date. */
  isOutdated: boolean;
}

function giveBack(answer: Answer | undefined): void {
  if (typeof answer !== "object") return;
  answer.refund();
  answer.release();
}

/**
 * Asks a gate for a limiter, one question at a time, and remembers a refusal so that the gate is
 * not asked again before its answer can differ. It never waits: it says when to come back.
 */
export class Admission {
  /** After `ask` gave nothing: when to ask again, unless `wake` is called first. */
  askAt = 0;
  /** After `ask` gave nothing: when the gate expects room, or `Infinity` if it named no time. */
  roomAt = Infinity;
  /** Why the gate counts as unreachable, while it does. */
  failure: { cause: unknown } | undefined;
  /** The question under way. */
  question: Question | undefined;
  private failures = 0;
  private refusedWeight = 0;
  private arrived: { question: Question; answer: Answer } | undefined;
  private stopWatching: (() => void) | undefined;
  /** The gate of an unshared limiter. For a shared one, a tally of its own starts. */
  private readonly local = new MemoryGate();

  constructor(
    readonly shared: LimitGate | undefined,
    private readonly wake: () => void,
  ) {}

  /** Leave to start a task of `weight` (for a peek, 0), or nothing if there is none yet. */
  ask(rules: LimitRules, weight: number, isPeek: boolean, time: number): Grant | 0 | undefined {
    const { arrived } = this;
    if (arrived?.question.weight === weight && arrived.question.isPeek === isPeek) {
      this.arrived = undefined;
      return arrived.answer && this.tally(arrived.answer as Grant, rules, weight);
    }
    this.dropUnused();
    if (time < this.askAt && (this.question || this.failure || weight === this.refusedWeight)) {
      return;
    }
    if (this.question) return this.fail(new Error("Headgate: the backend did not answer"));
    if (this.shared) return this.askShared(this.shared, rules, weight, isPeek);
    const answer = isPeek
      ? this.local.peek(rules, weight)
      : this.local.take(rules, weight, false, time);
    if (typeof answer === "number" && answer) return this.refuse(answer, rules, weight);
    this.askAt = 0;
    return answer as Grant | 0;
  }

  /** Counts a start that will not wait, not even for the gate's answer. */
  force(rules: LimitRules, weight: number): Grant {
    const { shared } = this;
    if (!shared) return this.local.take(rules, weight, true) as Grant;
    const answer = guard<Answer>(
      () => shared.take(rules, weight, true),
      () => Infinity,
    );
    const forward = (method: keyof Grant) => (): void => {
      const call = (grant: Answer): unknown => typeof grant === "object" && grant[method]();
      if (isPromise(answer)) void answer.then(call);
      else call(answer);
    };
    return this.tally({ release: forward("release"), refund: forward("refund") }, rules, weight);
  }

  /** Room may have been made, so the last refusal no longer stands. */
  expectRoom(): void {
    if (this.question) this.question.isOutdated = true;
    else if (!this.failure) this.askAt = 0;
  }

  /** Gives back leave that arrived after its task had left, and that no other task could use. */
  dropUnused(): void {
    const answer = this.arrived?.answer;
    this.arrived = undefined;
    giveBack(answer);
  }

  /** Nothing waits any more. */
  rest(): void {
    if (!this.stopWatching) return;
    this.stopWatching();
    this.stopWatching = undefined;
    // Unwatched, a release would go unseen.
    this.expectRoom();
  }

  /** Whether no past start counts against the limits kept here. */
  get isSpent(): boolean {
    return this.local.ledger.expires <= now();
  }

  used(rules: LimitRules): number {
    return weightUsed(this.local.ledger, rules, now());
  }

  private askShared(
    gate: LimitGate,
    rules: LimitRules,
    weight: number,
    isPeek: boolean,
  ): Grant | 0 | undefined {
    const question = (this.question = { weight, isPeek, isOutdated: false });
    const receive = (answer: Answer): void => {
      // It was given up on, and another question may be under way.
      if (this.question !== question) return giveBack(answer);
      this.question = this.failure = undefined;
      this.failures = this.askAt = 0;
      if (typeof answer === "object" || (isPeek && answer <= 0)) {
        this.arrived = { question, answer: isPeek ? 0 : answer };
      } else if (!question.isOutdated) {
        this.refuse(answer > 0 ? answer : 1, rules, weight);
      }
    };
    this.askAt = now() + PATIENCE;
    this.roomAt = Infinity;
    const done = guard(
      (): Awaitable<void> => {
        // Watching starts first, or a release just after a refusal would go unseen.
        this.stopWatching ??= gate.watch(() => {
          this.expectRoom();
          this.wake();
        });
        const answer = isPeek ? gate.peek(rules, weight) : gate.take(rules, weight);
        return isPromise<Answer>(answer) ? answer.then(receive) : receive(answer);
      },
      (cause) => void (this.question === question && this.fail(cause)),
    );
    if (isPromise(done)) void done.then(this.wake);
    else if (this.arrived) return this.ask(rules, weight, isPeek, 0);
  }

  private refuse(wait: number, rules: LimitRules, weight: number): undefined {
    const time = now();
    this.refusedWeight = weight;
    this.roomAt = time + wait;
    // A holder that dies announces nothing, so a shared slot is asked for again after a lease.
    this.askAt = this.shared && wait === Infinity ? time + rules.lease : this.roomAt;
  }

  private fail(cause: unknown): undefined {
    const backoff = Math.min(LONGEST_BACKOFF, SHORTEST_BACKOFF * 2 ** this.failures++);
    this.question = undefined;
    this.failure = { cause };
    this.roomAt = Infinity;
    this.askAt = now() + backoff * (0.5 + Math.random() / 2);
  }

  private tally(grant: Grant, rules: LimitRules, weight: number): Grant {
    if (!rules.rates.length) return grant;
    const own = this.local.take(rules, weight, true) as Grant;
    own.release();
    return {
      release: () => grant.release(),
      refund() {
        own.refund();
        grant.refund();
      },
    };
  }
}
