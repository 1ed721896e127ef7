import { credentialsIn } from "../identity/secrets";
import type { CoreRequest } from "./core-request";
import type { Request } from "./request";

/**
 * The credentials that `request` was made with, as text that must not leave the process. Under a
 * scope they are only the call's own, since a scope outlasts the client's token.
 */
export function callerCredentials(request: Request): string {
  const { state, headers, members } = request as CoreRequest;
  const clientHeaders = members?.[0]?.state.clientHeaders ?? state.clientHeaders;
  return credentialsIn({ ...clientHeaders, ...headers });
}
