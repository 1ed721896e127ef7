import { SESSION_ENDED } from "../attempt";
import { after } from "../awaitable";
import type { Engine } from "../engine";
import { notifyAll } from "../listeners";
import type { CoreRequest } from "../request/request";
import { overlay, type Selection } from "../request/selector";
import type { Failure, Result } from "../result";
import { isValid, type CoreEntry } from "../store";
import type { RequestOptions } from "../types/options";
import type { Cause } from "../types/request";
import type { Publisher } from "./publisher";
import { announce, mayRender, type Source } from "./source";
import { aim, type Target } from "./target";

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

interface Load {
  call: CoreRequest;
  done?: Promise<Result>;
}

/** `selection` with the input of a `trigger` laid over it. */
export function withInput(selection: Selection, input: RequestOptions | undefined): Selection {
  return input ? { ...selection, options: overlay(selection.options, input) } : selection;
}

/** One observer's hold on one key of one owner: its loads, and how they ended. */
export class Reading implements Source<Target> {
  readonly owner: string;
  readonly key: string;
  /** The input of the last `trigger`, which stands until the selector asks for another key. */
  input: RequestOptions | undefined;
  readonly #engine: Engine;
  readonly #publisher: Publisher<object>;
  #target: Target;
  #loads: Load[] = [];
  #watchers: Set<() => void> | undefined;
  #unwatch: (() => void) | undefined;
  #held: CoreEntry | undefined;
  #started = false;
  #result: Result | undefined;
  /** The entry will never hold the result, as when it was read with other credentials. */
  #isUnstored: boolean | undefined;
  /** What the views last showed. It stands while one of them is still working. */
  #viewed: Result | undefined;
  /** The ticks at which the load that gave the result, and the newest one to go out, began. */
  #resultTick = 0;
  #fetchTick = 0;
  /** The result stands until the store holds a response requested after this tick. */
  #standsUntil = 0;
  /** Stored data requested before this tick was not fresh when last looked at. */
  #staleBefore = 0;
  #refetch: Promise<unknown> | undefined;

  constructor(engine: Engine, target: Target, publisher: Publisher<object>) {
    this.#engine = engine;
    this.#publisher = publisher;
    this.#target = target;
    this.owner = target.request.owner;
    this.key = target.request.key;
  }

