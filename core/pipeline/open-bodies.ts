import { now, startTimer } from "../platform/time";
import type { CallState, CoreRequest } from "./core-request";
import { DISPOSED, SESSION_ENDED } from "./lifetime";
import type { PipelineParts } from "./parts";
import type { Request } from "./request";

// A call for a stream settles at the headers, but its deadline, its user and its client still bound the body.

/** Ends a body. It may be called before the function that was given it has returned. */
type EndBody = (kind: "timeout" | "aborted", reason: string) => void;

const watchers = /* @__PURE__ */ new WeakMap<CallState, (end: EndBody) => () => void>();

/** Notes, as a call for a stream begins, what is to end its body. */
export function expectOpenBody(request: CoreRequest, parts: PipelineParts): void {
  const { session } = request;
  const { deadline = Infinity } = request.options;
  const dueAt = now() + deadline;
  watchers.set(request.state, (end) => {
    const checkUser = (): void => {
      if (parts.isDisposed()) end("aborted", DISPOSED);
      else if (parts.owners.session() !== session) end("aborted", SESSION_ENDED);
    };
    const onDeadline = (): void => end("timeout", `timed out after ${deadline} ms`);
    const cancelDeadline = startTimer(onDeadline, dueAt - now(), true);
    const stopListening = parts.active.onOwnerChange(checkUser);
    checkUser();
    return () => {
      cancelDeadline();
      stopListening();
    };
  });
}

/** Says that whoever made the call ends its body itself. */
export function takeOverBody(request: CoreRequest): void {
  watchers.delete(request.state);
}

/** Calls `end` at the call's deadline, or when its user or client has gone. Returns a function to stop. */
export function watchOpenBody(request: Request, end: EndBody): (() => void) | undefined {
  return watchers.get((request as CoreRequest).state)?.(end);
}
