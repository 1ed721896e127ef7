import type { Host, Request, SelectorApi, AnySchema } from "headgate";
import { digest, hasAlias } from "../../../core/internal";

/** Milliseconds by which the clocks of two machines are assumed to differ at most. */
export const MAX_CLOCK_SKEW = 1000;

/** A short hash of `parts`. Keys and topics use it because a URL or a scope may hold a secret. */
export function hashOf(...parts: unknown[]): string {
  return digest(JSON.stringify(parts)).slice(0, 32);
}

/** The client's scope at this moment. */
export function currentScope(host: Host): string | undefined {
  return host.build((api: SelectorApi<AnySchema, unknown, never>) => api("").GET()).scope;
}

/**
 * The shared name of a read: `<scope hash>:<signature hash>`, which is the same in every tab and
 * process. It is `undefined` if the response must stay in this client.
 */
export function sharedNameOf(
  host: Host,
  { scope, signature, authenticated }: Pick<Request, "scope" | "signature" | "authenticated">,
): string | undefined {
  // Without a scope, other clients could not tell one user's or one fork's data from another's.
  if (scope === undefined && (authenticated || host.forked)) return undefined;
  // An alias means nothing outside this process.
  if (hasAlias(signature)) return undefined;
  return `${hashOf(scope)}:${hashOf(signature)}`;
}

/** The hash of the scope in a shared name. */
export function scopeHashOf(sharedName: string): string {
  return sharedName.split(":")[0]!;
}
