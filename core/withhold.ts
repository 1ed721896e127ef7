import type { Engine } from "./engine";
import type { CoreRequest } from "./request/request";
import type { Host } from "./types/plugin";
import type { Request } from "./types/request";

/**
 * Keeps the response to `request` out of the store, and drops the one that it supersedes. Those who
 * wait for it still get it. Call it from an `attempt` hook, or from a plugin of priority 0 or more.
 */
export function withhold(host: Host, request: Request): void {
  const { store } = host as Engine;
  const { entry, state } = request as CoreRequest;
  state.traffic.unstorable = true;
  if (!entry) return;
  const hadData = entry.status;
  const isEmptied = store.write(entry, undefined, state.traffic.sequence ?? store.tick());
  if (hadData && isEmptied) store.notify(entry);
}
