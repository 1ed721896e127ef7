import { after } from "../../platform/awaitable";
import type { Engine } from "../../client/engine";
import { listen, notifyAll } from "../../platform/listeners";
import type { CoreRequest } from "../../pipeline/core-request";
import { withOptions } from "../../call/selector";
import type { Failure, Result } from "../../call/result";
import { SESSION_ENDED } from "../../pipeline/running";
import { isValid, lastChangeOf, shownTo, type CoreEntry } from "../../cache/entry";
import type { Cause } from "../../pipeline/request";
import type { EntryListener } from "../../cache/types";
import type { Publisher } from "../publisher";
import { announce, mayRender, type Source } from "../source";
import type { Target } from "../target";

/** What there is to show for one key. */
export interface ReadingState {
  /** The data, as the plugins' views show it. A failure here is a view's. */
  shown: Result | undefined;
  /** The failure of the last load, until newer data arrives. */
  failed: Failure | undefined;
  fetching: boolean;
  stale: boolean;
  updatedAt: number | undefined;
}

/** One observer's hold on one key of one owner: its loads, and how they ended. */
export interface Reading extends Source<Target> {
  /** Before `start`, this says what starting would lead to. `rendering` is for a server render. */
  state(wanted: Target, rendering?: boolean): ReadingState;
  load(cause: Cause, force?: boolean): Promise<Result>;
}

