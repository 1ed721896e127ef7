import { keepUnchanged } from "../../platform/objects";
import { failure, type Failure, type Result } from "../../call/result";
import type { CoreStore } from "../../cache/store";
import type { ReadObserverOptions, ReadState } from "../types";
import type { Presenter } from "../follower";
import { keepIfSame } from "../publisher";
import type { Reading } from "./loader";
import type { Target } from "../target";

/** An answer that a suspended render got and the store does not hold. */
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
  const isCurrent = given?.owner === owner && given.tick > store.clearedAt();
  const data = isCurrent ? given.data : initialData;
  return data === undefined ? undefined : { data };
}

/** What `select` made of some data. */
interface Selected {
  from: unknown;
  by: unknown;
  data?: unknown;
  failed?: Failure;
}

/** Runs `select` once for each pair of data and function, and keeps what did not change. */
function applySelect(before: Selected | undefined, from: unknown, target: Target): Selected {
  const by = (target.selection.options as Options).select;
  if (before && Object.is(before.from, from) && before.by === by) return before;
  try {
    // Stored data already keeps its identity. `initialData` is often a new literal each time.
    return { from, by, data: keepUnchanged(before?.data, by ? by(from) : from) };
  } catch (cause) {
    const failed = failure(target.request, "plugin", cause);
    const isSame = before?.failed?.error.message === failed.error.message;
    return { from, by, failed: isSame ? before.failed! : failed };
  }
}

/** Makes the function that turns a reading into an observer's state. */
export function createReadPresenter(store: CoreStore): Presenter<ReadState, Target, Reading> {
  let last: ReadState | undefined;
  let previous: { owner: string; data: unknown } | undefined;
  let selected: Selected | undefined;

  return (reading, target, rendering, live) => {
    const { owner } = reading;
    const { shown, failed, fetching, stale, updatedAt } = reading.state(target, rendering);
    const options = target.selection.options as Options;
    const answer = shown?.ok ? shown : undefined;
    if (previous?.owner !== owner) previous = undefined;
    if (answer && live && previous?.data !== answer.data) previous = { owner, data: answer.data };
    const placeholder = !answer && placeholderFor(store, owner, options);
    const base = answer || placeholder || (!failed && options.keepPreviousData && previous);
    const output = base ? (selected = applySelect(selected, base.data, target)) : undefined;
    const response: Result | undefined =
      failed ?? (answer ? (output!.failed ?? answer) : (shown ?? output?.failed));
    return (last = keepIfSame(last, {
      data: output?.data,
      error: response?.error,
      loading: fetching && !base,
      fetching,
      stale: answer ? stale || answer.stale : !!base,
      isPrevious: !!base && base === previous,
      status: response?.status,
      headers: response?.headers,
      updatedAt,
    }));
  };
}
