import type { Entry, Host, Request } from "headgate";
import { currentScope, sharedNameOf } from "../internal/sharing/names";

/** The shared name of an entry that `setData` has filled. */
export interface SetDataName {
  name: string | undefined;
  /** If false, the data may belong to a signed-in user without a scope, and must not be stored. */
  isSafeToStore: boolean;
}

/**
 * Finds the shared names of the requests that `setData` and `peekStored` build but never run. Only a
 * request that runs knows whether it is authenticated, so these go by the last read that did.
 */
export interface NameResolver {
  /** Records a request as it is built. `setData` builds one just before it writes. */
  trackBuilt(request: Request): void;
  /** Records whether a running read is authenticated. */
  trackRun(request: Request): void;
  /** The shared name of a request that was built but not run. */
  nameOfBuilt(request: Request): string | undefined;
  /** The name of an entry that `setData` has just filled, if the plugin covers its request. */
  nameAfterSetData(entry: Entry): SetDataName | undefined;
}

/** Creates the name resolver of one client. */
export function createNameResolver(host: Host): NameResolver {
  let lastBuilt: Request | undefined;
  /** The owner of the last read without a scope, and whether that read had credentials. */
  let lastRun: { owner: string; authenticated: boolean } | undefined;

  /** Whether the current owner has credentials, or `undefined` if no read has shown it yet. */
  const isAuthenticated = (): boolean | undefined =>
    lastRun?.owner === host.owner() ? lastRun.authenticated : undefined;

  return {
    trackBuilt(request) {
      if (request.kind === "read" && request.route) lastBuilt = request;
    },

    trackRun({ entry, scope, headers, signature, authenticated }) {
      if (!entry || scope !== undefined) return;
      // A call with credentials of its own says nothing about the client's.
      if ("authorization" in headers || "cookie" in headers) return;
      // A cache key is the owner followed by the signature.
      lastRun = { owner: entry.key.slice(0, -signature.length), authenticated };
    },

    nameOfBuilt: ({ scope, signature }) =>
      sharedNameOf(host, { scope, signature, authenticated: isAuthenticated() ?? false }),

    nameAfterSetData(entry) {
      if (!lastBuilt || entry.key !== host.owner() + lastBuilt.signature) return undefined;
      const { signature } = lastBuilt;
      const scope = currentScope(host);
      // Under a scope, credentials make no difference.
      const authenticated = scope === undefined ? isAuthenticated() : false;
      if (authenticated) return undefined;
      const name = sharedNameOf(host, { scope, signature, authenticated: false });
      return { name, isSafeToStore: authenticated === false };
    },
  };
}
