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
