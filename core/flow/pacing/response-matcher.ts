import { now } from "../../platform/time";
import type { Cost } from "./learn";
import { PacedCall } from "./paced-call";
import type { Pacer } from "./pacer";
import { isRefusal, type LimitReport } from "./report";
import type { PacerSharing } from "./sharing/pacer-sharing";
import { Ticket } from "./ticket";
import type { Wait, WaitReason } from "./wait";

/** The `sequence` of calls that a pacer must never give up on: a limiter's tasks may be anything. */
const NEVER_ABANDONED = Infinity;
/** For how long after a task, and for how many tasks, a response is still expected. */
const LEARN_DELAY_MS = 100;
const MAX_ENDED = 1000;

/**
 * Paces all the tasks of a limiter by what `limiter.learn` is told. It cannot know which task a
 * response belongs to, so it guesses. `learn` may be called inside a task, after it, or not at all.
 */
export class ResponseMatcher {
  /** The call of the task that will start next. */
  #next: PacedCall | undefined;
  /** Running calls without a response, and with one. */
  readonly #unanswered: PacedCall[] = [];
  readonly #answered: PacedCall[] = [];
  /** Calls that have ended, and whose response may still come. */
  readonly #ended: PacedCall[] = [];
  /** Tasks that ended before the first `learn`, and until when their responses may still come. */
  readonly #earlier: { count: number; until: number };

  /** The last argument counts the tasks that have started already. */
  constructor(
    private readonly pacer: Pacer,
    private readonly sharing: PacerSharing | undefined,
    { running, finishedCount }: { running: number; finishedCount: number },
  ) {
    this.#earlier = { count: finishedCount, until: now() + LEARN_DELAY_MS };
    for (let count = 0; count < running; count++) this.start(undefined, now());
  }

  /** Why the next task last had to wait. */
  get waitReason(): WaitReason | undefined {
    return this.#next?.waitReason;
  }

  /** The wait of a task of `cost`, without preparing to start it. */
  peek(cost: Cost | undefined, time: number): Wait | undefined {
    this.#assumeAccepted(time);
    return this.pacer.getWait({ cost, sequence: NEVER_ABANDONED }, time);
  }

  getWait(cost: Cost | undefined, time: number): Wait | undefined {
    this.#assumeAccepted(time);
    return this.#prepare(cost).getWait(time);
  }

  /** What a task is expected to spend of `unit`. */
  costOf(cost: Cost | undefined, unit: string): number {
    return this.pacer.bucketFor(undefined).quotas.costOf(cost, unit);
  }

  /** Call it when no task is queued. */
  cancelNext(): void {
    this.#next?.end();
    this.#next = undefined;
  }

  start(cost: Cost | undefined, time: number): void {
    const call = this.#prepare(cost);
    this.#next = undefined;
    call.start(time).isGuessed = true;
    this.#unanswered.push(call);
  }

  learn(report: LimitReport): void {
    // A refusal is usually quicker than a success, so it is taken for the latest call's.
    const take = isRefusal(report) ? "pop" : "shift";
    const isEarlier = this.#earlier.count > 0 && now() <= this.#earlier.until;
    if (isEarlier) this.#earlier.count--;
    let call = isEarlier ? undefined : this.#ended.shift();
    if (!call && !isEarlier && this.#unanswered.length) {
      call = this.#unanswered[take]()!;
      this.#answered.push(call);
    }
    if (call) {
      call.learn(report);
      return;
    }
    const ticket = Object.assign(new Ticket(now()), { isGuessed: true });
    if (this.sharing) this.sharing.learn(ticket, report);
    else this.pacer.learn(ticket, report, now());
  }

  finish(): void {
    const answered = this.#answered.shift();
    const call = answered ?? this.#unanswered.shift()!;
    call.end(true);
    if (answered) return;
    this.pacer.bucketFor(undefined).quotas.chargeUnanswered(call.ticket!);
    this.#ended.push(call);
  }

  #prepare(cost: Cost | undefined): PacedCall {
    if (this.#next?.cost !== cost) this.cancelNext();
    this.#next ??= new PacedCall(this.pacer, this.sharing, undefined, cost, NEVER_ABANDONED);
    return this.#next;
  }

  /** Some programs report only refusals. A task that ended a while ago without one has succeeded. */
  #assumeAccepted(time: number): void {
    const ended = this.#ended;
    const isOverdue = ({ ticket }: PacedCall): boolean => time - ticket!.endedAt > LEARN_DELAY_MS;
    while (ended[0] && (ended.length > MAX_ENDED || isOverdue(ended[0]))) {
      ended.shift()!.learn({ outcome: "accepted", quotas: [] });
    }
  }
}
