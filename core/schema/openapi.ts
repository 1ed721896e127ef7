import type { BrokenName, ErrorField, FieldOf, InputField, Merged } from "./derived";
import type { Encoded, Method } from "./schema";

/** `Done` and then `Rest`, with each `{name}` as `:name`; `never` if a route cannot say the same. */
type Rewrite<
  Rest,
  Done extends string,
> = Rest extends `${infer Before}{${infer Name}}${infer After}`
  ? Before extends `${string}/`
    ? Name extends BrokenName
      ? never
      : After extends "" | `${"/" | "." | ":" | "?"}${string}`
        ? Rewrite<After, `${Done}${Before}:${Name}`>
        : never
    : never
  : `${Done}${Rest & string}` extends `/${infer Route}`
    ? Route
    : never;

// A segment that starts with a colon of its own would be taken for a param.
type RouteOf<Path> = Path extends `${string}/:${string}` ? never : Rewrite<Path, "">;

type JsonType = `${string}${"/" | "+"}json${"" | `;${string}`}` | "*/*";

/** The media types that the client reads as text. */
type TextType =
  | `text/${string}`
  | `${string}${"/" | "+" | "-"}${"xml" | "ndjson" | "jsonl" | "yaml" | "javascript" | "urlencoded"}${"" | `;${string}`}`;

// The generator writes a file as `string`, so no text field can be told from one.
type WithFiles<Fields> = {
  [Name in keyof Fields]: string extends Fields[Name]
    ? Fields[Name] | Blob
    : string[] extends Fields[Name]
      ? (string | Blob)[]
      : Fields[Name];
};

type BodyAs<Content, Type extends keyof Content> = Type extends JsonType
  ? Content[Type]
  : Type extends `multipart/form-data${string}`
    ? Encoded<WithFiles<Content[Type]>, FormData> | FormData
    : Type extends `application/x-www-form-urlencoded${string}`
      ? Encoded<Content[Type], URLSearchParams> | URLSearchParams
      : Type extends TextType
        ? string | Blob
        : string | Blob | ArrayBuffer | ArrayBufferView<ArrayBuffer> | ReadableStream;

type BodyIn<Content> = BodyAs<Content, keyof Content>;

type BodyField<Operation> = Operation extends { requestBody: { content: infer Content } }
  ? { body: BodyIn<Content> }
  : [FieldOf<Operation, "requestBody">] extends [never]
    ? unknown
    : { body?: BodyIn<FieldOf<FieldOf<Operation, "requestBody">, "content">> };

type JsonIn<Content> = [Content] extends [never] ? never : Content[keyof Content & JsonType];

/** What the client makes of a body. Where JSON is on offer, that is what is expected. */
type DataIn<Content> = [Content] extends [never]
  ? undefined
  : [keyof Content] extends [never]
    ? undefined
    : [keyof Content & JsonType] extends [never]
      ? ReadAs<keyof Content>
      : JsonIn<Content>;

type ReadAs<Type> = Type extends TextType ? string : Blob;

type StatusIn<Responses, Start extends string> = keyof {
  [
    Status in keyof Responses as `${Status & (string | number)}` extends `${Start}${string}`
      ? Status
      : never
  ]: 0;
};

type DataAt<Responses, Status> = Status extends unknown
  ? DataIn<FieldOf<FieldOf<Responses, Status>, "content">>
  : never;

type ErrorAt<Responses, Status> = Status extends unknown
  ? JsonIn<FieldOf<FieldOf<Responses, Status>, "content">>
  : never;

type DataField<Responses, Status> = [Status] extends [never]
  ? { data: "default" extends keyof Responses ? DataAt<Responses, "default"> : unknown }
  : { data: DataAt<Responses, Status> } & EventsField<FieldOf<Responses, 200>>;

// OpenAPI has no way to name a stream's events.
type EventsField<Response> = [Response] extends [never]
  ? unknown
  : Response extends { content: { "text/event-stream": unknown } }
    ? { events: Record<string, unknown> }
    : unknown;

type Endpoint<
  Operation,
  Verb,
  Inputs = FieldOf<Operation, "parameters">,
  Responses = FieldOf<Operation, "responses">,
> = Merged<
  ([Inputs] extends [never]
    ? unknown
    : InputField<"params", FieldOf<Inputs, "path">> &
        InputField<"query", FieldOf<Inputs, "query">> &
        InputField<"headers", FieldOf<Inputs, "header">>) &
    BodyField<Operation> &
    (Verb extends "head" ? { data: undefined } : DataField<Responses, StatusIn<Responses, "2">>) &
    ErrorField<ErrorAt<Responses, StatusIn<Responses, "4" | "5" | "default">>>
>;

type Endpoints<Item> = {
  [
    Verb in keyof Item & Lowercase<Method> as Item[Verb] extends undefined ? never : Uppercase<Verb>
  ]: Endpoint<Item[Verb], Verb>;
};

/**
 * The schema of the `paths` that openapi-typescript generates: `/repos/{owner}` becomes
 * `repos/:owner`. A path whose params a route cannot express, such as `{base}...{head}`, is left out.
 * @example new Headgate<FromOpenApi<paths>>("https://api.github.com")
 */
export type FromOpenApi<Paths> = { [Path in keyof Paths as RouteOf<Path>]: Endpoints<Paths[Path]> };
