import { computed, untracked, type Signal } from "@angular/core";
import { getActiveConsumer } from "@angular/core/primitives/signals";
import type { AnyClient, AnySchema, AnySelector, Host, Request, SelectorApi } from "headgate";
import { guard, outgoingHeaders } from "headgate/kit";

/** What is known of one client's credentials. */
interface OwnerTracking {
  owner: string;
  hasScope: boolean;
  credentials?: Signal<unknown> | undefined;
}

const trackings = /* @__PURE__ */ new WeakMap<Host, OwnerTracking>();

const selectorFor =
  (path: string): AnySelector =>
  (api: SelectorApi<AnySchema, unknown, never>) =>
    api(path).GET();

/** A signal that makes the client ask for its credentials whenever a signal behind them changes. */
function trackCredentials(host: Host, { path, options: { context } }: Request): Signal<unknown> {
  // With an `authorization` of its own, it never waits for a token refresh.
  const options = { context, headers: { authorization: undefined } };
  return computed(() => {
    // An effect would be too late for a read in the same tick, and a token loader may set signals.
    getActiveConsumer()!.consumerAllowSignalWrites = true;
    const request = untracked(() => host.build(selectorFor(path), options));
    // A call that is really made reports what they throw.
    void guard<unknown>(
      () => outgoingHeaders(host, request),
      () => undefined,
    );
    return {};
  });
}

/** Whether the client has anything that a change of user could make wrong. */
function isInUse({ store, running }: Host): boolean {
  for (const entry of store.entries()) {
    if (entry.hasData) return true;
  }
  return running.size > 0;
}

/** The client's owner now. It reads the signals that `scope`, `headers` and `token` read. */
export function readOwner({ host }: AnyClient, selector: unknown): string {
  const owner = host.owner();
  let tracking = trackings.get(host);
  if (tracking?.owner !== owner) {
    tracking = { ...tracking, owner, hasScope: host.build(selectorFor("")).scope !== undefined };
    trackings.set(host, tracking);
  }
  if (tracking.hasScope || !(tracking.credentials || isInUse(host))) return owner;
  tracking.credentials ??= trackCredentials(
    host,
    untracked(() => host.build((selector as AnySelector | undefined) ?? selectorFor(""))),
  );
  tracking.credentials();
  return host.owner();
}
