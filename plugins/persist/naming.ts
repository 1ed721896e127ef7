import type { Entry, Host, Request } from "headgate";
import { currentScope, sharedNameOf } from "../internal/sharing/names";

/** Finds the shared names of calls that are never run, as those of `setData` and `peekStored`. */
export interface Naming {
  /** Notes a call as it is built. `setData` builds its own just before it writes. */
  noteBuilt(request: Request): void;
  /** Learns from a running read whether the credentials last seen are anyone's. */
  noteRun(request: Request): void;
  /** The shared name of a request that was built but not run, going by the credentials last seen. */
  nameOfBuilt(request: Request): string | undefined;
  /**
   * The shared name of an entry that `setData` has just filled, if the plugin covers its call.
   * Unless it `isCertain`, the data may belong to credentials, and must not be stored.
   */
  nameOfSet(entry: Entry): { name: string | undefined; isCertain: boolean } | undefined;
}

/** Makes the naming of `host`, which has seen no call. */
export function createNaming(host: Host): Naming {
  let lastBuilt: Request | undefined;
  /** What the last read without a scope showed of its owner. */
  let seen: { owner: string; authenticated: boolean } | undefined;

  /** Whether the credentials last seen are anyone's, if a read has shown it. */
  const isAuthenticated = (): boolean | undefined =>
    seen?.owner === host.owner() ? seen.authenticated : undefined;

  return {
    noteBuilt(request) {
      if (request.kind === "read" && request.route) lastBuilt = request;
    },
    noteRun({ entry, scope, headers, signature, authenticated }) {
      if (entry && scope === undefined && !("authorization" in headers || "cookie" in headers)) {
        seen = { owner: entry.key.slice(0, -signature.length), authenticated };
      }
    },
    nameOfBuilt: ({ scope, signature }) =>
      sharedNameOf(host, { scope, signature, authenticated: !!isAuthenticated() }),
    nameOfSet(entry) {
      if (!lastBuilt || entry.key !== host.owner() + lastBuilt.signature) return;
      const { signature } = lastBuilt;
      const scope = currentScope(host);
      const authenticated = scope === undefined && isAuthenticated();
      if (authenticated) return;
      const name = sharedNameOf(host, { scope, signature, authenticated: false });
      return { name, isCertain: authenticated === false };
    },
  };
}
