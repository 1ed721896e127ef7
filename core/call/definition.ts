import type { Parsed } from "../schema/schema";
import type { Falsy, SelectorApi } from "./api";
import type { Call } from "./call";
import type { InstalledObserverOptions, ReadCallOptions, ReadObserverOptions } from "./options";

type CallIn<Described> = Described extends { readonly "~call": infer Defined }
  ? Defined
  : Described;

type TypeInCall<Described, Part extends "data" | "error" | "input"> = Described extends Call
  ? NonNullable<Described["~types"]>[Part]
  : never;

/** One of the types that a call or a definition carries. It is `never` for a falsy value. */
export type TypeIn<Described, Part extends "data" | "error" | "input"> = TypeInCall<
  CallIn<Described>,
  Part
>;

/** The type that a definition's `schema` or `select` gives, or `never` if it has none. */
export type DefinedType<Described, Field extends "~output" | "~selected"> =
  Extract<CallIn<Described>, Call> extends infer Defined
    ? Field extends keyof Defined
      ? Defined[Field] extends [infer Type] | undefined
        ? Type
        : never
      : never
    : never;

/** The options of `client.define`: those of a read hook. */
export type DefinitionOptions<Schema, Installed, Described, Output, Selected> = ReadCallOptions<
  Schema,
  Installed,
  Output
> &
  InstalledObserverOptions<
    Parsed<TypeIn<Described, "data">, Output>,
    TypeIn<Described, "error">,
    Installed
  > &
  ReadObserverOptions<Parsed<TypeIn<Described, "data">, Output>, Selected>;

type Carrying<Name extends string, Type> = [Type] extends [never]
  ? unknown
  : { readonly [Field in Name]?: [Type] };

/** A call with the types that a definition's `schema` and `select` give. No field of it exists at run time. */
export type DefinedCall<Described, Output, Selected> = Described extends Call
  ? Described &
      Carrying<"~output", Output> &
      Carrying<"~selected", Selected> &
      Carrying<"~shown", Parsed<Output, Selected>>
  : Described;

/** What `client.define` returns: a selector that carries its options. */
export interface Definition<Schema, DefaultError, Installed, Described> {
  (api: SelectorApi<Schema, DefaultError, Installed>): Described;
  /** Carries its call's types. It does not exist at run time. */
  readonly "~call": Described;
}

// A union of two type parameters infers at a low priority, so the `schema` or `select` that is given
// beside the selector wins over a definition's. With `{}`, the loser still fits.
/** A call that is read, from which a definition's `Output` and `Selected` are inferred. */
export type ReadCall<Data, ErrorBody, Input, Output, Selected> = Call<Data, ErrorBody, Input> & {
  /** Carries the type of a definition's `schema`. It does not exist at run time. */
  readonly "~output"?: [Output | Data] | {};
  /** Carries the type of a definition's `select`. It does not exist at run time. */
  readonly "~selected"?: [Selected | Data] | {};
};

/** The selector of a read: any selector, a definition, or a function that returns a definition. */
export type ReadSelector<
  Schema,
  DefaultError,
  Installed,
  Data = unknown,
  ErrorBody = unknown,
  Input = unknown,
  Output = never,
  Selected = never,
  Disabled = Falsy,
> = (
  api: SelectorApi<Schema, DefaultError, Installed>,
) =>
  | ReadCall<Data, ErrorBody, Input, Output, Selected>
  | { readonly "~call": ReadCall<Data, ErrorBody, Input, Output, Selected> | Disabled }
  | Disabled;

/** A {@link ReadSelector} for any schema. */
export type AnyReadSelector = (api: never) => unknown;
