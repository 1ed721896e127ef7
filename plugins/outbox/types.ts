import type { AnySchema, Backend, DataOf, InputOf, OutboxInput, ParamValue } from "headgate";
import type { OptimisticEntityCache } from "../internal/optimistic-cache";
import type { AppEnvironment } from "../internal/page-state";

type WriteMethod = "POST" | "PUT" | "PATCH" | "DELETE";

/** The type of the real id, as far as the response's type tells. */
type IdIn<Data> = Data extends { id: infer Id } ? Id : never;

/** How the writes to one route are queued. */
export interface OutboxRoute<Schema = AnySchema, Input = OutboxInput, Data = unknown> {
  /**
   * Shows the write at once, after a reload and in other tabs. It needs `optimisticPlugin`. Once the real
   * id is known, it runs again with that as `tempId`. Default: none.
   *
   * A response that overlaps a queued `POST`, or another write with `id` or `tempId`, may or may
   * not contain its row, so readers keep the earlier data with the edit until a later response.
   * Without earlier data, a read waits up to 1 s for the write, and then omits the row until the
   * refetch.
   *
   * A row can show twice in two cases. One is a reader's first data after a lost response or a
   * crash, followed by a failed repeat. The other is while storage hides another tab's attempt, by
   * failing or by stalling for 10 s (1 s for first data).
   */
  optimistic?(
    cache: OptimisticEntityCache<Schema>,
    input: Input & { tempId: string | IdIn<Data> },
  ): void;
  /**
   * Finds in the response the id that later writes get in place of this one's `tempId`. Default: none.
   *
   * Without it, the temporary id is the real one.
   */
  id?(data: Data): ParamValue;
  /**
   * Joins adjacent, untried writes to one URL, as in `serialPlugin`. Default false.
   *
   * A call's own `coalesce` wins.
   */
  coalesce?: boolean;
  /**
   * With false, a write that may have arrived becomes `uncertain`, and is not repeated. Default true.
   *
   * With false, it is also not attempted while offline, and is `uncertain` if its tab closes
   * mid-request.
   */
  resend?: boolean;
}

/** An endpoint's input, with the value of a body that `json`, `form` or `urlencoded` has encoded. */
type RouteInput<Route extends string, Endpoint> = Omit<
  InputOf<Route, Endpoint>,
  "body" | "headers"
> &
  Pick<Endpoint, keyof Endpoint & "body">;

type RouteKey<Schema> = {
  [Route in keyof Schema & string]: `${keyof Schema[Route] & WriteMethod} ${Route}`;
}[keyof Schema & string];

type RouteFor<Schema, Key> =
  Key extends `${infer Verb} ${infer Route extends keyof Schema & string}`
    ? Verb extends keyof Schema[Route]
      ? OutboxRoute<Schema, RouteInput<Route, Schema[Route][Verb]>, DataOf<Schema[Route][Verb]>>
      : never
    : never;

/** The routes whose writes are queued, each as its method and template: `"PATCH todos/:id"`. */
export type OutboxRoutes<Schema = AnySchema> = string extends keyof Schema
  ? { [key: `${WriteMethod} ${string}`]: OutboxRoute }
  : { [Key in RouteKey<Schema>]?: RouteFor<Schema, Key> };

/** The configuration of `outboxPlugin`. */
export interface OutboxConfig<Schema = AnySchema> {
  /** It needs the storage and locks ports. Without the channel port, other processes are polled each second. */
  backend: Backend;
  /** Listing a route says that repeating its writes is safe, unless it has `resend: false`. */
  routes: OutboxRoutes<Schema>;
  /** Carries the lasting key of each `POST` and `PATCH`; false sends none. Default `"Idempotency-Key"`. */
  idempotencyHeader?: string | false;
  /**
   * How many writes a scope may have in its outbox. Further ones are refused. Default 20,000.
   *
   * The refusal's reason is `"queue-full"`. No older write is dropped.
   */
  maxWrites?: number;
  /** Tells of connectivity where there is no page, as in React Native. Default: the page. */
  environment?: AppEnvironment;
}