  get #entry(): CoreEntry | undefined {
    return this.#held ?? this.#engine.store.get(this.key);
  }

  get #isFetching(): boolean {
    return !!this.#refetch || this.#fetchTick > this.#resultTick;
  }

  #isFresh(request: CoreRequest): boolean {
    const entry = this.#entry;
    return isValid(entry) && (entry!.hydrated || this.#engine.isFresh(request));
  }

  #changed(): void {
    notifyAll(this.#watchers);
    this.#publisher.publish();
  }

  load(cause: Cause, force?: boolean): Promise<Result> {
    const engine = this.#engine;
    const selection = withInput(this.#target.selection, force ? { force } : undefined);
    const call = engine.request(selection, cause, true);
    const load: Load = { call };
    const tick = engine.store.tick();
    const fresh = this.#isFresh(call);
    if (!fresh) this.#staleBefore = tick;
    if (!fresh || call.options.force) this.#fetchTick = tick;
    if (cause === "trigger" && !this.#result?.ok) this.#result = undefined;
    // On the list before it runs, since a listener may stop this reading meanwhile.
    this.#loads = this.#loads.concat(load);
    load.done = Promise.resolve(
      after(engine.run(call), (outcome) => {
        this.#loads = this.#loads.filter((other) => other !== load);
        if (tick > this.#resultTick) {
          this.#resultTick = tick;
          // The user left and may be back already, in which case this reading is still wanted.
          if (outcome.error?.cause === SESSION_ENDED) {
            void this.#onEntryChange(true);
            return outcome;
          }
          this.#result = outcome;
          this.#isUnstored = call.state.traffic.unstorable || call.owner !== this.owner;
          // A plugin can fail the very call whose response was stored.
          this.#standsUntil = call.state.committed ?? tick;
          if (outcome.ok && !outcome.stale) this.#staleBefore = 0;
        }
        this.#changed();
        return outcome;
      }),
    );
    if (this.#loads.includes(load)) this.#changed();
    return load.done;
  }

  // load 1 ─────────────────► lands, and shows as stale
  //    write ── load 2 ─────────────► lands
  //         write ── write ── waits ┴ load 3
  // No load is aborted for a write, or steady writes would starve the reader; and no more than two
  // run at once, or they would flood the server.
  readonly #onEntryChange = (invalidated?: boolean): Promise<unknown> | undefined => {
    if (invalidated && this.#target.enabled && !this.#refetch) {
      const scheduled: Promise<unknown> = (this.#refetch = Promise.resolve().then(async () => {
        while (this.#loads.length > 1) await Promise.race(this.#loads.map(({ done }) => done));
        if (this.#refetch !== scheduled) return;
        this.#refetch = undefined;
        await this.#reload("invalidate");
      }));
    }
    const pending = this.#refetch;
    this.#changed();
    return pending;
  };

  #reload(cause: Cause, force?: boolean): unknown {
    return this.#held && this.#publisher.subscribed && this.load(cause, force);
  }

  /** Whether `target` describes this reading's own call. */
  #fits(target: Target): boolean {
    return !this.input && target.request.owner === this.owner;
  }

  retarget(target: Target): void {
    const engine = this.#engine;
    const { request } = (this.#target = this.#fits(target)
      ? target
      : { ...aim(engine, withInput(target.selection, this.input)), enabled: target.enabled });
    if (this.#held) engine.store.tag(this.#held, request.tags!);
    notifyAll(this.#watchers);
  }

  /** Before `start`, this says what starting would lead to. `rendering` is for a server render. */
  state(wanted: Target, rendering?: boolean): ReadingState {
    const engine = this.#engine;
    const { request, enabled } = this.#fits(wanted) ? wanted : this.#target;
    let entry = this.#entry;
    if (rendering && !mayRender(engine, entry)) entry = undefined;
    const own = this.#standsUntil > (entry?.sequence ?? 0) ? this.#result : undefined;
    const due = !this.#started && !(entry && (rendering ? isValid(entry) : this.#isFresh(request)));
    const stored = entry?.status && !(own?.ok && this.#isUnstored) ? entry : undefined;
    const stale = stored
      ? due || !isValid(stored) || stored.sequence < this.#staleBefore
      : !!own?.ok && (own.stale || this.#standsUntil < (entry?.generation ?? 0));
    const viewed = (this.#viewed =
      stored && (engine.view(engine.store.read(stored, stale), request) ?? this.#viewed));
    return {
      // An answer that was never stored, such as an outer plugin's, is still this reader's.
      shown: stored ? viewed : own?.ok ? own : undefined,
      failed: own?.ok ? undefined : own,
      fetching: this.#isFetching || (due && enabled && !engine.disposed) || (!!stored && !viewed),
      stale,
      updatedAt: stored?.updatedAt,
    };
  }

  start(cause: Cause | undefined): void {
    const { store, plugins } = this.#engine;
    const { request, enabled } = this.#target;
    let held;
    this.#started = true;
    if (request.tags) {
      held = this.#held = store.hold(this.key, request.route);
      store.tag(held, request.tags);
      (held.listeners ??= new Set()).add(this.#onEntryChange);
    }
    if (!this.#isFresh(request)) this.#staleBefore = store.tick();
    if (!enabled) return;
    if (cause && !this.#loads.length && !(held?.hydrated && isValid(held))) void this.load(cause);
    // A listener may have moved the observer on during the load, or during a plugin's watch.
    if (this.#held && plugins.some((plugin) => plugin.watch)) this.#unwatch = this.#watch();
    if (!this.#held) this.#unwatch?.();
  }

  #watch(): () => void {
    return announce(this.#engine, {
      request: () => this.#target.request,
      fetching: () => this.#isFetching,
      result: () => this.#result,
      refetch: (cause, force) => this.#reload(cause, force),
      watchers: (this.#watchers ??= new Set()),
    });
  }

  abort(): void {
    this.#refetch = undefined;
    this.#resultTick = this.#engine.store.tick();
    for (const { call } of this.#loads) call.lifetime.abort();
  }

  stop(): void {
    this.abort();
    this.#held?.listeners!.delete(this.#onEntryChange);
    this.#unwatch?.();
    if (this.#held) this.#engine.store.release(this.#held);
    this.#held = undefined;
  }
}
