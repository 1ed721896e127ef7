import {
  DestroyRef,
  inject,
  InjectionToken,
  makeEnvironmentProviders,
  makeStateKey,
  NgZone,
  provideEnvironmentInitializer,
  TransferState,
  type EnvironmentProviders,
} from "@angular/core";
import { dehydrate, hydrate, type AnyClient, type DehydrateOptions } from "headgate";
import { provideAtRoot, provideOnServer } from "headgate/kit";
import { defaultSetUps, clientInEffect, isServer, tokenOf } from "./client";
import { warnOfSkippedInterceptors } from "./interceptor-warning";

/** The options of `provideClient`. */
export interface ProvideClientOptions extends DehydrateOptions {
  /**
   * The name under which a server render's data reaches the browser, or false for none. Default:
   * the module-level client's base URL, and false below another `provideClient`.
   */
  transfer?: string | false;
}

/** Carries the data of a server render to the browser, in Angular's `TransferState`. */
function transfer(current: AnyClient, name: string, options?: DehydrateOptions): void {
  const state = inject(TransferState);
  const key = makeStateKey<string>(`headgate:${name}`);
  if (isServer()) {
    // Two clients under one name could be given each other's data, so neither gets any.
    const isTaken = state.hasKey(key);
    state.set(key, "");
    state.onSerialize(key, () => (isTaken ? "" : dehydrate(current, options)));
  } else {
    inject(NgZone).runOutsideAngular(() => hydrate(current, state.get(key, "")));
    state.remove(key);
  }
}

/**
 * `provideClient` alone. It swaps in the client that `factory` returns, for a server request or a
 * test. The factory runs in an injection context. On a server, its client ends with the render.
 */
export function createProvideClient<Provided extends AnyClient>(
  client: Provided,
): (factory: () => Provided, options?: ProvideClientOptions) => EnvironmentProviders {
  const token = tokenOf(client);
  const { baseUrl } = client.host;
  const marker = new InjectionToken<true>("Headgate provider");
  const isRoot = (): boolean => !inject(marker, { skipSelf: true, optional: true });
  defaultSetUps.set(client, (current) => {
    if (isServer()) provideOnServer(client);
    transfer(current, baseUrl);
  });

  return (factory, options = {}) => {
    function useFactory(): AnyClient {
      const current = clientInEffect(factory(), client);
      const name = options.transfer ?? (isRoot() ? baseUrl : false);
      if (name !== false) transfer(current, name, options);
      warnOfSkippedInterceptors(client, current, isRoot);
      return current;
    }
    return makeEnvironmentProviders([
      { provide: token, useFactory },
      { provide: marker, useValue: true },
      provideEnvironmentInitializer(() => {
        if (isServer()) provideOnServer(client);
        else if (isRoot()) inject(DestroyRef).onDestroy(provideAtRoot(client, inject(token)));
      }),
    ]);
  };
}
