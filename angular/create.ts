import type { EnvironmentProviders } from "@angular/core";
import type { Client, InstalledMethods, TypedClient } from "headgate";
import { followMethods } from "headgate/kit";
import { createInjectActivity, type InjectActivity } from "./activity";
import { createInjectClient } from "./client";
import { createProvideClient, type ProvideClientOptions } from "./provide";
import { createInjectPrefetch, type InjectPrefetch } from "./prefetch";
import { createInjectRead, type InjectRead } from "./read";
import { createInjectReads, type InjectReads } from "./reads";
import { createInjectPages, type InjectPages } from "./pages";
import { createInjectQueue, type InjectQueue } from "./queue";
import { createInjectSSE, type InjectSSE } from "./sse";
import { createInjectSubscription, type InjectSubscription } from "./subscription";
import type { InjectorOption } from "./types";
import { createInjectWrite, type InjectWrite } from "./write";

/** The inject functions of one client. */
export interface InjectFunctions<Schema, DefaultError, Installed extends string> {
  /** Reads until the injection context is destroyed. Signals read in the selector are tracked. */
  injectRead: InjectRead<Schema, DefaultError, Installed>;
  /** Sends writes to one endpoint and tracks them. */
  injectWrite: InjectWrite<Schema, DefaultError, Installed>;
  /** Reads a list of calls whose length may change. */
  injectReads: InjectReads<Schema, DefaultError, Installed>;
  /** Reads a list page by page. */
  injectPages: InjectPages<Schema, DefaultError, Installed>;
  /** Sends many writes, a few at a time. */
  injectQueue: InjectQueue<Schema, DefaultError, Installed>;
  /** Follows a stream of server-sent events. */
  injectSSE: InjectSSE<Schema, DefaultError, Installed>;
  /** Follows any push source, such as a WebSocket. */
  injectSubscription: InjectSubscription<Schema, DefaultError, Installed>;
  /** Another name for `injectPages`. */
  injectInfiniteRead: InjectPages<Schema, DefaultError, Installed>;
  /** Gives `start` and `cancel`, which make a link prefetch. */
  injectPrefetch: InjectPrefetch<Schema, DefaultError, Installed>;
  /** Counts the reads and writes under way. */
  injectActivity: InjectActivity;
  /** Returns the provided client, or else the module-level one. */
  injectClient: (options?: InjectorOption) => Client<Schema, DefaultError, Installed>;
  /** Swaps in a fork, for a server request or a test. Nothing needs it otherwise. */
  provideClient: (
    factory: () => Client<Schema, DefaultError, Installed>,
    options?: ProvideClientOptions,
  ) => EnvironmentProviders;
}

/** Every inject function for `client`, and its plugins' methods. */
export function create<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): InjectFunctions<Schema, DefaultError, Installed> &
  InstalledMethods<Schema, DefaultError, Installed> {
  const whole = client as Client<Schema, DefaultError, Installed>;
  const injectPages = createInjectPages(client);
  return {
    ...(followMethods(client, "injectClient") as InstalledMethods<Schema, DefaultError, Installed>),
    injectRead: createInjectRead(client),
    injectWrite: createInjectWrite(client),
    injectReads: createInjectReads(client),
    injectPages,
    injectInfiniteRead: injectPages,
    injectQueue: createInjectQueue(client),
    injectSSE: createInjectSSE(client),
    injectSubscription: createInjectSubscription(client),
    injectPrefetch: createInjectPrefetch(client),
    injectActivity: createInjectActivity(client),
    injectClient: createInjectClient(whole),
    provideClient: createProvideClient(whole),
  };
}
