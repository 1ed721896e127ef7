import type { Merged } from "../schema/derived";
import type { Argument, Parsed } from "../schema/schema";
import type { Call, FunctionInput, FunctionKey, StreamCall, StreamSource } from "./call";
import type {
  PluginReadOptions,
  PluginWriteOptions,
  ReadCallOptions,
  ReadHints,
  WriteCallOptions,
  WriteHints,
} from "./options";
import type { Result, FunctionErrorBody } from "./result";

/** A union lets through the fields of any member, so without this a write would take `staleTime`. */
export type WithoutReadOptions<Installed> = {
  [Option in Installed & Exclude<keyof PluginReadOptions, keyof PluginWriteOptions>]?: never;
};

// `Query` and `Body` come from the annotation of the function's parameter. Where it has none, they
// default to the types of the `query` and `body` that were given.

type Run<Returned, Query, Body> = (input: FunctionInput<Query, Body>) => Returned;

type InputFor<Query, Body> = Merged<
  ({} extends Query ? { query?: Query } : { query: Query }) &
    (undefined extends Body ? { body?: Body } : { body: Body })
>;

type ReadArgument<Query, Body, GivenQuery, GivenBody, Options> =
  {} extends InputFor<Query, Body>
    ? [
        options?: { query?: GivenQuery; body?: GivenBody } & NoInfer<InputFor<Query, Body>> &
          Options,
      ]
    : [
        options: { query?: GivenQuery; body?: GivenBody } & NoInfer<InputFor<Query, Body>> &
          Options,
      ];

/** The part of `client.api` that calls functions. */
export interface FunctionApi<Schema, Installed> {
  /**
   * Reads with any function, through the plugins. The key, `query` and `body` name the data.
   * @example await api.read(["users", id], ({ signal }) => sdk.getUser(id, { signal }))
   */
  read<
    Returned,
    GivenQuery extends object = {},
    GivenBody = unknown,
    Query extends object = GivenQuery,
    Body = GivenBody,
    Output = never,
  >(
    key: FunctionKey,
    run: Run<Returned, Query, Body>,
    ...options: ReadArgument<
      Query,
      Body,
      GivenQuery,
      GivenBody,
      ReadCallOptions<Schema, Installed, Output> & ReadHints<Schema, Installed>
    >
  ): Promise<Result<Parsed<Awaited<Returned>, Output>, FunctionErrorBody>>;
  /**
   * Makes an endpoint that writes with any function. Nothing is sent until the endpoint is called.
   * @example await api.write(["users", id], ({ body }: { body: Name }) => sdk.rename(id, body))({ body })
   */
  write<Returned, Query extends object = {}, Body = unknown>(
    key: FunctionKey,
    run: Run<Returned, Query, Body>,
  ): <Output = never>(
    ...input: Argument<
      InputFor<Query, Body>,
      WriteCallOptions<Schema, Installed, Output> &
        WriteHints<Schema, Installed> &
        WithoutReadOptions<Installed>
    >
  ) => Promise<Result<Parsed<Awaited<Returned>, Output>, FunctionErrorBody>>;
}

/** The part of a selector's `api` that describes calls of functions. */
export interface FunctionSelectorApi<Schema, Installed> {
  /** Describes a read with any function. The key, `query` and `body` name the data. */
  read<
    Returned,
    GivenQuery extends object = {},
    GivenBody = unknown,
    Query extends object = GivenQuery,
    Body = GivenBody,
  >(
    key: FunctionKey,
    run: Run<Returned, Query, Body>,
    ...options: ReadArgument<
      Query,
      Body,
      GivenQuery,
      GivenBody,
      ReadCallOptions<Schema, Installed> & ReadHints<Schema, Installed>
    >
  ): Call<Awaited<Returned>, FunctionErrorBody, InputFor<Query, Body>, never>;
  /** Names a write with any function. Its input comes with each trigger. */
  write<Returned, Query extends object = {}, Body = unknown>(
    key: FunctionKey,
    run: Run<Returned, Query, Body>,
  ): () => Call<Awaited<Returned>, FunctionErrorBody, InputFor<Query, Body>, never>;
  /**
   * Describes a subscription to any push source. The key, `query` and `body` name it, and `open` runs
   * for each connection. Its `signal` aborts when that connection is to close.
   * @example api.stream(["prices"], ({ signal }) => webSocket(url, { signal }))
   */
  stream<
    Message,
    Sent = never,
    GivenQuery extends object = {},
    GivenBody = unknown,
    Query extends object = GivenQuery,
    Body = GivenBody,
  >(
    key: FunctionKey,
    open: Run<StreamSource<Message, Sent> | PromiseLike<StreamSource<Message, Sent>>, Query, Body>,
    ...options: ReadArgument<
      Query,
      Body,
      GivenQuery,
      GivenBody,
      ReadCallOptions<Schema, Installed> & ReadHints<Schema, Installed>
    >
  ): StreamCall<NoInfer<Message>, NoInfer<Sent>, InputFor<Query, Body>>;
}
