import type { Engine } from "./engine";
import type { CoreRequest } from "../pipeline/core-request";
import type { Host } from "../pipeline/plugin";
import type { Request } from "../pipeline/request";

/**
 * Keeps the response to `request` out of the store, and drops the one that it supersedes. Those who
 * wait for it still get it, and so do mounted readers. Call it from an `attempt` hook, or from a
 * plugin of priority 0 or more.
 */
export function skipStore(host: Host, request: Request): void {
  for (const { entry, state } of (request as CoreRequest).withMembers()) {
    state.attemptLog.unstorable ??= "skip-store";
    if (entry) (host as Engine).store.unstore(entry, state.attemptLog.sequence ?? Infinity);
  }
}
