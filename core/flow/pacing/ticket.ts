import type { Cost } from "./learn";
import type { Route } from "./route";

let lastSequence = 0;

/** A number higher than all before it. It orders calls and attempts without a clock. */
export function nextSequence(): number {
  return ++lastSequence;
}

/** The last number that `nextSequence` gave. */
export function currentSequence(): number {
  return lastSequence;
}

/** The record of one attempt, from when it is let through. Times are readings of `now`. */
export class Ticket {
  readonly sequence = nextSequence();
  /** Whether it used any of the server's capacity. It did, unless it was refused or never sent. */
  isCounted = true;
  isAnswered = false;
  /** It was refused for what it asked, not for its pace. */
  isOwnFault = false;
  endedAt = Infinity;
  /** Its number among the calls of its bucket, from 1. */
  number = 0;
  /** Its response was matched to it by a guess, as `limiter.learn` must. */
  isGuessed = false;

  constructor(
    readonly startedAt: number,
    readonly route?: Route,
    readonly cost?: Cost,
  ) {}
}