/** Makes a reading, which does nothing until it is started or told to load. */
export function createReading(
  engine: Engine,
  { selection, request, enabled }: Target,
  publisher: Publisher<object>,
): Reading {
  const { store } = engine;
  const { key, owner } = request;
  const loads = new Map<CoreRequest, Promise<Result> | undefined>();
  let watchers: Set<() => void> | undefined;
  let unwatch: (() => void) | undefined;
  let held: CoreEntry | undefined;
  let started = false;
  let mountedAt = Infinity;
  let result: Result | undefined;
  // The entry will never hold `result`, as when it was read with other credentials than the key's.
  let isUnstored: boolean | undefined;
  // What the views last showed. It stands while one of them is still working.
  let viewed: Result | undefined;
  // The ticks at which the load that gave `result`, and the newest one to go out, began.
  let resultTick = 0;
  let fetchTick = 0;
  // `result` stands until the store holds a response requested after this tick.
  let standsUntil = 0;
  // Stored data requested before this tick was not fresh when last looked at.
  let staleBefore = 0;
  let refetch: Promise<unknown> | undefined;

  const isFetching = (): boolean => !!refetch || fetchTick > resultTick;
  const isFresh = (current: CoreRequest): boolean => {
    const entry = held ?? store.get(key);
    return isValid(entry) && (entry!.hydrated || engine.isFresh(current));
  };

  /** Whether starting would make `entry` stale, by a tag that it does not have yet. */
  function inheritsInvalidation(entry: CoreEntry, { tags = [] }: CoreRequest): boolean {
    const added = tags.filter((tag) => !entry.tags.includes(tag));
    return added.length > 0 && store.invalidatedAt(added) > entry.sequence;
  }

  function changed(): void {
    notifyAll(watchers);
    publisher.publish();
  }

  function load(cause: Cause, force?: boolean): Promise<Result> {
    const call = engine.request(withOptions(selection, force ? { force } : undefined), cause, true);
    const tick = store.tick();
    const fresh = isFresh(call);
    if (!fresh) staleBefore = tick;
    if (!fresh || call.options.force) fetchTick = tick;
    if (cause === "trigger" && !result?.ok) result = undefined;
    // On the list before it runs, since a listener may stop this reading meanwhile.
    loads.set(call, undefined);
    const loading = Promise.resolve(
      after(engine.run(call), (outcome) => {
        loads.delete(call);
        if (tick > resultTick) {
          resultTick = tick;
          // The user left and may be back already, in which case this reading is still wanted.
          if (outcome.error?.cause === SESSION_ENDED) {
            void onEntryChange(true);
            return outcome;
          }
          result = outcome;
          isUnstored =
            call.state.traffic.unstorable === "other-credentials" || call.owner !== owner;
          // A plugin can fail the very call whose response was stored.
          standsUntil = call.state.committed ?? tick;
          if (outcome.ok && !outcome.stale) staleBefore = 0;
        }
        changed();
        return outcome;
      }),
    );
    if (loads.has(call)) {
      loads.set(call, loading);
      changed();
    }
    return loading;
  }

  // load 1 ─────────────────► lands, and shows as stale
  //    write ── load 2 ─────────────► lands
  //         write ── write ── waits ┴ load 3
  // No load is aborted for a write, or steady writes would starve the reader; and no more than two
  // run at once, or they would flood the server.
  function onEntryChange(invalidated?: boolean): Promise<unknown> | undefined {
    if (invalidated && enabled && !refetch) {
      const scheduled: Promise<unknown> = (refetch = Promise.resolve().then(async () => {
        while (loads.size > 1) await Promise.race(loads.values());
        if (refetch !== scheduled) return;
        refetch = undefined;
        if (held && publisher.subscribed) await load("invalidate");
      }));
    }
    const pending = refetch;
    changed();
    return pending;
  }

  const listener: EntryListener = (invalidated) =>
    publisher.context.run(() => onEntryChange(invalidated)) as Promise<unknown>;

  function abort(): void {
    refetch = undefined;
    resultTick = store.tick();
    for (const call of loads.keys()) call.lifetime.abort();
  }

  return {
    owner,
    key,
    load,
    abort,

    retarget(target) {
      ({ selection, request } = target);
      if (held) store.tag(held, request.tags!);
      notifyAll(watchers);
    },

    state({ request: wanted }, rendering) {
      // A render's options count before they are committed, unless they are for another call.
      const current =
        wanted.owner === owner && wanted.signature === request.signature ? wanted : request;
      let entry = held ?? store.get(key);
      if (rendering && !mayRender(engine, entry)) entry = undefined;
      // An updater that leaves the entry stale is no cure for a failure, since nothing else would load.
      const changedAt = !result?.ok && entry?.stale ? entry.sequence : lastChangeOf(entry);
      const own = standsUntil > changedAt ? result : undefined;
      const isUsable = (found: CoreEntry): boolean =>
        (rendering ? isValid(found) : isFresh(current)) && !inheritsInvalidation(found, current);
      const due = !started && !(entry && isUsable(entry));
      const stored =
        own?.ok && isUnstored ? undefined : shownTo(entry, entry?.hydrated ? 0 : mountedAt);
      const stale = stored
        ? due || !isValid(stored) || entry!.sequence < staleBefore
        : !!own?.ok && (own.stale || standsUntil < (entry?.generation ?? 0));
      viewed = stored && (engine.view(store.read(stored, stale), current) ?? viewed);
      return {
        // An answer that was never stored, such as an outer plugin's, is still this reader's.
        shown: stored ? viewed : own?.ok ? own : undefined,
        failed: own?.ok ? undefined : own,
        fetching: isFetching() || (due && enabled && !engine.disposed) || (!!stored && !viewed),
        stale,
        updatedAt: stored?.updatedAt,
      };
    },

    start(cause) {
      started = true;
      if (request.tags) {
        held = store.hold(key, request.route);
        store.tag(held, request.tags);
        (held.listeners ??= new Set()).add(listener);
        // A suspended render's answer was there before the reader that it is for.
        mountedAt = held.hydrated ? 0 : store.tick();
      }
      if (!isFresh(request)) staleBefore = store.tick();
      if (!enabled) return;
      if (cause && !loads.size && !(held?.hydrated && isValid(held))) void load(cause);
      // A listener may have moved the observer on during the load, or during a plugin's watch.
      if (!held || !engine.plugins.some((plugin) => plugin.watch)) return;
      unwatch = announce(engine, {
        get request() {
          return request;
        },
        get fetching() {
          return isFetching();
        },
        get result() {
          return result;
        },
        refetch: async (why, force) =>
          publisher.context.run<unknown>(() => held && publisher.subscribed && load(why, force)),
        subscribe: (watcher) => listen((watchers ??= new Set()), watcher),
      });
      if (!held) unwatch();
    },

    stop() {
      abort();
      held?.listeners!.delete(listener);
      unwatch?.();
      if (held) store.release(held);
      held = undefined;
    },
  };
}
