// What a plugin needs to turn a batch's result into those of its members.
import type { Result } from "../call/result";
import type { CoreRequest } from "./core-request";
import { untilAborted } from "./lifetime";
import type { Request } from "./request";

/** Settles as `result` does, or as soon as `member` aborts, while its batch goes on. */
export function waitAsMember(member: Request, result: Promise<Result>): Promise<Result> {
  return untilAborted(member as CoreRequest, result);
}

/** Has the store order a result with `headers` by the sending of the response that had `batchHeaders`. */
export function inheritOrder(member: Request, headers: Headers, batchHeaders: Headers): void {
  const { sequenceByHeaders } = (member as CoreRequest).state.attemptLog;
  const sequence = sequenceByHeaders?.get(batchHeaders);
  if (sequence !== undefined) sequenceByHeaders!.set(headers, sequence);
}

/**
 * Makes `members` one failed request to `onError`. Which of them reports it is not known yet, since a
 * cache may still answer some with stale data.
 */
export function shareErrorReport(members: Iterable<Request>): void {
  let isReported = false;
  for (const member of members) {
    Object.defineProperty((member as CoreRequest).state.attemptLog, "isErrorReported", {
      configurable: true,
      get: () => isReported,
      set(value: boolean) {
        isReported = value;
      },
    });
  }
}
