import type { TypedClient } from "headgate";
import { READS, type ReadsHook } from "../core/internal";
import { bindObserver, inContext } from "./inject-observer";
import type { AngularTypes } from "./types";

/** Reads a list of calls, whose length may change, and returns one signal of their states. */
export type InjectReads<Schema, DefaultError, Installed> = ReadsHook<
  AngularTypes,
  Schema,
  DefaultError,
  Installed
>;

/** `injectReads` alone, for the smallest bundle. */
export function createInjectReads<Schema, DefaultError, Installed extends string>(
  client: TypedClient<Schema, DefaultError, Installed>,
): InjectReads<Schema, DefaultError, Installed> {
  return (selector, options) =>
    inContext(options, () => bindObserver(READS, client, selector, options)).state as never;
}
