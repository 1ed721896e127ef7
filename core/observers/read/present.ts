import type { CoreStore } from "../../cache/store";
import type { ReadObserverOptions } from "../../call/options";
import { failure, type Failure } from "../../call/result";
import { requireSync } from "../../platform/awaitable";
import { keepIfSame, keepUnchanged, typeOf } from "../../platform/objects";
import type { ObserverKind } from "../observer";
import type { Target } from "../target";
import type { ReadLoader } from "./loader";
import type { ReadState } from "./types";

/** Data that a preload got and the store does not hold. */
export interface Placeholder {
  data: unknown;
  owner: string;
  /** The tick at which it was requested. */
  tick: number;
}

type Options = ReadObserverOptions<unknown, unknown> & { "~placeholder"?: Placeholder };

/** What shows until there is a response. */
function placeholderFor(
  store: CoreStore,
  owner: string,
  { initialData, "~placeholder": given }: Options,
): { data: unknown } | undefined {
  // The options are those of the last render, which may be from before a change of user.
  const isCurrent = given?.owner === owner && given.tick > store.clearTick();
  const data = isCurrent ? given.data : initialData;
  return data === undefined ? undefined : { data };
}

/** What the `select` option made of some data. */
interface Selected {
  input: unknown;
  select: unknown;
  data?: unknown;
  failure?: Failure;
}

/** A promise can be meant, as for React's `use`. An `async` function is a mistake. */
function runSelect(select: (data: unknown) => unknown, input: unknown): unknown {
  const selected = select(input);
  return typeOf(select) === "AsyncFunction" ? requireSync(selected, "select") : selected;
}

/** Runs `select` once for each pair of data and function, and keeps what did not change. */
function applySelect(last: Selected | undefined, input: unknown, target: Target): Selected {
  const { select } = target.call.options as Options;
  if (last && Object.is(last.input, input) && last.select === select) return last;
  try {
    // Stored data already keeps its identity. `initialData` is often a new literal each time.
    return {
      input,
      select,
      data: keepUnchanged(last?.data, select ? runSelect(select, input) : input),
    };
  } catch (cause) {
    const thrown = failure(target.request, "plugin", cause);
    const isSame = last?.failure?.error.message === thrown.error.message;
    return { input, select, failure: isSame ? last.failure! : thrown };
  }
}

/** Makes the function that turns what a loader has into one observer's state. */
export function createReadPresenter(): ObserverKind<ReadState, Target, ReadLoader>["present"] {
  let lastState: ReadState | undefined;
  let lastSelected: Selected | undefined;
  /** For `keepPreviousData`. */
  let previous: { owner: string; data: unknown } | undefined;

  return (loader, target, isServerRender, isCurrent) => {
    const { owner, engine } = loader;
    const {
      shown,
      failure: loadFailure,
      fetching,
      stale,
      updatedAt,
    } = loader.read(target, isServerRender);
    const options = target.call.options as Options;
    const response = shown?.ok ? shown : undefined;
    if (previous?.owner !== owner) previous = undefined;
    if (response && isCurrent && previous?.data !== response.data) {
      previous = { owner, data: response.data };
    }

    const fallback = options.keepPreviousData && !loadFailure ? previous : undefined;
    const content = response ?? placeholderFor(engine.store, owner, options) ?? fallback;
    if (content) lastSelected = applySelect(lastSelected, content.data, target);
    const selected = content ? lastSelected : undefined;
    const viewFailure = shown?.ok ? undefined : shown;
    const result = loadFailure ?? viewFailure ?? selected?.failure ?? response;
    lastState = keepIfSame(lastState, {
      data: selected?.data,
      error: result?.error,
      loading: fetching && !content,
      fetching,
      stale: response ? stale || response.stale : !!content,
      isPrevious: !!content && content === previous,
      status: result?.status,
      headers: result?.headers,
      updatedAt,
    });
    return lastState;
  };
}
