import { hasTags, type CoreEntry } from "../cache/entry";
import type { Success } from "../call/result";
import { now } from "../platform/time";
import type { CoreRequest } from "./core-request";
import { areCredentialsFixed } from "./credentials";
import type { PipelineParts } from "./parts";
import type { Handler, PluginHooks } from "./plugin";
import type { Request } from "./request";

/**
 * Why a hook does not stand in the way of the fast path:
 * - `"cache"`: this `handle` hook answers a fresh read with `answerIfFresh`, and does nothing else.
 * - `"writes-only"`: this `handle` hook passes every read straight to `next`.
 * - `"stale-time"`: this `staleTime` hook reads only the key, the cause and the options. A request
 *   has no `entry` or `authenticated` until the pipeline runs.
 */
type HookRole = "cache" | "writes-only" | "stale-time";

type StaleTimeHook = NonNullable<PluginHooks["staleTime"]>;

// By function, so that a hook which wraps one of these is never taken for it.
const roles = /* @__PURE__ */ new WeakMap<object, HookRole>();

/** Marks `hook` as safe for the fast path, and returns it. */
export function allowFastPath(role: "cache" | "writes-only", hook: Handler): Handler;
export function allowFastPath(role: "stale-time", hook: StaleTimeHook): StaleTimeHook;
export function allowFastPath(role: HookRole, hook: object): object {
  roles.set(hook, role);
  return hook;
}

/**
 * Gives the stored result for a new request if the pipeline would too, and nobody could tell that it
 * was skipped. Otherwise the request must be run.
 */
export type FastPath = (request: CoreRequest) => Success | undefined;

/** Makes the fast path for cache hits. `plugins` are in priority order. */
export function createFastPath(
  parts: PipelineParts,
  plugins: readonly PluginHooks[],
  isFreshFor: (entry: CoreEntry, request: Request, time: number) => boolean,
): FastPath {
  const first = plugins.find(({ handle }) => handle && roles.get(handle) !== "writes-only");
  if (!first || roles.get(first.handle!) !== "cache") return () => undefined;
  const { store, events, isDisposed } = parts;

  return (request) => {
    const { tags, options } = request;
    if (!tags || request.fault || options.force || events.hasListeners()) return;
    const canAbort = options.signal || options.deadline !== undefined || request.lifetime.parent;
    if (canAbort || isDisposed()) return;
    // Credentials that can change say whose data this is, and the pipeline asks for them.
    if (request.scope === undefined && !areCredentialsFixed(parts.options.headers, plugins)) return;
    const entry = store.get(request.key);
    // A new tag may bring an earlier invalidation with it.
    if (!entry || !hasTags(entry, tags)) return;
    if (plugins.some(({ staleTime }) => staleTime && !roles.has(staleTime))) return;
    const time = now();
    if (!isFreshFor(entry, request, time)) return;
    store.touch(entry, time);
    return store.read(entry, false);
  };
}
