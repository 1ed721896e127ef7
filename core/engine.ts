import { createSender, DISPOSED, SESSION_ENDED } from "./attempt";
import { after, isPromise, type Awaitable } from "./awaitable";
import { compose, type Step } from "./chain";
import { check, checkNumbers } from "./check";
import { createCommit } from "./commit";
import { createEvents, outcomeOf } from "./events";
import { notifyAll } from "./listeners";
import { createOwners, type Owners } from "./owners";
import { createBuilder } from "./request/build";
import { abortFailure, enforceBounds, untilAborted, type CoreRequest } from "./request/request";
import { select, type Selection } from "./request/selector";
import { failure, type Result, type Success } from "./result";
import { createStore, isValid, type CoreStore } from "./store";
import { ageOf } from "./time";
import type { AnySelector } from "./types/api";
import type { ClientOptions, RequestOptions } from "./types/options";
import type { Handler, Host, Next, Plugin, PluginHooks } from "./types/plugin";
import type { Cause } from "./types/request";

/** A client's working parts: the host, with what only the core's observers may use. */
export interface Engine extends Host {
  readonly store: CoreStore;
  readonly options: ClientOptions;
  /** Asks for the credentials now, so that `owner` is up to date. */
  readonly ask: Owners["ask"];
  /** What each plugin's `setup` returned, in priority order. */
  readonly plugins: PluginHooks[];
  /** The plugins' methods, by name. */
  readonly methods: Record<string, unknown>;
  /** Subscribed observers. They are told when the owner changes, and whether to load again. */
  readonly observers: Set<(refetch: boolean) => void>;
  /** The scope and the count of resets. Unlike the owner, it outlasts a rotated token. */
  session(): string;
  build(selector: AnySelector, options?: RequestOptions, cause?: Cause): CoreRequest;
  /** Builds a request for a call already selected. With `read`, any method is a read. */
  request(selection: Selection, cause: Cause, read?: boolean): CoreRequest;
  /** Stored data as the plugins' `view` hooks show it. */
  view(stored: Success, request: CoreRequest): Result | undefined;
  /** Whether `dispose` has been called. */
  disposed?: boolean;
  dispose(): Promise<void>;
}

