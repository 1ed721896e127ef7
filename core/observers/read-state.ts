import { keepUnchanged } from "../plain";
import { failure, type Failure, type Result } from "../result";
import type { ReadObserverOptions, ReadState } from "../types/observers";
import type { Presenter } from "./follower";
import { keepIfSame } from "./publisher";
import type { Reading } from "./reading";
import type { Target } from "./target";

type Options = ReadObserverOptions<unknown, unknown>;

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
export function createReadPresenter(): Presenter<ReadState, Target, Reading> {
  let last: ReadState | undefined;
  let previous: { owner: string; data: unknown } | undefined;
  let selected: Selected | undefined;

  return (reading, target, rendering, live) => {
    const { owner } = reading;
    const { shown, failed, fetching, stale, updatedAt } = reading.state(target, rendering);
    const { initialData, keepPreviousData } = target.selection.options as Options;
    const answer = shown?.ok ? shown : undefined;
    if (previous?.owner !== owner) previous = undefined;
    if (answer && live && previous?.data !== answer.data) previous = { owner, data: answer.data };
    const placeholder = !answer && initialData !== undefined && { data: initialData };
    const base = answer || placeholder || (!failed && keepPreviousData && previous);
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
