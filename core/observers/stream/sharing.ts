import type { Engine } from "../../client/engine";
import type { CoreRequest } from "../../pipeline/core-request";
import { after, guard, type Awaitable } from "../../platform/awaitable";
import { isWorkerd } from "../../platform/runtime";

/** Whether `request` may share a connection. On workerd, one ends with the request that opened it. */
export function isShareable(engine: Engine, request: CoreRequest): boolean {
  return request.method === "GET" && !request.fault && (engine.forked || !isWorkerd());
}

/** Whose connection `request` may share. If the credentials fail, its own call will say why. */
export function findOwner(engine: Engine, request: CoreRequest): Awaitable<string | undefined> {
  if (request.scope !== undefined) return request.owner;
  return guard<string | undefined>(
    () => after(engine.readCredentials(request), (credentials) => credentials.owner),
    () => undefined,
  );
}

/** Names a connection. One reader's `idleTimeout` must not end the stream for a reader with another. */
export function connectionKey(owner: string, { signature, options }: CoreRequest): string {
  return `${owner}${signature} ${options.idleTimeout}`;
}
