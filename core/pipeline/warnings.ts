import type { CoreRequest } from "./core-request";

// Each warning is a function whose whole body has this form:
//
//   try { if (process.env.NODE_ENV !== "production") … } catch {}
//
// A production build replaces the variable, and then drops the empty function and its calls. The
// `try` is for pages that have neither a bundler nor a `process`. Node reads the variable slowly, so
// keep the calls off the path that every request takes.

const warned = /* @__PURE__ */ new Set<string>();

function warnOnce(message: string): void {
  if (warned.has(message)) return;
  warned.add(message);
  console.warn(`Headgate: ${message}`);
}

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
