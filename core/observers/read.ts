import { engineOf, type AnyClient, type TypedClient } from "../client";
import { listen } from "../listeners";
import { keepUnchanged } from "../plain";
import type { CoreRequest } from "../request/request";
import { overlay, select, type Selection } from "../request/selector";
import { failure, type Failure, type Result } from "../result";
import type { AnySelector, Selector } from "../types/api";
import type { ReadOptions, ReadObserver, ReadState } from "../types/observers";
import type { RequestOptions } from "../types/options";
import type { Cause } from "../types/request";
import type { Parsed } from "../types/schema";
import { createPublisher, keepIfSame } from "./publisher";
import { createReading, type Reading } from "./reading";

type Options = RequestOptions & ReadOptions<unknown, never, unknown, unknown, unknown, unknown>;

/** What an observer has been asked to show. Equal ids mean the same data. */
interface Target {
  id: string;
  enabled: boolean;
  selection: Selection;
  request: CoreRequest;
}

/**
 * Keeps one read up to date, without a framework. It loads when first subscribed to, and follows
 * invalidations until the last subscriber leaves.
 */
export function observeRead<
  Schema,
  DefaultError,
  Installed extends string,
  Data,
  ErrorBody,
  Input,
  Output = never,
  Selected = Parsed<Data, Output>,
>(
  client: TypedClient<Schema, DefaultError, Installed>,
  selector: Selector<Schema, DefaultError, Installed, Data, ErrorBody, Input>,
  options?: ReadOptions<Schema, Installed, Data, ErrorBody, Output, Selected>,
): ReadObserver<Schema, DefaultError, Installed, Data, ErrorBody, Input, Output, Selected>;
export function observeRead(client: AnyClient, selector: AnySelector, options?: object): object {
  const engine = engineOf(client);
  const publisher = createPublisher(
    () => show(),
    () => {
      const stopListening = listen(engine.observers, (refetch) => {
        if (engine.disposed) reading.stop();
        else if (reading.owner !== engine.owner()) open(refetch ? "owner" : undefined);
        publisher.publish();
      });
      active = true;
      // The reading is kept when it can be, because a trigger may have come before this.
      if (reading.owner === engine.owner() && !engine.disposed) reading.start("mount");
      else open("mount");
      return () => {
        active = false;
        triggered = undefined;
        stopListening();
        reading.stop();
        reading = read(target);
      };
    },
  );
  let target = aim(select(selector, options));
  let reading = read(target, target.request);
  let show = preview(target);
  let active = false;
  let previewed: [AnySelector, object | undefined, Target, typeof show] | undefined;
  let last: ReadState | undefined;
  /** The input of the last `trigger`, which stands until the selector asks for another key. */
  let triggered: RequestOptions | undefined;
  let previous: { owner: string; data: unknown } | undefined;
  let selected: { from: unknown; by: unknown; data?: unknown; failed?: Failure } | undefined;

  function aim(selection: Selection): Target {
    const request = engine.request(selection, "mount", true);
    const { enabled: wanted = true } = selection.options as Options;
    const enabled = !selection.disabled && !!wanted;
    return { id: +enabled + request.signature, enabled, selection, request };
  }

  function withInput({ selection }: Target): Selection {
    return triggered ? { ...selection, options: overlay(selection.options, triggered) } : selection;
  }

  function read({ selection, enabled }: Target, request?: CoreRequest): Reading {
    return createReading(engine, selection, enabled, publisher, request);
  }

  /** Moves to a new reading. It starts before the old one stops, so a shared request survives. */
  function open(cause: Cause | undefined, input?: RequestOptions): void {
    const old = reading;
    triggered = input;
    reading = read({ ...target, selection: withInput(target) });
    if (active && !engine.disposed) reading.start(cause);
    old.stop();
  }

  /** Runs `select` once for each pair of data and function, and keeps what did not change. */
  function applySelect(from: unknown, { selection, request }: Target): typeof selected & {} {
    const by = (selection.options as Options).select;
    if (!selected || !Object.is(selected.from, from) || selected.by !== by) {
      const before = selected;
      try {
        // Stored data already keeps its identity. `initialData` is often a new literal each time.
        selected = { from, by, data: keepUnchanged(before?.data, by ? by(from) : from) };
      } catch (cause) {
        const failed = failure(request, "plugin", cause);
        const isSame = before?.failed?.error.message === failed.error.message;
        selected = { from, by, failed: isSame ? before.failed! : failed };
      }
    }
    return selected;
  }

  function preview(wanted: Target): (rendering?: boolean) => ReadState {
    let draft: Reading | undefined;
    return (rendering) => {
      const owner = engine.owner();
      const isLive = wanted.id === target.id && reading.owner === owner;
      if (!isLive && draft?.owner !== owner) draft = read(wanted);
      const source = isLive ? reading : draft!;
      const isOwn = wanted.request.owner === owner && !(isLive && triggered);
      const state = source.state(isOwn ? wanted.request : undefined, rendering);
      const { initialData, keepPreviousData } = wanted.selection.options as Options;
      const answer = state.shown?.ok ? state.shown : undefined;
      if (previous?.owner !== owner) previous = undefined;
      if (answer && isLive && previous?.data !== answer.data)
        previous = { owner, data: answer.data };
      const kept = !answer && keepPreviousData && initialData === undefined && previous;
      const placeholder = !answer && initialData !== undefined && { data: initialData };
      const base = answer || placeholder || (!state.failed && kept);
      const output = base ? applySelect(base.data, wanted) : undefined;
      const failed =
        state.failed ?? (state.shown?.ok ? output?.failed : (state.shown ?? output?.failed));
      const response: Result | undefined = failed ?? answer;
      return (last = keepIfSame(last, {
        data: output?.data,
        error: failed?.error,
        loading: state.fetching && !base,
        fetching: state.fetching,
        stale: answer ? state.stale || answer.stale : !!base,
        isPrevious: !!base && base === kept,
        status: response?.status,
        headers: response?.headers,
        updatedAt: state.updatedAt,
      }));
    };
  }

  return {
    getSnapshot: publisher.getSnapshot,
    subscribe: publisher.subscribe,

    preview(next: AnySelector, nextOptions?: object) {
      const wanted = aim(select(next, nextOptions));
      previewed = [next, nextOptions, wanted, preview(wanted)];
      return previewed[3];
    },

    update(next: AnySelector, nextOptions?: object) {
      const { id } = target;
      // An adapter commits what it has just previewed, which need not be built again.
      if (previewed?.[0] === next && previewed[1] === nextOptions) [, , target, show] = previewed;
      else show = preview((target = aim(select(next, nextOptions))));
      previewed = undefined;
      if (id !== target.id) open("change");
      else if (reading.owner !== engine.owner()) open("owner");
      else {
        const isCurrent = !triggered && target.request.owner === reading.owner;
        const current = isCurrent ? target : aim(withInput(target));
        reading.retarget(current.selection, current.request);
      }
      publisher.publish();
    },

    trigger(input?: RequestOptions) {
      if (input || triggered || reading.owner !== engine.owner()) {
        const before = aim(withInput(target));
        triggered = input;
        const after = aim(withInput(target));
        if (before.id !== after.id || reading.owner !== after.request.owner) open(undefined, input);
        else reading.retarget(after.selection, after.request);
      }
      return reading.load("trigger", true);
    },

    abort() {
      reading.abort();
      publisher.publish();
    },
  };
}
