import type { ClientOptions } from "../call/options";
import type { Identity } from "../identity/owners";
import type { CoreRequest } from "../pipeline/core-request";
import type { Host } from "../pipeline/plugin";
import type { ScopedSession } from "../pipeline/queued-calls";
import type { Request } from "../pipeline/request";
import type { Engine } from "./engine";

/** Calls `listener` with a valid request as its call is made, and at each of its events until it settles. */
export function onUnsettledCall(host: Host, listener: (request: Request) => void): () => void {
  return (host as Engine).onCallChange((request) => {
    const { state, fault } = request as CoreRequest;
    if (!state.isSettled && !fault) listener(request);
  });
}

/** Calls `listener`, in the present async context, when the user may have changed. */
export function onUserChange(host: Host, listener: () => void): () => void {
  return (host as Engine).onOwnerChange(listener);
}

/** The user of the running code, if there is a scope. An empty one names nobody. */
export function currentUser(host: Host): ScopedSession | undefined {
  const identity = {} as Identity;
  (host as Engine).owners.identify(identity);
  const { scope = "", session, fault } = identity;
  return fault || scope === "" ? undefined : { scope, session };
}

/** Whether the scope can change without the client being told. */
export function hasScopeFunction(host: Host): boolean {
  return typeof (host as Engine).options.scope === "function";
}

/** The client's `transport` option. */
export function transportOf(host: Host): ClientOptions["transport"] {
  return (host as Engine).options.transport;
}

/** The start of the keys of the user who sent `request`, unless other credentials went out with it. */
export function ownerOfResponse(request: Request): string | undefined {
  const { owner, state } = request as CoreRequest;
  return state.attemptLog.unstorable === "other-credentials" ? undefined : owner;
}
