import type { HeaderRecord } from "../call/headers";
import { faultFailure, type Result } from "../call/result";
import { credentialsIn, hasUserCredentials } from "../identity/secrets";
import { after, isPromise, type Awaitable } from "../platform/awaitable";
import { watchIncomingRequest } from "../platform/heartbeat";
import { isWorkerd } from "../platform/runtime";
import { createAttempt } from "./attempt";
import { compose, type Step } from "./chain";
import { createCommit } from "./commit";
import { AttemptLog, type CoreRequest } from "./core-request";
import { outcomeOf } from "./events";
import { LEADER_ENDED } from "./flights";
import { abortFailure, applySignalAndDeadline, DISPOSED, untilAborted } from "./lifetime";
import { expectOpenBody } from "./open-bodies";
import type { PipelineParts } from "./parts";
import type { Next, PluginHooks } from "./plugin";
import { OrderedWrite, type WritesByResource } from "./write-order";

/** A plugin as one client has set it up. */
export interface InstalledPlugin {
  readonly name: string;
  readonly priority: number;
  readonly hooks: PluginHooks;
}

function stepsOf(plugins: InstalledPlugin[], hook: "handle" | "attempt"): Step[] {
  return plugins.flatMap((plugin) => {
    const handle = plugin.hooks[hook]?.bind(plugin.hooks);
    return handle ? [{ handle, plugin }] : [];
  });
}

/**
 * Makes the function that every call goes through. `plugins` are in priority order.
 *
 *   run ─► openEntry ─► plugins below 0 ─► commit ─► other plugins ─► attempt ─► source
 */
export function createPipeline(
  parts: PipelineParts,
  plugins: InstalledPlugin[],
): (request: CoreRequest) => Awaitable<Result> {
  const { options, store, events, active } = parts;
  const writes: WritesByResource = new Map();
  const outer = plugins.filter(({ priority }) => priority < 0);
  const inner = plugins.filter(({ priority }) => priority >= 0);
  const chain = compose(
    [
      { handle: openEntry },
      ...stepsOf(outer, "handle"),
      { handle: createCommit(store) },
      ...stepsOf(inner, "handle"),
    ],
    createAttempt(parts, stepsOf(plugins, "attempt")),
    events.emit,
  );

  function isAuthenticated(request: CoreRequest, clientHeaders: HeaderRecord): boolean {
    if (hasUserCredentials({ ...clientHeaders, ...request.headers })) return true;
    // An API key may be the app's own, until a second one shows that it names a user.
    const hasAlias = request.owner !== request.session;
    return typeof options.headers === "function" && hasAlias && !!credentialsIn(clientHeaders);
  }

  /** Learns whose call this is, holds its entry, and hands it to the plugins. */
  function openEntry(request: CoreRequest, next: Next): Awaitable<Result> {
    const { state, tags } = request;
    const proceed = (): Awaitable<Result> => {
      if (request.aborted) return abortFailure(request);
      if (tags) {
        request.entry = store.hold(request.key, request.route);
        store.tag(request.entry, tags);
      }
      const result = isWorkerd() ? repeatIfLeaderEnds(request, next) : next(request);
      state.areClientHeadersCurrent = false;
      if (isPromise(result)) state.onWait?.(request);
      return result;
    };
    if (request.scope !== undefined) return proceed();
    return after(parts.readCredentials(request), ({ headers, owner }) => {
      request.owner = owner;
      request.authenticated = isAuthenticated(request, headers);
      state.clientHeaders = headers;
      state.areClientHeadersCurrent = true;
      return proceed();
    });
  }

  function settle(request: CoreRequest, result: Result): void {
    const { entry, state } = request;
    state.orderedWrite?.end();
    state.isSettled = true;
    active.calls.delete(request);
    if (request.kind === "write" && request.mayHaveApplied) {
      store.recordWrite(state.attemptLog.sequence!);
    }
    state.onResult?.(result);
    if (entry) store.release(entry);
    if (entry?.listeners && state.commitTick) {
      // Calls that shared the request settle in this round of microtasks, and hear in the next.
      queueMicrotask(() => queueMicrotask(() => store.notify(entry)));
    }
    events.emit("settle", outcomeOf(result), request);
    if (!state.reportsOwnError) parts.errors.report(request, result);
  }

  return function run(request) {
    const removeBounds = applySignalAndDeadline(request);
    if (request.options.responseType === "stream") expectOpenBody(request, parts);
    const finish = (result: Result): Awaitable<Result> => {
      settle(request, result);
      return after(request.state.resultDelay, () => {
        removeBounds?.();
        return result;
      });
    };
    const resource = request.kind === "write" ? request.encoded?.resource : undefined;
    if (resource) request.state.orderedWrite = new OrderedWrite(writes, resource, request);
    if (parts.isDisposed()) request.lifetime.abort(DISPOSED);
    events.emit("call", {}, request);

    const result = request.fault ? faultFailure(request, request.fault) : chain(request);
    if (!isPromise(result)) return finish(result);
    active.addCall(request);
    events.notifyCallChange(request);
    const outcome = untilAborted(request, result);
    return isWorkerd() ? finishWithRequest(request, outcome, finish) : outcome.then(finish);
  };
}

/** On workerd: makes a read again if the request that it had joined ends without an answer. */
function repeatIfLeaderEnds(request: CoreRequest, next: Next): Awaitable<Result> {
  return after(next(request), (result) => {
    if (result.error?.cause !== LEADER_ENDED || request.kind !== "read") return result;
    request.state.attemptLog = new AttemptLog();
    return repeatIfLeaderEnds(request, next);
  });
}

/** On workerd: calls `finish` once, even if the incoming request that made the call ends first. */
function finishWithRequest(
  request: CoreRequest,
  outcome: Promise<Result>,
  finish: (result: Result) => Awaitable<Result>,
): Promise<Result> {
  const stopWatching = watchIncomingRequest({
    onEnd() {
      request.lifetime.abort("aborted, because the request that made it has ended");
      void finish(abortFailure(request));
    },
  });
  return outcome.then((result) => {
    stopWatching();
    return request.state.isSettled ? result : finish(result);
  });
}
