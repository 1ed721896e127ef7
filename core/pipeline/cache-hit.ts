import { hasTags, type CoreEntry } from "../cache/entry";
import type { Success } from "../call/result";
import { now } from "../platform/time";
import type { CoreRequest } from "./core-request";
import { areCredentialsFixed } from "./credentials";
import type { PipelineParts } from "./parts";
import type { Handler, Host, PluginHooks } from "./plugin";
import type { Request } from "./request";

/** The stored response, if it is fresh for `request` and the request is not forced. */
export function answerIfFresh(host: Host, request: Request): Success | undefined {
  if (!request.entry || request.options.force || !host.isFresh(request)) return;
  host.emit("hit", {}, request);
  return host.store.read(request.entry, false);
}

/**
 * All that a hook does with a read of fresh data. A `handle` hook "answers" with `answerIfFresh`, or
 * "passes" it to `next`. A `staleTime` hook "measures" by the key, the cause and the options alone,
 * since a request has no `entry` or `authenticated` until the pipeline runs.
 */
type FreshReadHandling = "answers" | "passes" | "measures";

type StaleTimeHook = NonNullable<PluginHooks["staleTime"]>;

// By function, so that a hook which wraps one of these is never taken for it.
const handlings = /* @__PURE__ */ new WeakMap<object, FreshReadHandling>();

/** Notes what `hook` does with a read of fresh data, so that such a read can skip the pipeline. */
export function onFreshRead(handling: "answers" | "passes", hook: Handler): Handler;
export function onFreshRead(handling: "measures", hook: StaleTimeHook): StaleTimeHook;
export function onFreshRead(handling: FreshReadHandling, hook: object): object {
  handlings.set(hook, handling);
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
  const first = plugins.find(({ handle }) => handle && handlings.get(handle) !== "passes");
  if (!first || handlings.get(first.handle!) !== "answers") return () => undefined;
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
    if (plugins.some(({ staleTime }) => staleTime && !handlings.has(staleTime))) return;
    const time = now();
    if (!isFreshFor(entry, request, time)) return;
    store.touch(entry, time);
    return store.read(entry, false);
  };
}
