import type { AnySelector, SelectorApi } from "../call/api";
import type { AnyClient } from "../client/client";
import { outgoingHeaders } from "../client/outgoing-headers";
import type { Host } from "../pipeline/plugin";
import { guard } from "../platform/awaitable";
import type { AnySchema } from "../schema/schema";

/** What a framework with signals does for `createOwnerReader`. */
export interface OwnerTracker {
  untracked<Value>(work: () => Value): Value;
  /** Gives a function to call while tracking. For its callers, `work` runs again when a signal that it read changes. */
  keepCurrent(work: () => void): () => unknown;
}

/** Gives the client's owner now, and reads the signals that `scope`, `headers` and `token` read. */
export type OwnerReader = (client: AnyClient, selector: unknown) => string;

/** What is known of one client's credentials. */
interface OwnerTracking {
  owner: string;
  hasScope: boolean;
  trackCredentials?: (() => unknown) | undefined;
}

const selectorFor =
  (path: string): AnySelector =>
  (api: SelectorApi<AnySchema, unknown, never>) =>
    api(path).GET();

/** Whether the client has anything that a change of user could make wrong. */
function isInUse({ store, running }: Host): boolean {
  for (const entry of store.entries()) {
    if (entry.hasData) return true;
  }
  return running.size > 0;
}

/** Makes the function by which one framework's readers follow the user. */
export function createOwnerReader({ untracked, keepCurrent }: OwnerTracker): OwnerReader {
  const trackings = new WeakMap<Host, OwnerTracking>();

  /** Makes the client ask for its credentials whenever a signal behind them changes. */
  function watchCredentials(host: Host, selector: AnySelector): () => unknown {
    const { path, options: given } = untracked(() => host.build(selector));
    // With an `authorization` of its own, it never waits for a token refresh.
    const options = { context: given.context, headers: { authorization: undefined } };
    return keepCurrent(() => {
      const request = untracked(() => host.build(selectorFor(path), options));
      // A call that is really made reports what they throw.
      void guard<unknown>(
        () => outgoingHeaders(host, request),
        () => undefined,
      );
    });
  }

  return ({ host }, selector) => {
    const owner = host.owner();
    let tracking = trackings.get(host);
    if (tracking?.owner !== owner) {
      tracking = { ...tracking, owner, hasScope: host.build(selectorFor("")).scope !== undefined };
      trackings.set(host, tracking);
    }
    if (tracking.hasScope || !(tracking.trackCredentials || isInUse(host))) return owner;
    tracking.trackCredentials ??= watchCredentials(
      host,
      (selector as AnySelector | undefined) ?? selectorFor(""),
    );
    tracking.trackCredentials();
    return host.owner();
  };
}
