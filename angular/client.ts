import { DestroyRef, inject, InjectionToken, PLATFORM_ID, type Injector } from "@angular/core";
import type { AnyClient, Headgate } from "headgate";
import { check } from "headgate/kit";

/** For use outside an injection context. */
export interface InjectorOption {
  /** Finds the client, and says when to clean up. Default: the current injection context. */
  injector?: Injector;
}

// One token for each module-level client, so that an app can talk to several APIs.
const tokens = /* @__PURE__ */ new WeakMap<AnyClient, InjectionToken<AnyClient>>();

/** Whether the current injection context belongs to a server render. */
export const isServer = (): boolean => inject(PLATFORM_ID, { optional: true }) === "server";

/** A store that is no fork's is shared by all visitors, so each server render gets a fork. */
export function forVisitor(client: AnyClient, moduleClient: AnyClient): AnyClient {
  if (!isServer() || (client === moduleClient && client.host.forked)) return client;
  const fork = (client.host.forked ? client : (client as Headgate).fork()) as Headgate;
  inject(DestroyRef).onDestroy(() => void fork.dispose());
  return fork;
}

/** What to do with the client in effect when none is provided. Only `provide.ts` adds to it. */
export const defaultSetUps = /* @__PURE__ */ new WeakMap<AnyClient, (current: AnyClient) => void>();

/** The token through which a provider replaces `client`. */
export function tokenOf(client: AnyClient): InjectionToken<AnyClient> {
  function factory(): AnyClient {
    const current = forVisitor(client, client);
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
