import type { AnyClient } from "headgate";
import { check, provideAtRoot, provideOnServer } from "headgate/kit";
import {
  getCurrentInstance,
  hasInjectionContext,
  inject,
  onScopeDispose,
  provide,
  ssrContextKey,
  type App,
} from "vue";
import { isInBrowser, providerKeyOf, rememberWeakly } from "../core/internal";

/** `inject` does not see what its own component has provided. */
const ownClients = /* @__PURE__ */ new WeakMap<object, Map<symbol, AnyClient>>();

/** Whether the running code is part of a server render, or else may be shared by its visitors. */
export function isServer(): boolean {
  return hasInjectionContext() ? !!inject(ssrContextKey, null) : !isInBrowser();
}

function injectProvided(key: symbol): AnyClient | undefined {
  const own = ownClients.get(getCurrentInstance()!)?.get(key);
  return own ?? (hasInjectionContext() ? inject<AnyClient | undefined>(key, undefined) : undefined);
}

/** The client provided in place of `client`, or else `client` itself. */
export function currentClient<Current extends AnyClient>(client: Current): Current {
  return (injectProvided(providerKeyOf(client)) as Current | undefined) ?? client;
}

/** `useClient` alone. It returns the provided client, or else the module-level one. */
export function createUseClient<Provided extends AnyClient>(client: Provided): () => Provided {
  return () => currentClient(client);
}

/**
 * `provideClient` alone. It swaps in a fork, for a server request or a test: in the whole of `app`, or
 * else in the component whose `setup` calls it, and below.
 */
export function createProvideClient<Provided extends AnyClient>(
  client: Provided,
): (provided: Provided, app?: App) => void {
  const key = providerKeyOf(client);
  return (provided, app) => {
    check(provided?.host, "the first argument of provideClient", "a Headgate client");
    const instance = getCurrentInstance();
    check(app ?? instance, "outside setup, the second argument of provideClient", "the app");
    if (!isInBrowser()) provideOnServer(client);
    else if (app) app.onUnmount(provideAtRoot(client, provided));
    else if (!injectProvided(key)) onScopeDispose(provideAtRoot(client, provided));

    if (app) return void app.provide(key, provided);
    provide(key, provided);
    rememberWeakly(ownClients, instance!, () => new Map()).set(key, provided);
  };
}
