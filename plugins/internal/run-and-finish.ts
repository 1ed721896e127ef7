import type { Next, Request, Result } from "headgate";
import { after, type Awaitable } from "headgate/kit";

/** Passes `request` on, and calls `finish` when it is aborted and when it ends. Both may happen. */
export function runAndFinish(
  request: Request,
  next: Next,
  finish: (succeeded: boolean) => void,
): Awaitable<Result> {
  // An aborted call resolves at once, without waiting for the chain to unwind.
  request.onChange(() => {
    if (request.aborted) finish(false);
  });
  return after(next(request), (result) => {
    finish(result.ok);
    return result;
  });
}
