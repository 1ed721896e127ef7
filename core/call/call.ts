import type { Method } from "../schema/schema";
import type { RequestOptions } from "./options";

/** The first argument of `api.read` and `api.write`. Escaped and joined with `/`, it is the call's path. */
export type FunctionKey = readonly (string | number | bigint)[];

/** What the function of `api.read` or `api.write` is given for each attempt. */
export interface FunctionInput<Query = {}, Body = unknown> {
  /** Aborts when nobody waits any more, and on a timeout. */
  signal: AbortSignal;
  /** The client's headers, the plugins' credentials and the call's own, with names in lower case. */
  headers: Record<string, string>;
  /** The call's `query` as it was when the call was made. Default `{}`. */
  query: Query;
  /** The call's `body` as it was when the call was made. */
  body: Body;
  /** The call's `context`. */
  context: unknown;
}

/** The description of a subscription, as `api.stream` returns it. Nothing has been opened. */
export interface StreamCall<Message = unknown, Sent = never, Input = unknown> {
  /** Carries its types, and keeps it from passing for a read. It does not exist at run time. */
  readonly "~stream": { message: Message; send: (message: Sent) => void; input: Input };
}

/** What the function of `api.stream` gives: any async iterable, or a `ReadableStream`. */
export type StreamSource<Message = unknown, Sent = never> = (
  AsyncIterable<Message> | ReadableStream<Message>
) & {
  /** Sends a message to the other side. It may return `false` to say that it could not. */
  send?: (message: Sent) => unknown;
  /** If it has this, it counts as connected only once this resolves. */
  readonly opened?: Promise<unknown>;
};

/** The description of a call, as a selector returns it. Nothing has been sent. */
export interface Call<Data = unknown, ErrorBody = unknown, Input = unknown, Events = unknown> {
  /** The HTTP method. */
  readonly method: Method;
  /** The template, such as `orders/:id`. */
  readonly route: string;
  /** Its input and options. */
  readonly options: RequestOptions;
  /** What answers it. Default `"http"`, and then the call is plain data. */
  readonly source?: "http" | "function";
  /** The function of `api.read` or `api.write`. */
  readonly run?: (input: FunctionInput<never, never>) => unknown;
  /** Carries the endpoint's types. It does not exist at run time. */
  readonly "~types"?: { data: Data; error: ErrorBody; input: Input; events: Events };
}
