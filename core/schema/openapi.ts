import type { BrokenName, ErrorField, FieldOf, InputField, Merged } from "./derived";
import type { FormBody, JsonBody, LeadingName } from "./schema";

// Every path is rewritten, used or not, so this has to be cheap. What follows a first param, such as
// `id}/comments`, is common to many paths, and the compiler works it out once.

/** What follows a `/{`, with each `{name}` as `:name`; `never` if a route cannot say the same. */
type FromParam<Text> = Text extends `${infer Name}}${infer After}`
  ? Name extends BrokenName
    ? never
    : After extends "" | `${"/" | "." | ":" | "?"}${string}`
      ? `:${Name}${Rewrite<After>}`
      : never
  : never;

type Rewrite<Text> = Text extends `${infer Before}/{${infer Rest}`
  ? `${Literal<Before>}/${FromParam<Rest>}`
  : Literal<Text>;

/** A brace starts a param inside a segment, and a colon of its own would be taken for a param. */
type Literal<Text> = Text extends `${string}${"{" | "/:"}${string}` ? never : Text & string;

type WithoutSlash<Text> = Text extends `/${infer Route}` ? Route : never;

/** Undoes `Rewrite`. Only the routes that a program uses come here. */
type PathOf<Text> = Text extends `${infer Before}/:${infer Rest}`
  ? `${Before}/${WithBraces<Rest>}`
  : Text & string;

type WithBraces<
  Text,
  Name extends string = LeadingName<Text> & string,
> = Text extends `${Name}${infer After}` ? `{${Name}}${PathOf<After>}` : never;

type JsonType = `${string}${"/" | "+"}json${"" | `;${string}`}` | "*/*";

/** The media types that the client reads as text. */
type TextType =
  | `text/${string}`
  | `${string}${"/" | "+" | "-"}${"xml" | "ndjson" | "jsonl" | "yaml" | "javascript" | "urlencoded"}${"" | `;${string}`}`;

type Stream = ReadableStream | AsyncIterable<Uint8Array | string>;

type Scalar = string | number | bigint | boolean | null | undefined;

/**
 * By default OpenAPI sends an object as a JSON part, and a list as one part for each item. A bare
 * object is sent as `name[field]`, which is right for `deepObject`.
 */
type Part<Value> = Value extends Scalar | Blob
  ? Value
  : Value extends readonly (infer Item)[]
    ? [Item] extends [Scalar | Blob]
      ? Value
      : readonly (Item | JsonBody<Item>)[] | JsonBody<Value>
    : Value | JsonBody<Value>;

// The generator writes a file as `string`, so no text field can be told from one.
type Parts<Fields> = {
  [Name in keyof Fields]: string extends Fields[Name]
    ? Fields[Name] | Blob
    : string[] extends Fields[Name]
      ? (string | Blob)[]
      : Part<Fields[Name]>;
};

/** A bare string is sent as it is. Any `string` may be JSON text already, but an enum's member is not. */
type AsJson<Body> = [Extract<Body, string>] extends [never]
  ? Body
  : (string extends Body ? Body : Exclude<Body, string>) | JsonBody<Body>;

type BodyAs<Content, Type extends keyof Content> = Type extends JsonType
  ? Type extends "*/*"
    ? Content[Type]
    : AsJson<Content[Type]>
  : Type extends `multipart/form-data${string}`
    ? FormBody<Parts<Content[Type]>, FormData> | FormData
    : Type extends `application/x-www-form-urlencoded${string}`
      ? FormBody<Content[Type], URLSearchParams> | URLSearchParams
      : Type extends TextType
        ? string | Blob | Stream
        : string | Blob | ArrayBuffer | ArrayBufferView<ArrayBuffer> | Stream;

type BodyIn<Content> = BodyAs<Content, keyof Content>;

type BodyField<Operation> = Operation extends { requestBody?: undefined; responses?: unknown }
  ? unknown
  : Operation extends { requestBody: { content: infer Content } }
    ? { body: BodyIn<Content> }
    : [FieldOf<Operation, "requestBody">] extends [never]
      ? unknown
      : { body?: BodyIn<FieldOf<FieldOf<Operation, "requestBody">, "content">> };

