import type { Result } from "./result";
import type { Call } from "./call";
import type { FunctionApi, FunctionSelectorApi, WithoutReadOptions } from "./function-api";
import type { ReadCallOptions, ReadHints, WriteCallOptions, WriteHints } from "./options";
import type {
  Argument,
  DataOf,
  ErrorOf,
  EventsOf,
  InputOf,
  Method,
  Parsed,
} from "../schema/schema";

/** `client.api`: picks a route, whose methods make calls. `read` and `write` call any function. */
export type Api<Schema, DefaultError, Installed> = RouteApi<Schema, DefaultError, Installed> &
  FunctionApi<Schema, Installed>;

type RouteApi<Schema, DefaultError, Installed> = <Route extends keyof Schema & string>(
  route: Route,
) => {
  [Verb in keyof Schema[Route] & Method]: <Output = never>(
    ...input: Argument<
      InputOf<Route, Schema[Route][Verb]>,
      Verb extends "GET" | "HEAD"
        ? ReadCallOptions<Schema, Installed, Output> & ReadHints<Schema, Installed>
        : | (WriteCallOptions<Schema, Installed, Output> &
              WriteHints<Schema, Installed> &
              WithoutReadOptions<Installed>)
          | (ReadCallOptions<Schema, Installed, Output> &
              ReadHints<Schema, Installed> & { as: "read" })
    >
  ) => Promise<
    Result<Parsed<DataOf<Schema[Route][Verb]>, Output>, ErrorOf<Schema[Route][Verb], DefaultError>>
  >;
};

// The condition always holds. It makes a hover show the `Call`, not this alias.
type CallOf<Route extends string, Endpoint, DefaultError> = Endpoint extends unknown
  ? Call<
      DataOf<Endpoint>,
      ErrorOf<Endpoint, DefaultError>,
      InputOf<Route, Endpoint>,
      EventsOf<Endpoint>
    >
  : never;

/** An endpoint's method in a selector. Without a schema, its type argument names the data. */
type Describer<
  Input extends unknown[],
  Route extends string,
  Endpoint,
  DefaultError,
  Schema,
> = string extends keyof Schema
  ? <Data = DataOf<Endpoint>>(
      ...input: Input
    ) => Call<
      NoInfer<Data>,
      ErrorOf<Endpoint, DefaultError>,
      InputOf<Route, Endpoint>,
      EventsOf<Endpoint>
    >
  : (...input: Input) => CallOf<Route, Endpoint, DefaultError>;

/** The `api` that a selector is given: its methods describe calls. */
export type SelectorApi<Schema, DefaultError, Installed> = RouteSelectorApi<
  Schema,
  DefaultError,
  Installed
> &
  FunctionSelectorApi<Schema, Installed>;

type RouteSelectorApi<Schema, DefaultError, Installed> = <Route extends keyof Schema & string>(
  route: Route,
) => {
  [Verb in keyof Schema[Route] & Method]: Describer<
    Argument<
      InputOf<Route, Schema[Route][Verb]>,
      ReadCallOptions<Schema, Installed> & ReadHints<Schema, Installed>
    >,
    Route,
    Schema[Route][Verb],
    DefaultError,
    Schema
  >;
};

/** The `api` that a write's selector is given. The input comes later, with each trigger. */
export type EndpointApi<Schema, DefaultError> = RouteEndpointApi<Schema, DefaultError> &
  FunctionSelectorApi<Schema, never>;

type RouteEndpointApi<Schema, DefaultError> = <Route extends keyof Schema & string>(
  route: Route,
) => {
  [Verb in keyof Schema[Route] & Method]: Describer<
    [],
    Route,
    Schema[Route][Verb],
    DefaultError,
    Schema
  >;
};

/** What a selector returns to disable its reader. */
export type Falsy = false | null | undefined | 0 | 0n | "";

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
