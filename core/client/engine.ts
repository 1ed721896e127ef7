import { isValid } from "../cache/entry";
import type { IdleLimits } from "../cache/idle-entries";
import { createStore, type CoreStore } from "../cache/store";
import type { Entry } from "../cache/types";
import type { AnySelector } from "../call/api";
import type { Cause } from "../call/events";
import type { ClientOptions, RequestOptions } from "../call/options";
import type { Result, Success } from "../call/result";
import { fromDescription, select, type SelectedCall } from "../call/selector";
import { createFunctionSource } from "../function/source";
import { forgetUsers } from "../http/browser-cache";
import { createHttpSource } from "../http/source";
import { createOwners, type Owners } from "../identity/owners";
import { trackActiveCalls, type ActiveCalls } from "../pipeline/active-calls";
import { encodeRequest, isReadCall } from "../pipeline/build";
import { createFastPath, type FastPath } from "../pipeline/fast-path";
import type { CoreRequest } from "../pipeline/core-request";
import { createCredentialsReader, type ReadCredentials } from "../pipeline/credentials";
import { createErrorReporter, type ErrorReporter } from "../pipeline/error-reporter";
import { createEvents, type Events } from "../pipeline/events";
import type { Host, Plugin, PluginHooks } from "../pipeline/plugin";
import type { Request } from "../pipeline/request";
import { createPipeline, type InstalledPlugin } from "../pipeline/run";
import { isPromise, requireSync } from "../platform/awaitable";
import { check, checkFunctions, checkNumbers } from "../platform/check";
import { isolate } from "../platform/listeners";
import { ageAt, now } from "../platform/time";
import { installWarnings } from "./warnings";

/** Milliseconds. */
const DEFAULT_GC_TIME = 300_000;
const DEFAULT_MAX_ENTRIES = 10_000;
/** 32 MiB. */
const DEFAULT_MAX_CACHE_BYTES = 33_554_432;

/** The inside of a client: the host that plugins get, with what only the core may use. */
export interface Engine extends Host {
  readonly store: CoreStore;
  readonly owners: Owners;
  readonly errors: ErrorReporter;
  /** With the scope that `setScope` gave, which forks inherit. */
  options: ClientOptions;
  /** What each plugin's `setup` returned, in priority order. A plugin may add hooks to it later. */
  readonly plugins: PluginHooks[];
  /** The plugins' methods, by name. */
  readonly methods: Record<string, unknown>;
  isDisposed: boolean;
  readonly readCredentials: ReadCredentials;
  readonly onOwnerChange: ActiveCalls["onOwnerChange"];
  readonly onCallChange: Events["onCallChange"];
  /** Answers a cache hit without running the pipeline, where that is safe. */
  tryFastPath: FastPath;
  /** Like `isFresh`, for an entry that is at hand. */
  isFreshFor(entry: Entry | undefined, request: Request): boolean;
  /** The scope and the count of resets. Unlike the owner, it outlasts a rotated token. */
  session(): string;
  build(selector: AnySelector, options?: RequestOptions, cause?: Cause): CoreRequest;
  /** Builds a read, whatever the call's method. */
  buildRead(call: SelectedCall, cause: Cause): CoreRequest;
  /** Builds a read or a write, as the call's method and options say. */
  buildRequest(call: SelectedCall, cause: Cause): CoreRequest;
  /** Stored data as the plugins' `view` hooks show it. */
  view(stored: Success, request: CoreRequest): Result | undefined;
  setScope(name: string | null): void;
  dispose(): Promise<void>;
}

function checkArguments(
  baseUrl: string,
  options: ClientOptions,
  plugins: readonly Plugin<string>[],
): void {
  const { timeout, gcTime, maxEntries, maxCacheBytes, maxResponseBytes } = options;
  const { transform, parseJson, stringifyJson, onError } = options;
  check(typeof baseUrl === "string", "baseUrl", "a string");
  checkNumbers({ gcTime, maxEntries, maxCacheBytes });
  checkNumbers({ timeout, maxResponseBytes }, 1);
  checkFunctions({ transform, parseJson, stringifyJson, onError });
  for (const plugin of plugins) {
    check(
      !Array.isArray(plugin),
      "a list of plugins",
      "spread: use([...recommendedPlugins(), other])",
    );
    check(plugin?.setup, "each plugin", "an object with a setup function, like cachePlugin()");
    checkNumbers({ priority: plugin.priority }, -Infinity);
  }
}

function idleLimitsOf(options: ClientOptions, forked: boolean): IdleLimits {
  const {
    gcTime = DEFAULT_GC_TIME,
    maxEntries = DEFAULT_MAX_ENTRIES,
    maxCacheBytes = DEFAULT_MAX_CACHE_BYTES,
  } = options;
  // A fork lives for one request, and all that it has read must reach the page.
  return { gcTime, maxEntries, maxCacheBytes: forked ? Infinity : maxCacheBytes };
}

