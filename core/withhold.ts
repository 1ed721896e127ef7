import type { Engine } from "./engine";
import type { CoreRequest } from "./request/request";
import type { Host } from "./types/plugin";
import type { Request } from "./types/request";

/**
 * Keeps the response to `request` out of the store, and drops the one that it supersedes. Those who
 * wait for it still get it, and so do mounted readers. Call it from an `attempt` hook, or from a plugin of priority 0 or more.
 */
export function withhold(host: Host, request: Request): void {
  const { entry, state } = request as CoreRequest;
  const { traffic } = state;
  traffic.unstorable ??= "withheld";
  if (entry) (host as Engine).store.unstore(entry, traffic.sequence ?? Infinity);
}
