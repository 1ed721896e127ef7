import type { CoreRequest } from "./request/request";

// Each warning is a function whose whole body has this form:
//
//   try { if (process.env.NODE_ENV !== "production") … } catch {}
//
// A production build replaces the variable, and then drops the empty function and its calls. The
// `try` is for pages that have neither a bundler nor a `process`.

const given = /* @__PURE__ */ new Set<string>();

function warnOnce(message: string): void {
  if (given.has(message)) return;
  given.add(message);
  console.warn(`Headgate: ${message}`);
}

/** Warns if a write that has waited belongs to `owner` now, and did not when it was made. */
export function warnOfNewCredentials(
  request: CoreRequest,
  owner: string,
  at: "start" | "attempt",
): void {
  try {
    if (process.env.NODE_ENV !== "production") {
      // Only a queue's writes wait before they start.
      const hasWaited = at === "attempt" || !!request.deferRefetch;
      // After a 401, new credentials are what was asked for.
      const wasRefreshed = request.state.traffic.lastFailure?.status === 401;
      if (request.kind === "write" && hasWaited && !wasRefreshed && owner !== request.owner) {
        warnOnce(
          "the credentials changed while a write was waiting, and it is sent with the new ones. " +
            "If the user has changed, that is the wrong user. Name the user with the scope option " +
            "or client.setScope(), so that such a write is aborted.",
        );
      }
    }
  } catch {
    // There is no `process`.
  }
}
