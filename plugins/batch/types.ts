import type { AnySchema, Call, DataOf, InputOf, SelectorApi } from "headgate";

/** The options of the plugins that see a batch, which its call may set. */
type InnerOptions = "adaptive" | "auth" | "retries" | "weight";

/** The `params` and `query` of one read. Each is `{}` if the read has none. */
type BatchInput<Input> = {
  [Field in keyof Input & ("params" | "query")]-?: NonNullable<Input[Field]>;
};

type ReadEndpoint<Schema, Route> = Schema[Route & keyof Schema] extends { GET: infer Endpoint }
  ? Endpoint
  : never;

type ReadInput<Schema, Route extends string> = BatchInput<
  InputOf<Route, ReadEndpoint<Schema, Route>>
>;

/** How the reads of `Route` become one call, whose response is `Data`. */
export interface BatchRoute<Schema = AnySchema, Route extends string = string, Data = unknown> {
  /**
   * Describes the call that answers `inputs`, as a selector does. Each input is the `params` and `query` of
   * a read, and none appears twice. The call is a read, whatever its method.
   */
  call(
    api: SelectorApi<Schema, unknown, InnerOptions>,
    inputs: ReadInput<Schema, Route>[],
  ): Call<Data>;
  /** Finds one read's data in the response. `undefined` or `null` is a 404 for that read alone. */
  pick(
    data: Data,
    input: ReadInput<Schema, Route>,
  ): DataOf<ReadEndpoint<Schema, Route>> | null | undefined;
  /** The most inputs in a batch. A full one leaves at once. Default 100. */
  maxSize?: number;
  /** Milliseconds from a batch's first read until it leaves. Default 0: one turn of the event loop. */
  wait?: number;
}

/** The routes of `Schema` that have a `GET`. */
export type ReadRoute<Schema> = {
  [Route in keyof Schema & string]: "GET" extends keyof Schema[Route] ? Route : never;
}[keyof Schema & string];

/** TypeScript cannot infer a type for each key from callbacks, so several routes get `unknown`. */
type IfOneRoute<Route, Data, All = Route> = Route extends unknown
  ? [All] extends [Route]
    ? Data
    : unknown
  : never;

/** The configuration of `batchPlugin`: the routes whose `GET` calls are batched, by template. */
export type BatchConfig<
  Schema = AnySchema,
  Routes extends string = ReadRoute<Schema>,
  Data = unknown,
> = {
  [Route in Routes]?: BatchRoute<Schema, Route, IfOneRoute<Routes, Data>> &
    NoInfer<Route extends ReadRoute<Schema> ? unknown : "is not a route with GET">;
};
