import type {
  InstalledObserverOptions,
  Parsed,
  ReadCallOptions,
  ReadObserverOptions,
  TypedClient,
} from "headgate";
import { READ, type ReadHook } from "../core/internal";
import { injectObserver } from "./inject-observer";
import type { AngularTypes, EnabledOption } from "./types";

/** The options of `injectRead`. */
export type InjectReadOptions<Schema, Installed, Data, ErrorBody, Output, Selected> =
  ReadCallOptions<Schema, Installed, Output> &
    InstalledObserverOptions<Parsed<Data, Output>, ErrorBody, Installed> &
    Omit<ReadObserverOptions<Parsed<Data, Output>, Selected>, "enabled"> &
    EnabledOption;

/** Reads until the injection context is destroyed. Signals read in the selector are tracked. */
export type InjectRead<Schema, DefaultError, Installed> = ReadHook<
  AngularTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `injectRead` alone, for the smallest bundle. */
export function createInjectRead<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): InjectRead<Schema, DefaultError, Installed> {
  return (selector, options) => injectObserver(READ, client, selector, options);
}
