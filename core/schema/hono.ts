// It only loads the module that is added to below, and is not in the published declarations.
import type {} from "hono/hono-base";
import type { BrokenName, ErrorField, FieldOf, InputField, Merged } from "./derived";
import type { FormBody, Method, ParamValue } from "./schema";

// No member of a Hono app has the type of its routes. An import would break programs without Hono;
// in a declaration file, an addition to a module that is absent does not.
declare module "hono/hono-base" {
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- merging needs Hono's parameters
  interface HonoBase<E, S> {
    /**
     * Carries the routes for `FromHono`. It does not exist at run time, and since the union admits
     * any value, it has no bearing on which apps are assignable to which.
     */
    readonly "~routes"?: S | {} | null;
  }
}

type Intersection<Union> = (Union extends unknown ? (member: Union) => void : never) extends (
  member: infer All,
) => void
  ? All
  : never;

/** `:id{[0-9]+}` as `:id`. A pattern may hold braces and slashes, so only its end can be trusted. */
type WithoutPatterns<Path> = Path extends `${infer Before}{${infer Rest}`
  ? Rest extends `${string}}/${infer After}`
    ? `${Before}/${WithoutPatterns<After>}`
    : Rest extends `${string}}?`
      ? `${Before}?`
      : Before
  : Path & string;

/** The routes that reach a path: an optional param gives one with it and one without. */
type Spell<Rest, Done extends string> = Rest extends `${infer Segment}/${infer After}`
  ? Step<Segment, Done> | Spell<After, Extend<Segment, Done>>
  : Step<Rest, Done> | Extend<Rest, Done>;

type Step<Segment, Done> = Segment extends `:${string}?` ? Done : never;

type Extend<Segment, Done extends string> = Segment extends `${string}*${string}`
  ? never
  : Segment extends `:${infer Name}?`
    ? Extend<`:${Name}`, Done>
    : Segment extends `:${BrokenName}`
      ? never
      : `${Done}/${Segment & string}`;

type WithoutSlash<Path> = Path extends `/${infer Route}` ? Route : Path & string;

type RouteOf<Path> = string extends Path
  ? never
  : WithoutSlash<Spell<WithoutSlash<WithoutPatterns<Path>>, "">>;

/** Params that a validator narrows keep their type. The rest take any value, as everywhere. */
type Params<Declared> = {
  [Name in keyof Declared]: string extends Declared[Name] ? ParamValue : Declared[Name];
};

type ParamsField<Declared> = [Declared] extends [never]
  ? unknown
  : // With an optional param, the route alone knows which are needed.
    undefined extends Declared[keyof Declared]
    ? unknown
    : { params: Params<Declared> };

type BodyField<Input> = "json" extends keyof Input
  ? undefined extends Input["json"]
    ? { body?: Input["json"] }
    : { body: Input["json"] }
  : "form" extends keyof Input
    ? { body: FormBody<FieldOf<Input, "form">> | FormData | URLSearchParams }
    : unknown;

type Succeeds<Status> = Status extends number
  ? `${Status}` extends `2${string}`
    ? true
    : never
  : never;

type DataIn<Reply> = Reply extends {
  output: infer Output;
  outputFormat: infer Format;
  status: infer Status;
}
  ? Format extends "redirect"
    ? unknown
    : [Succeeds<Status>] extends [never]
      ? never
      : [Status] extends [204 | 205]
        ? undefined
        : Format extends "json" | "text"
          ? Output
          : [Output] extends [null]
            ? undefined
            : unknown
  : never;

// A reply that names no status is a 200, though its type allows even the rarest.
type ErrorIn<Reply> = Reply extends {
  output: infer Output;
  outputFormat: "json";
  status: infer Status;
}
  ? [Succeeds<Status>] extends [never]
    ? Output
    : 418 | 451 extends Status
      ? never
      : [Exclude<`${Status & number}`, `2${string}`>] extends [never]
        ? never
        : Output
  : never;

type Endpoint<Reply, Input = FieldOf<Reply, "input">> = Merged<
  ParamsField<FieldOf<Input, "param">> &
    InputField<"query", FieldOf<Input, "query">> &
    InputField<"headers", FieldOf<Input, "header">> &
    BodyField<Input> & { data: DataIn<Reply> } & ErrorField<ErrorIn<Reply>>
>;

type Endpoints<Handlers> = {
  [
    Verb in Method as [keyof Handlers & (`$${Lowercase<Verb>}` | "$all")] extends [never]
      ? never
      : Verb
  ]: Endpoint<
    `$${Lowercase<Verb>}` extends keyof Handlers
      ? Handlers[`$${Lowercase<Verb>}`]
      : FieldOf<Handlers, "$all">
  >;
};

/** Paths that differ only in a pattern or an optional param can share a route, and then its methods. */
type Routes<Paths> = {
  [Route in keyof Paths]: Endpoints<Intersection<Paths[Route]>>;
};

type ByRoute<Paths> = { [Path in keyof Paths as RouteOf<Path>]: Paths[Path] };

/**
 * The schema of a Hono app whose routes are chained. Wildcard paths are left out.
 *
 * So are paths with a `.` in a param's name. `:id{[0-9]+}` becomes `:id`, and only the server
 * checks the pattern. `all` gives every method, a 204 gives `undefined` and a redirect `unknown`. A
 * `form` validator takes `form(value)` or `urlencoded(value)`.
 * @example new Headgate<FromHono<typeof app>>("/")
 */
export type FromHono<App extends { readonly "~routes"?: unknown }> = Routes<
  ByRoute<Intersection<Exclude<App["~routes"], null | undefined>>>
>;
