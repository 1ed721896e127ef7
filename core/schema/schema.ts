/** The HTTP methods that a schema can declare. */
export type Method = "GET" | "HEAD" | "POST" | "PUT" | "PATCH" | "DELETE" | "OPTIONS";

/** What can fill a `:name` or a `{name}` in a route. */
export type ParamValue = string | number | bigint | boolean;

type HeaderValue = string | number | boolean;

/**
 * Headers in any usual form. In a record, a list is joined with commas, and `undefined` or `null`
 * removes an inherited header.
 */
export type HeadersInput =
  | Record<string, HeaderValue | readonly HeaderValue[] | null | undefined>
  | Headers
  | readonly (readonly [string, string])[];

/** The schema of a client that was given none: any route and method, with `unknown` data. */
export interface AnySchema {
  [route: string]: Record<
    Method,
    { data: unknown; query?: object; body?: unknown; events: Record<string, unknown> }
  >;
}

/** A body made by `form` or `urlencoded`. It is encoded when the call is made. */
export interface Encoded<Value, Body = FormData | URLSearchParams> {
  (): Body;
  /** The value that it encodes. */
  readonly value: Value;
}

/** A body, or a part of a form, made by `json`. It fits wherever a schema's body is `Value`. */
export interface JsonBody<Value> extends Encoded<Value, never> {
  /** Tells it from a form. */
  readonly format: "json";
}

/** A body made by `form` or `urlencoded`, for an endpoint that takes no JSON. */
export type FormBody<Value, Body = FormData | URLSearchParams> = Encoded<Value, Body> & {
  /** Keeps `json()` out. */
  readonly format?: undefined;
};

type ParamName<Segment> = Segment extends `${infer Name}${"." | ":" | "?"}${string}`
  ? ParamName<Name>
  : Segment;

/** The name of the param whose colon comes just before `Text`. */
export type LeadingName<Text> = ParamName<
  Text extends `${infer Segment}/${string}` ? Segment : Text
>;

type ParamsAfterSlash<Rest> = Rest extends `${string}/:${infer Tail}`
  ? LeadingName<Tail> | ParamsAfterSlash<Tail>
  : never;

/** What braces hold when they are part of the URL itself: JSON, an expression, a number or a UUID. */
type LiteralInBraces =
  | ""
  | `${string}${"{" | '"' | "'" | ":" | "," | "/" | "=" | " "}${string}`
  | `${number}${string}`
  | `${string}-${string}-${string}-${string}-${string}`;

type BracedInPath<Path> = Path extends `${string}{${infer Name}}${infer Rest}`
  ? Exclude<Name, LiteralInBraces> | BracedInPath<Rest>
  : never;

type BracedInQuery<Query> = Query extends `${string}={${infer Name}}${infer Rest}`
  ? (Rest extends "" | `&${string}` ? Exclude<Name, LiteralInBraces> : never) | BracedInQuery<Rest>
  : never;

type BracedNames<Route> = Route extends `${infer Path}?${infer Query}`
  ? BracedInPath<Path> | BracedInQuery<Query>
  : BracedInPath<Route>;

/** The names of the params in a route: `"id"` for `"orders/:id"` and for `"orders/{id}"`. */
export type ParamNames<Route extends string> =
  | ParamsAfterSlash<`/${Route}`>
  | (Route extends `${string}{${string}` ? BracedNames<Route> : never);

type ParamsInput<Route extends string> = string extends Route
  ? { params?: Record<string, ParamValue> }
  : [ParamNames<Route>] extends [never]
    ? unknown
    : { params: { [Name in ParamNames<Route>]: ParamValue } };

// With an `as` clause in place of `Fields`, the compiler would filter the keys again at every use.
type InputFields<Endpoint, Fields extends keyof Endpoint> = {
  [Field in Fields]: Field extends "body"
    ? Endpoint[Field] | Encoded<Endpoint[Field]>
    : Endpoint[Field];
};

type DeclaredInput<Endpoint> = Endpoint extends unknown
  ? InputFields<Endpoint, keyof Endpoint & ("params" | "query" | "body" | "headers")>
  : never;

/** The `params`, `query`, `body` and `headers` that an endpoint takes. */
export type InputOf<Route extends string, Endpoint> = DeclaredInput<Endpoint> &
  ("params" extends keyof Endpoint ? unknown : ParamsInput<Route>) extends infer Fields
  ? // Spelled out, so that a hover shows the fields and not how they were derived.
    { [Field in keyof Fields]: Fields[Field] }
  : never;

/** The data of an endpoint's successful response; `undefined` when it declares none. */
export type DataOf<Endpoint> = "data" extends keyof Endpoint ? Endpoint["data"] : undefined;

/** The data of a route's `GET`, or else of the method that it is read with. */
export type ReadData<Endpoints> = "GET" extends keyof Endpoints
  ? DataOf<Endpoints["GET"]>
  : { [Verb in keyof Endpoints]: DataOf<Endpoints[Verb]> }[keyof Endpoints];

/** The body of an endpoint's failed response, or `DefaultError` when it declares none. */
export type ErrorOf<Endpoint, DefaultError> = "error" extends keyof Endpoint
  ? Endpoint["error"]
  : DefaultError;

/** The server-sent events of an endpoint, by name. */
export type EventsOf<Endpoint> = "events" extends keyof Endpoint ? Endpoint["events"] : never;

/** `Data`, unless an option such as a validator gave the call an `Output` of its own. */
export type Parsed<Data, Output> = [Output] extends [never]
  ? Data
  : // Going through `infer` keeps a caller's annotation from being taken for the output.
    Output extends infer Own
    ? Own
    : never;

/** Input to lay over another: `params`, `query` and `headers` merge field by field. */
export type InputOverlay<Input> = {
  [Field in keyof Input]?: Field extends "body" ? Input[Field] : Partial<Input[Field]>;
} & {
  /** Laid over the other input's headers. */
  headers?: HeadersInput;
};

/** One argument, which may be left out when none of its `Input` is required. */
export type Argument<Input, Options> = {} extends Input
  ? [input?: Input & Options]
  : [input: Input & Options];
