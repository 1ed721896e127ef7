import { computed, isSignal, type Resource, type ResourceStatus, type Signal } from "@angular/core";
import type { ReadState } from "headgate";
import { check } from "headgate/kit";
import type { Signals } from "./types";

function statusOf(read: Signals<ReadState>): ResourceStatus {
  const hasFailed = !!read.error();
  // `data` cannot tell: it may be a placeholder, and a response may have none.
  const hasResponse = (hasFailed ? read.updatedAt() : read.status()) !== undefined;
  if (read.fetching()) return hasResponse ? "reloading" : "loading";
  if (hasFailed) return "error";
  return hasResponse ? "resolved" : "idle";
}

/**
 * A read as an Angular `Resource`. Its `error` is the read's `RequestError`, and in that status
 * `value` throws, even if a refetch failed and the read still has data. It needs no injection context.
 *
 * Without a response, the status is `loading` while fetching and otherwise `idle`. The value is
 * then `undefined` or a placeholder from `initialData` or `keepPreviousData`. With a response, the
 * status is `reloading` while fetching and otherwise `resolved`. It is never `local`. A retry after
 * a failure with no data is `loading`.
 *
 * `hasValue()` is false in the `error` status and whenever the value is `undefined`, as after a
 * 204. The value's type includes `undefined` even with `initialData`. For a typed error, use
 * `read.error()`.
 * @param read What `injectRead` returned.
 */
export function asResource<Read extends Record<keyof ReadState, Signal<unknown>>>(
  // With the data as a type parameter, an `injectRead` written in this place would infer none.
  read: Read,
): Resource<ReturnType<Read["data"]>>;
export function asResource(read: Signals<ReadState>): Resource<unknown> {
  check(isSignal(read?.fetching), "the argument of asResource", "what injectRead returns");
  // Angular's `resourceFromSnapshots` would do this, but only from 21.2 on.
  const status = computed(() => statusOf(read));
  const error = computed(() => (status() === "error" ? read.error() : undefined));
  const hasValue = computed(() => !error() && read.data() !== undefined);
  return {
    status,
    error,
    isLoading: read.fetching,
    value: computed(() => {
      const cause = error();
      if (!cause) return read.data();
      const message = `Headgate: the resource has failed, so check hasValue() before value(). ${cause.message}`;
      throw new Error(message, { cause });
    }),
    snapshot: computed(() => {
      const current = status();
      return current === "error"
        ? { status: current, error: error()! }
        : { status: current, value: read.data() };
    }),
    hasValue: (() => hasValue()) as Resource<unknown>["hasValue"],
  };
}
