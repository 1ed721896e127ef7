import { warnOnce } from "../platform/warn";
import type { CoreRequest } from "./core-request";

/** Warns, if `request` is a write, that it is sent with other credentials than it was made with. */
export function warnOfNewCredentials(request: CoreRequest): void {
  try {
    if (process.env.NODE_ENV !== "production") {
      // After a 401, new credentials are what was asked for.
      if (request.kind !== "write" || request.state.attemptLog.lastFailure?.status === 401) return;
      warnOnce(
        "the credentials changed while a write was waiting, and it is sent with the new ones. " +
          "If the user has changed, that is the wrong user. Name the user with the scope option " +
          "or client.setScope(), so that such a write is aborted.",
      );
    }
  } catch {
    // There is no `process`.
  }
}

/** The same for a write that waits before it starts, if its owner has changed when it is sent. */
export function warnIfOwnerChanges(request: CoreRequest): void {
  try {
    if (process.env.NODE_ENV !== "production") {
      const { owner } = request;
      request.onSend = () => {
        if (request.owner !== owner) warnOfNewCredentials(request);
      };
    }
  } catch {
    // There is no `process`.
  }
}
