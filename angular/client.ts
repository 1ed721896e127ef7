import { DestroyRef, inject, InjectionToken, NgZone, PLATFORM_ID } from "@angular/core";
import type { AnyClient } from "headgate";
import { check } from "headgate/kit";
import { forkForRequest, runCallbacksWith } from "../core/internal";
import type { InjectorOption } from "./types";

// One token for each module-level client, so that an app can talk to several APIs.
const tokens = /* @__PURE__ */ new WeakMap<AnyClient, InjectionToken<AnyClient>>();

/** Whether the current injection context belongs to a server render. */
export const isServer = (): boolean => inject(PLATFORM_ID, { optional: true }) === "server";

/** `provided`, or in a server render a fork of it that ends with the render. */
export function clientInEffect(provided: AnyClient, moduleClient: AnyClient): AnyClient {
  const current = isServer()
    ? forkForRequest(provided, moduleClient, (dispose) => inject(DestroyRef).onDestroy(dispose))
    : provided;
  const zone = inject(NgZone, { optional: true });
  // Requests run outside the zone, where a toast would go unnoticed.
  if (zone) runCallbacksWith(current, (callback) => zone.run(callback));
  return current;
}

/** What to do with the client in effect when none is provided. Only `provide.ts` adds to it. */
export const defaultSetUps = /* @__PURE__ */ new WeakMap<AnyClient, (current: AnyClient) => void>();

/** The token through which a provider replaces `client`. */
export function tokenOf(client: AnyClient): InjectionToken<AnyClient> {
  function factory(): AnyClient {
    const current = clientInEffect(client, client);
    defaultSetUps.get(client)?.(current);
    return current;
  }
  check(client?.host, "client", "a Headgate client");
  if (!tokens.has(client)) tokens.set(client, new InjectionToken("Headgate client", { factory }));
  return tokens.get(client)!;
}

/** `injectClient` alone. It returns the provided client, or else the module-level one. */
export function createInjectClient<Provided extends AnyClient>(
  client: Provided,
): (options?: InjectorOption) => Provided {
  const token = tokenOf(client);
  return (options) => (options?.injector?.get(token) ?? inject(token)) as Provided;
}
