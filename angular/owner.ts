import { computed, untracked, type Signal } from "@angular/core";
import type { AnyClient, AnySchema, AnySelector, Host, Request, SelectorApi } from "headgate";
import { guard, outgoingHeaders } from "headgate/kit";

const credentials = /* @__PURE__ */ new WeakMap<Host, Signal<unknown>>();

/** A signal that makes the client ask for its credentials whenever a signal behind them changes. */
function trackCredentials(host: Host, { path, options: { context } }: Request): Signal<unknown> {
  // With an `authorization` of its own, it never waits for a token refresh.
  const options = { context, headers: { authorization: undefined } };
  const selector = (api: SelectorApi<AnySchema, unknown, never>): never => api(path).GET() as never;
  return computed(() => {
    const request = untracked(() => host.build(selector, options));
    // A call that is really made reports what they throw.
    void guard<unknown>(
      () => outgoingHeaders(host, request),
      () => undefined,
    );
    return {};
  });
}

/** The client's owner now. It reads the signals that `scope`, `headers` and `token` read. */
export function readOwner({ host }: AnyClient, selector: unknown): string {
  const unscoped = (api: SelectorApi<AnySchema, unknown, never>): never => api("").GET() as never;
  if (host.build(unscoped).scope === undefined) {
    if (!credentials.has(host)) {
      const sample = untracked(() => host.build(selector as AnySelector));
      credentials.set(host, trackCredentials(host, sample));
    }
    credentials.get(host)!();
  }
  return host.owner();
}