function installPlugins(engine: Engine, plugins: readonly Plugin<string>[]): InstalledPlugin[] {
  const sorted = [...plugins].sort(
    (first, second) => (first.priority ?? 0) - (second.priority ?? 0),
  );
  return sorted.map((plugin) => {
    const hooks = plugin.setup(engine) ?? {};
    if (isPromise(hooks)) {
      // An async `setup` works as long as it has no hooks to give.
      const option = `the setup of the plugin "${plugin.name}"`;
      isolate(() => hooks.then((late) => late && requireSync(hooks, option)));
    }
    engine.plugins.push(hooks);
    Object.assign(engine.methods, hooks.methods);
    return { name: plugin.name, priority: plugin.priority ?? 0, hooks };
  });
}

/** Makes a store, the sources and a pipeline, and sets up the plugins on them. */
export function createEngine(
  baseUrl: string,
  options: ClientOptions,
  givenPlugins: readonly Plugin<string>[],
  forked: boolean,
): Engine {
  checkArguments(baseUrl, options, givenPlugins);
  const plugins: PluginHooks[] = [];
  const events = createEvents();
  const store = createStore(idleLimitsOf(options, forked), (type, fields) =>
    events.emit(type, fields as never),
  );
  const owners = createOwners(options.scope, () => active.scheduleCheck());
  const active = trackActiveCalls(owners, typeof options.scope === "function");
  const readCredentials = createCredentialsReader(options.headers, plugins, owners);
  const errors = createErrorReporter(options, owners);
  const httpSource = createHttpSource(baseUrl, options, store, owners);
  const functionSource = createFunctionSource(baseUrl);
  let disposal: Promise<void> | undefined;

  function buildAs(call: SelectedCall, kind: "read" | "write", cause: Cause): CoreRequest {
    const source = call.run ? functionSource : httpSource;
    const request = encodeRequest(call, kind, cause, source, plugins);
    owners.identify(request);
    return request;
  }

  function isFreshFor(entry: Entry | undefined, request: Request, time?: number): boolean {
    return isValid(entry) && ageAt(entry!, time ?? now()) < (engine.staleTime(request) ?? 0);
  }

  async function dispose(): Promise<void> {
    engine.isDisposed = true;
    active.onDispose();
    await Promise.allSettled(plugins.map(async (plugin) => plugin.dispose?.()));
    store.drop();
  }

  const engine: Engine = {
    baseUrl,
    forked,
    options,
    store,
    owners,
    errors,
    plugins,
    readCredentials,
    methods: {},
    isDisposed: false,
    on: events.on,
    emit: events.emit,
    onCallChange: events.onCallChange,
    running: active.calls,
    onOwnerChange: active.onOwnerChange,
    owner: owners.owner,
    session: owners.session,
    run: (request) => pipeline(request as CoreRequest),
    tryFastPath: (request) => fastPath(request),
    buildRead: (call, cause) => buildAs(call, "read", cause),
    buildRequest: (call, cause) => buildAs(call, isReadCall(call) ? "read" : "write", cause),
    build: (selector, overrides, cause = "direct") =>
      buildAs(select(selector, overrides), "read", cause),
    createRequest: (call, cause = "direct") => engine.buildRequest(fromDescription(call), cause),

    staleTime(request) {
      let longest: number | undefined;
      for (const plugin of plugins) {
        const time = plugin.staleTime?.(request);
        if (time !== undefined) longest = Math.max(longest ?? 0, time);
      }
      return longest;
    },

    isFreshFor,
    isFresh: (request) => isFreshFor(request.entry ?? store.get(request.key), request),

    view(stored, request) {
      let shown: Result | undefined = stored;
      for (const plugin of plugins) {
        if (plugin.view && shown?.ok) shown = plugin.view(shown, request);
      }
      return shown;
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
      if (owners.setScope(scope)) active.checkOwners();
    },

    reset({ refetch = true } = {}) {
      owners.reset();
      forgetUsers();
      store.drop();
      events.emit("reset", { refetch });
      active.onReset(refetch);
    },

    dispose() {
      disposal ??= dispose();
      return disposal;
    },
  };

  const isDisposed = (): boolean => engine.isDisposed;
  const parts = { options, store, events, errors, owners, active, readCredentials, isDisposed };
  const installed = installPlugins(engine, givenPlugins);
  const pipeline = createPipeline(parts, installed);
  const fastPath = createFastPath(parts, plugins, isFreshFor);
  installWarnings(engine, givenPlugins, installed);
  return engine;
}
