import type { Client, InstalledMethods, TypedClient } from "headgate";
import { followMethods } from "headgate/kit";
import { createProvideClient, createUseClient } from "./client";
import {
  createUseActivity,
  createUsePages,
  createUseQueue,
  createUseRead,
  createUseReads,
  createUseSSE,
  createUseSubscription,
  createUseWrite,
  type UseActivity,
  type UsePages,
  type UseQueue,
  type UseRead,
  type UseReads,
  type UseSSE,
  type UseSubscription,
  type UseWrite,
} from "./hooks";
import { createUsePrefetch, type UsePrefetch } from "./prefetch";

/** The hooks of one client. */
export interface Hooks<Schema, DefaultError, Installed extends string> {
  /** Reads and follows whatever its selector reads. A selector that returns a falsy value disables it. */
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
  /** Gives the listeners that make a link prefetch. */
  usePrefetch: UsePrefetch<Schema, DefaultError, Installed>;
  /** Counts the reads and writes under way. */
  useActivity: UseActivity;
  /** Returns the provided client, or else the module-level one. */
  useClient: () => Client<Schema, DefaultError, Installed>;
  /** Swaps in a fork, for a server request or a test. Nothing needs it otherwise. */
  provideClient: (provided: Client<Schema, DefaultError, Installed>) => void;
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
    usePrefetch: createUsePrefetch(client),
    useActivity: createUseActivity(client),
    useClient: createUseClient(whole),
    provideClient: createProvideClient(whole),
  };
}
