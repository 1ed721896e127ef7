import { after, type Awaitable } from "../platform/awaitable";
import type { Engine } from "./engine";
import type { CoreRequest } from "../pipeline/core-request";
import type { Host } from "../pipeline/plugin";
import type { Request } from "../pipeline/request";

/** The headers that `request` would be sent with now: the client's, the credentials and its own. */
export function outgoingHeaders(host: Host, request: Request): Awaitable<Request["headers"]> {
  const { state, headers } = request as CoreRequest;
  if (state.areClientHeadersCurrent) return { ...state.clientHeaders, ...headers };
  const credentials = (host as Engine).readCredentials(request as CoreRequest);
  return after(credentials, ({ headers: clientHeaders }) => ({ ...clientHeaders, ...headers }));
}
