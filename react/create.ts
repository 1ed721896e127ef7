import type { Client, InstalledMethods, TypedClient } from "headgate";
import { followMethods } from "headgate/kit";
import type { ReactElement } from "react";
import { createUseActivity, type UseActivity } from "./activity";
import { createUsePrefetch, type UsePrefetch } from "./prefetch";
import { createProvider, createUseClient, type ProviderProps } from "./provider";
import { createUseRead, type UseRead } from "./read";
import { createUseReads, type UseReads } from "./reads";
import { createUsePages, type UsePages } from "./pages";
import { createUseQueue, type UseQueue } from "./queue";
import { createUseSSE, type UseSSE } from "./sse";
import { createUseSubscription, type UseSubscription } from "./subscription";
import { createUseSuspenseRead, type UseSuspenseRead } from "./suspense-read";
import { createUseWrite, type UseWrite } from "./write";

/** The hooks of one client. */
export interface Hooks<Schema, DefaultError, Installed extends string> {
  /** Reads while the component is mounted. A selector that returns a falsy value disables it. */
  useRead: UseRead<Schema, DefaultError, Installed>;
  /** Sends writes to one endpoint and tracks them. */
  useWrite: UseWrite<Schema, DefaultError, Installed>;
  /** Reads a list of calls whose length may change. */
  useReads: UseReads<Schema, DefaultError, Installed>;
  /** Reads a list page by page. */
  usePages: UsePages<Schema, DefaultError, Installed>;
  /** Sends many writes, a few at a time. */
  useQueue: UseQueue<Schema, DefaultError, Installed>;
  /** Follows a stream of server-sent events. */
  useSSE: UseSSE<Schema, DefaultError, Installed>;
  /** Follows any push source, such as a WebSocket. */
  useSubscription: UseSubscription<Schema, DefaultError, Installed>;
  /** Reads by suspending, and throws errors to a boundary. */
  useSuspenseRead: UseSuspenseRead<Schema, DefaultError, Installed>;
  /** Gives props that make a link prefetch. */
  usePrefetch: UsePrefetch<Schema, DefaultError, Installed>;
  /** Counts the reads and writes under way. */
  useActivity: UseActivity;
  /** Returns the provided client, or else the module-level one. */
  useClient: () => Client<Schema, DefaultError, Installed>;
  /** Swaps in a fork, for a server request or a test. Nothing needs it otherwise. */
  Provider: (props: ProviderProps<Client<Schema, DefaultError, Installed>>) => ReactElement;
}

/** Every hook for `client`, and its plugins' methods. */
export function create<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): Hooks<Schema, DefaultError, Installed> & InstalledMethods<Schema, DefaultError, Installed> {
  const whole = client as Client<Schema, DefaultError, Installed>;
  return {
    ...(followMethods(client, "useClient") as InstalledMethods<Schema, DefaultError, Installed>),
    useRead: createUseRead(client),
    useWrite: createUseWrite(client),
    useReads: createUseReads(client),
    usePages: createUsePages(client),
    useQueue: createUseQueue(client),
    useSSE: createUseSSE(client),
    useSubscription: createUseSubscription(client),
    useSuspenseRead: createUseSuspenseRead(client),
    usePrefetch: createUsePrefetch(client),
    useActivity: createUseActivity(client),
    useClient: createUseClient(whole),
    Provider: createProvider(whole),
  };
}