/** The generated types do not say how an object is written in a header, so the caller writes it. */
type HeaderFields<Fields> = Fields extends unknown
  ? {
      [Name in keyof Fields]: Fields[Name] extends Scalar | readonly Scalar[]
        ? Fields[Name]
        : Extract<Fields[Name], Scalar> | string;
    }
  : never;

type InputFields<Inputs> = InputField<"params", Inputs["path" & keyof Inputs] & {}> &
  InputField<"query", Inputs["query" & keyof Inputs] & {}> &
  InputField<"headers", HeaderFields<Inputs["header" & keyof Inputs] & {}>>;

// The next three take only keys, which endpoints share, so each is worked out once for them all.

type JsonTypeIn<Type> = Type extends JsonType ? Type : never;

type ReadAs<Type> = Type extends TextType ? string : Blob;

type StatusIn<Status, Start extends string> = Status extends string | number
  ? `${Status}` extends `${Start}${string}`
    ? Status
    : never
  : never;

/** What the client makes of a response. Where JSON is on offer, that is what is expected. */
type DataIn<Response> = Response extends { content: infer Content }
  ? [Content] extends [never]
    ? undefined
    : DataAs<Content, keyof Content, JsonTypeIn<keyof Content>>
  : undefined;

type DataAs<Content, Type, Json extends keyof Content> = [Json] extends [never]
  ? [Type] extends [never]
    ? undefined
    : ReadAs<Type>
  : Content[Json];

type ErrorBodyIn<Response> = Response extends { content: infer Content }
  ? Content[JsonTypeIn<keyof Content>]
  : never;

type DataField<Responses, Status extends keyof Responses> = [Status] extends [never]
  ? { data: "default" extends keyof Responses ? DataIn<Responses["default"]> : unknown }
  : { data: DataIn<Responses[Status]> } & EventsField<Responses>;

// OpenAPI has no way to name a stream's events.
type EventsField<Responses> = Responses extends {
  200: { content: { "text/event-stream": unknown } };
}
  ? { events: Record<string, unknown> }
  : unknown;

type OutputFields<Responses, Verb> = (Verb extends "HEAD"
  ? { data: undefined }
  : DataField<Responses, StatusIn<keyof Responses, "2">>) &
  ErrorField<ErrorBodyIn<Responses[StatusIn<keyof Responses, "4" | "5" | "default">]>>;

type Endpoint<Operation, Verb> = Merged<
  (Operation extends { parameters?: infer Inputs extends object } ? InputFields<Inputs> : unknown) &
    BodyField<Operation> &
    OutputFields<Operation extends { responses: infer Responses } ? Responses : {}, Verb>
>;

/** The generator writes a method that a path lacks as `put?: never`. */
type MethodsOf<Item> =
  | (Item extends { get: object } ? "GET" : never)
  | (Item extends { head: object } ? "HEAD" : never)
  | (Item extends { post: object } ? "POST" : never)
  | (Item extends { put: object } ? "PUT" : never)
  | (Item extends { patch: object } ? "PATCH" : never)
  | (Item extends { delete: object } ? "DELETE" : never)
  | (Item extends { options: object } ? "OPTIONS" : never);

type Endpoints<Item> = {
  [Verb in MethodsOf<Item>]: Endpoint<Item[Lowercase<Verb> & keyof Item], Verb>;
};

/**
 * The schema of the `paths` that openapi-typescript generates: `/repos/{owner}` becomes
 * `repos/:owner`. A path whose params a route cannot express, such as `{base}...{head}`, is left out.
 *
 * `params`, `query` and `headers` are required if any of their fields is. Without a 2xx response,
 * `data` is the `default` response. A JSON body that is a string is `json(text)`, or JSON text with
 * its `content-type`. A multipart text field also takes a `Blob`. Any other body is a string, a `Blob`,
 * a stream or, for a binary type, bytes. An object in a header is typed as its text.
 * @example new Headgate<FromOpenApi<paths>>("https://api.github.com")
 */
export type FromOpenApi<Paths> = {
  // With an `as` clause, the compiler would rewrite every path three times.
  [Route in WithoutSlash<Rewrite<keyof Paths>>]: Endpoints<
    Paths[PathOf<`/${Route}`> & keyof Paths]
  >;
};
