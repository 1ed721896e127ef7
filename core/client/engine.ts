import { createSender } from "../pipeline/attempt";
import { after, isPromise, type Awaitable } from "../platform/awaitable";
import { compose, type Step } from "../pipeline/chain";
import { check, checkNumbers } from "../platform/check";
import { createCommit } from "../pipeline/commit";
import { isValid } from "../cache/entry";
import { createEvents, outcomeOf, type Events } from "../pipeline/events";
import { LEADER_ENDED } from "../pipeline/flights";
import { watchRequest } from "../platform/heartbeat";
import { createOwners, type Owners } from "../identity/owners";
import { forgetUsers } from "../http/browser-cache";
import { createBuilder } from "../pipeline/build";
import {
  abortFailure,
  enforceBounds,
  untilAborted,
  type CoreRequest,
} from "../pipeline/core-request";
import { select, type Selection } from "../call/selector";
import { trackWrites } from "../pipeline/write-order";
import { failure, type Result, type Success } from "../call/result";
import { DISPOSED, trackRunning, type Running } from "../pipeline/running";
import { isWorkerd } from "../platform/runtime";
import { credentialsIn, hasUserCredentials } from "../identity/secrets";
import { createStore, type CoreStore } from "../cache/store";
import { ageOf } from "../platform/time";
import type { AnySelector } from "../call/api";
import type { ClientOptions, RequestOptions } from "../call/options";
import type { Handler, Host, Next, Plugin, PluginHooks } from "../pipeline/plugin";
import type { Cause } from "../pipeline/request";

/** A client's working parts: the host, with what only the core's observers may use. */
export interface Engine extends Host, Events {
  readonly store: CoreStore;
  /** With the scope that `setScope` gave, which forks inherit. */
  options: ClientOptions;
  /** Asks for the credentials now, so that `owner` is up to date. */
  readonly ask: Owners["ask"];
  /** What each plugin's `setup` returned, in priority order. */
  readonly plugins: PluginHooks[];
  /** The plugins' methods, by name. */
  readonly methods: Record<string, unknown>;
  readonly onOwnerChange: Running["onOwnerChange"];
  /** Runs `work`, which responds to a change of owner, so that its own scope counts as no further one. */
  readonly review: Owners["review"];
  setScope(name: string | null): void;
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

/** On workerd: makes a read again if the request that it had joined ends without an answer. */
function outliveLeaders(request: CoreRequest, next: Next): Awaitable<Result> {
  return after(next(request), (result) => {
    if (result.error?.cause !== LEADER_ENDED || request.kind !== "read") return result;
    request.state.traffic = { attempts: 0, open: 0, declined: 0 };
    return outliveLeaders(request, next);
  });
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
  const countWrite = trackWrites();
  const build = createBuilder(baseUrl, options, plugins);
  const owners = createOwners(options, plugins, () => running.noticeChange());
  const running = trackRunning(owners, typeof options.scope === "function");
  let disposal: Promise<void> | undefined;

  /** Learns whose call this is, opens its entry, and hands it to the plugins. */
  function enter(request: CoreRequest, next: Next): Awaitable<Result> {
    const { state, tags } = request;
    const proceed = (): Awaitable<Result> => {
      if (request.aborted) return abortFailure(request);
      if (tags) store.tag((request.entry = store.hold(request.key, request.route)), tags);
      const result = isWorkerd() ? outliveLeaders(request, next) : next(request);
      // An attempt that is not made at once must ask for its headers again.
      state.inherited = undefined;
      return result;
    };
    if (request.scope !== undefined) return proceed();
    return after(owners.ask(request), ([inherited, owner]) => {
      // An API key may be the app's own, until a second one shows that it names a user.
      const hasOtherKey =
        typeof options.headers === "function" &&
        owner !== request.session &&
        !!credentialsIn(inherited);
      request.authenticated =
        hasUserCredentials({ ...inherited, ...request.headers }) || hasOtherKey;
      request.owner = owner;
      state.original = state.inherited = inherited;
      return proceed();
    });
  }

  function run(request: CoreRequest): Awaitable<Result> {
    const { lifetime, state, fault } = request;
    const lift = enforceBounds(request);
    const endWrite = countWrite(request);
    const settle = (result: Result): Result => {
      const { entry } = request;
      lift?.();
      endWrite?.();
      running.calls.delete(request);
      state.settled = true;
      if (request.kind === "write" && request.mayHaveApplied)
        store.noteWrite(state.traffic.sequence!);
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
    running.addCall(request);
    const outcome = untilAborted(request, result);
    if (!isWorkerd()) return outcome.then(settle);
    const onEnd = (): void => {
      lifetime.abort("aborted, because the request that made it has ended");
      settle(abortFailure(request));
    };
    const stopWatching = watchRequest({ onEnd });
    return outcome.then((last) => {
      stopWatching();
      return state.settled ? last : settle(last);
    });
  }

  const engine: Engine = {
    ...events,
    baseUrl,
    forked,
    store,
    plugins,
    running: running.calls,
    onOwnerChange: running.onOwnerChange,
    options,
    methods: {},
    ask: owners.ask,
    owner: owners.owner,
    session: owners.session,
    review: owners.review,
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

    setScope(name) {
      if (typeof options.scope === "function") {
        throw new TypeError(
          "Headgate: setScope cannot be used when the scope option is a function. " +
            "Change what that function returns, or remove the option",
        );
      }
      const scope = name ?? undefined;
      check(scope === undefined || typeof scope === "string", "the scope", "a string or null");
      engine.options = { ...options, scope };
      if (owners.setScope(scope)) running.followChange();
    },

    reset({ refetch = true } = {}) {
      owners.reset();
      forgetUsers();
      store.drop();
      emit("reset", { refetch });
      running.followReset(refetch);
    },

    dispose: () =>
      (disposal ??= (async () => {
        engine.disposed = true;
        running.followDisposal();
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
