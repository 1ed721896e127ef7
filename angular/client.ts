import {
  DestroyRef,
  inject,
  InjectionToken,
  makeEnvironmentProviders,
  PLATFORM_ID,
  provideEnvironmentInitializer,
  type EnvironmentProviders,
  type Injector,
} from "@angular/core";
import type { AnyClient, Headgate } from "headgate";
import { provideAtRoot, provideOnServer } from "headgate/kit";

/** For use outside an injection context. */
export interface InjectorOption {
  /** Finds the client, and says when to clean up. Default: the current injection context. */
  injector?: Injector;
}

// One token for each module-level client, so that an app can talk to several APIs.
const tokens = /* @__PURE__ */ new WeakMap<AnyClient, InjectionToken<AnyClient>>();

/** Whether the current injection context belongs to a server render. */
export const isServer = (): boolean => inject(PLATFORM_ID, { optional: true }) === "server";

/** The module-level store is shared by all visitors, so each server render gets a fork. */
function defaultFor(client: AnyClient): AnyClient {
  if (!isServer() || client.host.forked) return client;
  const fork = (client as Headgate).fork();
  inject(DestroyRef).onDestroy(() => void fork.dispose());
  return fork;
}

/** The token through which a provider replaces `client`. */
export function tokenOf(client: AnyClient): InjectionToken<AnyClient> {
  if (!tokens.has(client)) {
    tokens.set(
      client,
      new InjectionToken("Headgate client", { factory: () => defaultFor(client) }),
    );
  }
  return tokens.get(client)!;
}

/** `injectClient` alone. It returns the provided client, or else the module-level one. */
export function createInjectClient<Provided extends AnyClient>(
  client: Provided,
): (options?: InjectorOption) => Provided {
  const token = tokenOf(client);
  return (options) => (options?.injector?.get(token) ?? inject(token)) as Provided;
}

/**
 * `provideClient` alone. It swaps in the client that `factory` returns, for a server request or a
 * test. The factory runs in an injection context.
 */
export function createProvideClient<Provided extends AnyClient>(
  client: Provided,
): (factory: () => Provided) => EnvironmentProviders {
  const token = tokenOf(client);
  const marker = new InjectionToken<true>("Headgate provider");
  return (factory) =>
    makeEnvironmentProviders([
      { provide: token, useFactory: factory },
      { provide: marker, useValue: true },
      provideEnvironmentInitializer(() => {
        if (isServer()) provideOnServer(client);
        else if (!inject(marker, { skipSelf: true, optional: true })) {
          inject(DestroyRef).onDestroy(provideAtRoot(client, inject(token)));
        }
      }),
    ]);
}
