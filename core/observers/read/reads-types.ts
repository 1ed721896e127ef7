import type { Falsy, SelectorApi } from "../../call/api";
import type { Call } from "../../call/call";
import type {
  InstalledObserverOptions,
  ReadCallOptions,
  ReadObserverOptions,
} from "../../call/options";
import type { ReadDefinition, TypeIn } from "../../call/definition";
import type { Parsed } from "../../schema/schema";
import type { ReadActions, ReadState } from "./types";

/** A list or a tuple of calls or definitions. A falsy element is a disabled read. */
export type Calls =
  readonly (Call | Pick<ReadDefinition<never, never, never, Call | Falsy>, "~call"> | Falsy)[] | [];

/** Describes a list of calls and sends nothing. A falsy value stands for an empty list. */
export type ReadsSelector<Schema, DefaultError, Installed, List> = (
  api: SelectorApi<Schema, DefaultError, Installed>,
) => List | Falsy;

/** The type that a definition's `schema` or `select` gives, or `never` if it has none. */
type DefinedType<Described, Field extends "~output" | "~selected"> =
  Extract<
    Described extends Pick<ReadDefinition<never, never, never, infer Own>, "~call">
      ? Own
      : Described,
    Call
  > extends infer Defined
    ? Field extends keyof Defined
      ? Defined[Field] extends [infer Type] | undefined
        ? Type
        : never
      : never
    : never;

type DataIn<Element, Output> = Parsed<
  Parsed<TypeIn<Element, "data">, DefinedType<Element, "~output">>,
  Output
>;

/**
 * The options of a list of reads. They apply to each read, over those of its own call. An adapter
 * may pass its own form of the `enabled` option.
 */
export type ReadsOptions<
  Schema,
  Installed,
  List extends Calls,
  Output,
  Selected,
  Enabled = Pick<ReadObserverOptions<never, never>, "enabled">,
> = ReadCallOptions<Schema, Installed, Output> &
  InstalledObserverOptions<DataIn<List[number], Output>, TypeIn<List[number], "error">, Installed> &
  Omit<ReadObserverOptions<DataIn<List[number], Output>, Selected>, "enabled"> &
  Enabled;

/** The state and the actions of each read, in the order of the calls. */
export type ReadsState<List, Output = never, Selected = never> = {
  readonly [Index in keyof List]: ReadState<
    Parsed<Parsed<DataIn<List[Index], Output>, DefinedType<List[Index], "~selected">>, Selected>,
    TypeIn<List[Index], "error">
  > &
    ReadActions<
      DataIn<List[Index], Output>,
      TypeIn<List[Index], "error">,
      TypeIn<List[Index], "input">
    >;
};
