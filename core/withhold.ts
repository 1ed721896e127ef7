import type { CoreRequest } from "./request/request";
import type { CoreEntry } from "./store";
import type { Host } from "./types/plugin";
import type { Request } from "./types/request";

/**
 * Keeps the response to `request` out of the store, and drops the one that it supersedes. Those who
 * wait for it still get it. Call it from an `attempt` hook, or from a plugin of priority 0 or more.
 */
export function withhold({ store }: Host, request: Request): void {
  const entry = request.entry as CoreEntry | undefined;
  (request as CoreRequest).state.traffic.unstorable = true;
  if (!entry?.status) return;
  entry.status = 0;
  entry.data = undefined;
  entry.headers = "[]";
  store.notify(entry);
}