/** Sets up the plugins and wires them to a new store. */
export function createEngine(
  baseUrl: string,
  options: ClientOptions,
  installed: readonly Plugin<string>[],
  forked: boolean,
): Engine {
  const { timeout, gcTime = 300_000, maxEntries = 10_000, maxResponseBytes } = options;
  check(typeof baseUrl === "string", "baseUrl", "a string");
  checkNumbers({ gcTime, maxEntries });
  checkNumbers({ timeout, maxResponseBytes }, 1);
  for (const plugin of installed)
    check(plugin?.setup, "each plugin", "an object with a setup function, like cachePlugin()");

  const events = createEvents();
  const { emit } = events;
  const store = createStore(gcTime, maxEntries, emit);
  const plugins: PluginHooks[] = [];
  const observers: Engine["observers"] = new Set();
  const running = new Set<CoreRequest>();
  const build = createBuilder(baseUrl, options, plugins);
  const owners = createOwners(options, plugins, () =>
    // The change may be noticed during a render, where nothing may be told to update.
    queueMicrotask(() => {
      notifyAll(observers, true);
      abortOutdated(false);
    }),
  );
  let disposal: Promise<void> | undefined;

  /** Ends the calls of an earlier session that are not on the wire, and with `reads` every read. */
  function abortOutdated(reads: boolean): void {
    const session = owners.session();
    for (const request of running) {
      const canEnd = !request.state.traffic.open || (reads && request.kind === "read");
      if (canEnd && request.session !== session) request.lifetime.abort(SESSION_ENDED);
    }
  }

  /** Learns whose call this is, opens its entry, and hands it to the plugins. */
  function enter(request: CoreRequest, next: Next): Awaitable<Result> {
    const { state, tags } = request;
    const proceed = (): Awaitable<Result> => {
      if (request.aborted) return abortFailure(request);
      if (tags) store.tag((request.entry = store.hold(request.key, request.route)), tags);
      const result = next(request);
      // An attempt that is not made at once must ask for its headers again.
      state.inherited = undefined;
      return result;
    };
    if (request.scope !== undefined) return proceed();
    return after(owners.ask(request), ([inherited, owner]) => {
      const { authorization, cookie } = { ...inherited, ...request.headers };
      request.authenticated = !!(authorization || cookie);
      request.owner = owner;
      state.original = state.inherited = inherited;
      return proceed();
    });
  }

  function run(request: CoreRequest): Awaitable<Result> {
    const { lifetime, state, fault } = request;
    const lift = enforceBounds(request);
    const settle = (result: Result): Result => {
      const { entry } = request;
      lift?.();
      running.delete(request);
      state.settled = true;
      if (entry) store.release(entry);
      if (state.committed && entry!.listeners) {
        // Calls that shared the request settle in this round of microtasks, and hear in the next.
        queueMicrotask(() => queueMicrotask(() => store.notify(entry!)));
      }
      emit("settle", outcomeOf(result), request);
      return result;
    };

    if (engine.disposed) lifetime.abort(DISPOSED);
    emit("call", {}, request);
    const result = fault ? failure(request, ...fault) : chain(request);
    if (!isPromise(result)) return settle(result);
    running.add(request);
    // A plugin or a listener may have reset the client before the call was on the list.
    if (request.session !== owners.session()) abortOutdated(true);
    return untilAborted(request, result).then(settle);
  }

  const engine: Engine = {
    ...events,
    baseUrl,
    forked,
    store,
    plugins,
    observers,
    running,
    options,
    methods: {},
    ask: owners.ask,
    owner: owners.owner,
    session: owners.session,
    run: run as Host["run"],
    request: (selection, cause, read) => owners.stamp(build(selection, cause, read)),
    build: (selector, overrides, cause = "direct") =>
      engine.request(select(selector, overrides), cause, true),

    staleTime(request) {
      let longest: number | undefined;
      for (const plugin of plugins) {
        const time = plugin.staleTime?.(request);
        if (time !== undefined) longest = Math.max(longest ?? 0, time);
      }
      return longest;
    },

    isFresh(request) {
      const entry = request.entry ?? store.get(request.key);
      return isValid(entry) && ageOf(entry!) < (engine.staleTime(request) ?? 0);
    },

    view(result: Result | undefined, request) {
      for (const plugin of plugins)
        if (plugin.view && result?.ok) result = plugin.view(result, request);
      return result;
    },

    reset({ refetch = true } = {}) {
      owners.reset();
      store.drop();
      emit("reset", { refetch });
      abortOutdated(true);
      notifyAll(observers, refetch);
    },

    dispose: () =>
      (disposal ??= (async () => {
        engine.disposed = true;
        for (const request of running) request.lifetime.abort(DISPOSED);
        notifyAll(observers, false);
        await Promise.allSettled(plugins.map(async (plugin) => plugin.dispose?.()));
        store.drop();
      })()),
  };

  const outer: Step[] = [[enter as Handler]];
  const inner: Step[] = [];
  const attempts: Step[] = [];
  const priorityOf = (plugin: Plugin<string>): number => plugin.priority ?? 0;
  for (const plugin of [...installed].sort(
    (first, second) => priorityOf(first) - priorityOf(second),
  )) {
    checkNumbers({ priority: plugin.priority }, -Infinity);
    const hooks = plugin.setup(engine) ?? {};
    plugins.push(hooks);
    Object.assign(engine.methods, hooks.methods);
    (priorityOf(plugin) < 0 ? outer : inner).push([hooks.handle?.bind(hooks), plugin.name]);
    attempts.push([hooks.attempt?.bind(hooks), plugin.name]);
  }
  const sender = createSender(engine, options, owners, attempts);
  const chain = compose([...outer, [createCommit(store)], ...inner], sender, emit);
  return engine;
}
