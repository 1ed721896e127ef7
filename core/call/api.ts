import type { Result } from "./result";
import type {
  PluginReadOptions,
  PluginWriteOptions,
  ReadCallOptions,
  RequestOptions,
  WriteCallOptions,
} from "./options";
import type {
  Argument,
  DataOf,
  ErrorOf,
  EventsOf,
  InputOf,
  Method,
  Parsed,
} from "../schema/schema";

// A union lets through the fields of any member, so a write would take `staleTime` and ignore it.
type WithoutReadOptions<Installed> = {
  [Option in Installed & Exclude<keyof PluginReadOptions, keyof PluginWriteOptions>]?: never;
};

/** `client.api`: picks a route, whose methods make calls. */
export type Api<Schema, DefaultError, Installed> = <Route extends keyof Schema & string>(
  route: Route,
) => {
  [Verb in keyof Schema[Route] & Method]: <Output = never>(
    ...input: Argument<
      InputOf<Route, Schema[Route][Verb]>,
      Verb extends "GET" | "HEAD"
        ? ReadCallOptions<Schema, Installed, Output>
        : | (WriteCallOptions<Schema, Installed, Output> & WithoutReadOptions<Installed>)
          | (ReadCallOptions<Schema, Installed, Output> & { as: "read" })
    >
  ) => Promise<
    Result<Parsed<DataOf<Schema[Route][Verb]>, Output>, ErrorOf<Schema[Route][Verb], DefaultError>>
  >;
};

/** The description of a call, as a selector returns it. Nothing has been sent. */
export interface Call<Data = unknown, ErrorBody = unknown, Input = unknown, Events = unknown> {
  /** The HTTP method. */
  readonly method: Method;
  /** The template, such as `orders/:id`. */
  readonly route: string;
  /** Its input and options. */
  readonly options: RequestOptions;
  /** Carries the endpoint's types. It does not exist at run time. */
  readonly "~types"?: { data: Data; error: ErrorBody; input: Input; events: Events };
}

// The condition always holds. It makes a hover show the `Call`, not this alias.
type CallOf<Route extends string, Endpoint, DefaultError> = Endpoint extends unknown
  ? Call<
      DataOf<Endpoint>,
      ErrorOf<Endpoint, DefaultError>,
      InputOf<Route, Endpoint>,
      EventsOf<Endpoint>
    >
  : never;

/** The `api` that a selector is given: its methods describe calls. */
export type SelectorApi<Schema, DefaultError, Installed> = <Route extends keyof Schema & string>(
  route: Route,
) => {
  [Verb in keyof Schema[Route] & Method]: (
    ...input: Argument<InputOf<Route, Schema[Route][Verb]>, ReadCallOptions<Schema, Installed>>
  ) => CallOf<Route, Schema[Route][Verb], DefaultError>;
};

/** The `api` that a write's selector is given. The input comes later, with each trigger. */
export type EndpointApi<Schema, DefaultError> = <Route extends keyof Schema & string>(
  route: Route,
) => {
  [Verb in keyof Schema[Route] & Method]: () => CallOf<Route, Schema[Route][Verb], DefaultError>;
};

/** What a selector returns to disable its reader. */
export type Falsy = false | null | undefined | 0 | "";

/** Describes a call and sends nothing: `(api) => api("orders/:id").GET({ params: { id } })`. */
export type Selector<
  Schema,
  DefaultError,
  Installed,
  Data = unknown,
  ErrorBody = unknown,
  Input = unknown,
  Events = unknown,
> = (
  api: SelectorApi<Schema, DefaultError, Installed>,
) => Call<Data, ErrorBody, Input, Events> | Falsy;

/** Names an endpoint: `(api) => api("orders").POST()`, or the same uncalled. */
export type EndpointSelector<
  Schema,
  DefaultError,
  Data = unknown,
  ErrorBody = unknown,
  Input = unknown,
> = (
  api: EndpointApi<Schema, DefaultError>,
) => Call<Data, ErrorBody, Input> | (() => Call<Data, ErrorBody, Input>);

/** A selector for any schema, as plugins and adapters pass it on. */
export type AnySelector = (api: never) => Call | (() => Call) | Falsy;
