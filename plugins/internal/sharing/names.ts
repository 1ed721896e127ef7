import type { Host, Request, SelectorApi, AnySchema } from "headgate";
import { digest, hasAlias } from "../../../core/internal";

/** How far the clocks of two machines are trusted to agree, in milliseconds. */
export const CLOCK_SKEW = 1000;

/** A short name for `parts` that gives nothing away: a URL or a scope may hold a secret. */
export function nameOf(...parts: unknown[]): string {
  return digest(JSON.stringify(parts)).slice(0, 32);
}

/** The client's scope at this moment. */
export function currentScope(host: Host): string | undefined {
  return host.build((api: SelectorApi<AnySchema, unknown, never>) => api("").GET()).scope;
}

/**
 * Names a read's response for other tabs and processes, unless it must stay in this client. Without
 * a scope, nothing there could tell one user's credentials, or one visitor's fork, from another's.
 */
export function sharedNameOf(
  host: Host,
  { scope, signature, authenticated }: Pick<Request, "scope" | "signature" | "authenticated">,
): string | undefined {
  if (scope === undefined && (authenticated || host.forked)) return;
  if (!hasAlias(signature)) return `${nameOf(scope)}:${nameOf(signature)}`;
}
