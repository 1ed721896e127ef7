import type { Parsed } from "../schema/schema";
import type { Falsy, SelectorApi } from "./api";
import type { Call } from "./call";
import type { InstalledObserverOptions, ReadCallOptions, ReadObserverOptions } from "./options";

type CallIn<Described> = Described extends Returned<infer Defined> ? Defined : Described;

type TypeInCall<Described, Part extends "data" | "error" | "input"> = Described extends Call
  ? NonNullable<Described["~types"]>[Part]
  : never;

/** One of the types that a call or a definition carries. It is `never` for a falsy value. */
export type TypeIn<Described, Part extends "data" | "error" | "input"> = TypeInCall<
  CallIn<Described>,
  Part
>;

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
export interface ReadDefinition<Schema, DefaultError, Installed, Described> {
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

// Not exported: an app's declarations could not name a type that one file shares and no entry exports.
/** A definition, as a selector may return it. */
type Returned<Described> = {
  /** Carries its call's types. It does not exist at run time. */
  readonly "~call": Described;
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
  | Returned<ReadCall<Data, ErrorBody, Input, Output, Selected> | Disabled>
  | Disabled;

/** A {@link ReadSelector} for any schema. */
export type AnyReadSelector = (api: never) => unknown;
