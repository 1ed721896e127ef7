import type { EnvironmentProviders } from "@angular/core";
import type { Client, InstalledMethods, TypedClient } from "headgate";
import { followMethods } from "headgate/kit";
import { createInjectClient, createProvideClient, type InjectorOption } from "./client";
import { createInjectPrefetch, type InjectPrefetch } from "./prefetch";
import { createInjectRead, type InjectRead } from "./read";
import { createInjectWrite, type InjectWrite } from "./write";

/** The inject functions of one client. */
export interface InjectFunctions<Schema, DefaultError, Installed extends string> {
  /** Reads until the injection context is destroyed. Signals read in the selector are tracked. */
  injectRead: InjectRead<Schema, DefaultError, Installed>;
  /** Sends writes to one endpoint and tracks them. */
  injectWrite: InjectWrite<Schema, DefaultError, Installed>;
  /** Gives `start` and `cancel`, which make a link prefetch. */
  injectPrefetch: InjectPrefetch<Schema, DefaultError, Installed>;
  /** Returns the provided client, or else the module-level one. */
  injectClient: (options?: InjectorOption) => Client<Schema, DefaultError, Installed>;
  /** Swaps in a fork, for a server request or a test. Nothing needs it otherwise. */
  provideClient: (factory: () => Client<Schema, DefaultError, Installed>) => EnvironmentProviders;
}

/** Every inject function for `client`, and its plugins' methods. */
export function create<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): InjectFunctions<Schema, DefaultError, Installed> &
  InstalledMethods<Schema, DefaultError, Installed> {
  const whole = client as Client<Schema, DefaultError, Installed>;
  return {
    ...(followMethods(client, "injectClient") as InstalledMethods<Schema, DefaultError, Installed>),
    injectRead: createInjectRead(client),
    injectWrite: createInjectWrite(client),
    injectPrefetch: createInjectPrefetch(client),
    injectClient: createInjectClient(whole),
    provideClient: createProvideClient(whole),
  };
}
