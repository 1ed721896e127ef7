import { after } from "../../platform/awaitable";
import { isInBrowser } from "../../platform/runtime";
import { engineOf, type AnyClient } from "../../client/client";
import type { Engine } from "../../client/engine";
import { hasData } from "../../cache/entry";
import type { Placeholder } from "./present";
import { select } from "../../call/selector";
import type { Result } from "../../call/result";
import { startTimer } from "../../platform/time";
import type { AnySelector } from "../../call/api";
import type { ReadState } from "../types";
import { handOver } from "../../ssr/handover";

/** Milliseconds that an outcome waits for the render that asked for it. */
const UNCLAIMED = 5000;
/** Milliseconds without a render after which a failure counts as shown, at first and at most. */
const QUIET = 100;
const LONGEST_QUIET = 3200;

/** A load made for a render. A component that suspends before it mounts keeps no state itself. */
interface Suspension {
  /** Whose data it was when the load began, and whose it turned out to be. */
  owners: string[];
  /** The tick at which it began. */
  tick: number;
  settled?: Promise<void>;
  result?: Result;
  /** The result is in the store, where the render will find it. */
  stored?: boolean;
  /** An error boundary has had its failure, so the next render tries again. */
  shown?: boolean;
  /** How many loads in a row came before it. */
  retries: number;
  cancelTimer?: () => void;
}

/** One render's view of a read that suspends. */
export interface SuspendedRead {
  /** The options for the read observer. */
  options: object | undefined;
  /**
   * Returns when `state` has data to show. Otherwise it throws a promise to wait for, or an error.
   * `rendering` says that a server page is being rendered or hydrated.
   */
  demand(state: ReadState, rendering: boolean): void;
}

const suspensions = /* @__PURE__ */ new WeakMap<Engine, Map<string, Suspension>>();

/** What a suspending hook binds. Call it in each render: nothing is sent until `demand`. */
export function prepareSuspense(
  client: AnyClient,
  selector: AnySelector,
  options?: object,
): SuspendedRead {
  const engine = engineOf(client);
  if (!suspensions.has(engine)) suspensions.set(engine, new Map());
  const all = suspensions.get(engine)!;
  const selection = select(selector, options);
  const request = engine.request(selection, "mount", true);
  const id = request.session + request.signature;
  const earlier = all.get(id);
  const isCurrent =
    earlier?.owners.includes(request.owner) &&
    !earlier.shown &&
    !(earlier.result?.ok && !earlier.stored && engine.store.clearedAt() > earlier.tick);
  const own = isCurrent ? earlier : undefined;

  function forgetLater(suspension: Suspension): void {
    suspension.cancelTimer?.();
    const forget = (): unknown => all.get(id) === suspension && all.delete(id);
    suspension.cancelTimer = startTimer(forget, UNCLAIMED, true);
  }

  function load(): Suspension {
    // A load that follows a change of owner never starts another, whatever its credentials.
    const isMoved = earlier && !earlier.owners.includes(request.owner);
    const call = isMoved ? engine.request(selection, "owner", true) : request;
    const retries = earlier?.shown ? earlier.retries + 1 : 0;
    const suspension: Suspension = { owners: [request.owner], tick: engine.store.tick(), retries };
    all.set(id, suspension);
    // The response must outlast the call, whatever `gcTime` and `maxEntries` say.
    const held = engine.store.hold(call.key, call.route);
    // Later, because a plugin or a listener may update other components.
    suspension.settled = Promise.resolve().then(() =>
      after(engine.run(call), (result) => {
        const entry = result.ok ? engine.store.get(call.key) : undefined;
        if (hasData(entry)) handOver(engine, entry!);
        engine.store.release(held);
        suspension.owners.push(call.owner);
        suspension.result = result;
        suspension.stored = hasData(entry) && call.owner === engine.owner();
        forgetLater(suspension);
      }),
    );
    return suspension;
  }

  // React renders a failed tree twice before an error boundary shows, and tells no one when it has.
  //   render: throw ── render: throw ── boundary shows ── quiet, or a click ── render: load again
  // The quiet time doubles with each retry, so that even a very slow tree stops retrying.
  function keepUntilShown(suspension: Suspension): void {
    const page = isInBrowser() ? document : undefined;
    const markShown = (): void => {
      suspension.shown = true;
      forgetLater(suspension);
    };
    suspension.cancelTimer?.();
    const quiet = Math.min(QUIET * 2 ** suspension.retries, LONGEST_QUIET);
    const cancel = startTimer(markShown, quiet, true);
    page?.addEventListener("click", markShown, true);
    suspension.cancelTimer = () => {
      cancel();
      page?.removeEventListener("click", markShown, true);
    };
  }

  // An answer that was never stored, such as an outer plugin's, reaches the observer this way.
  const unstored = own?.result?.ok && !own.stored ? own.result : undefined;
  const placeholder: Placeholder | undefined = unstored && {
    data: unstored.data,
    owner: request.owner,
    tick: own!.tick,
  };
  return {
    options: placeholder ? { ...options, "~placeholder": placeholder } : options,

    demand(state, rendering) {
      // Most renders end here, and so depend on no field but `data`.
      if (state.data !== undefined || selection.disabled) return;
      const { error, status, stale, updatedAt } = state;
      if (!error && (status || stale || unstored)) return;
      // The load of a mounted reader has failed.
      if (error && updatedAt === undefined && !unstored) throw error;
      if (rendering && !engine.forked && !isInBrowser()) {
        throw new Error("Headgate: on a server, useSuspenseRead needs a Provider with a fork");
      }
      const isLost = own?.stored && !hasData(engine.store.get(request.key));
      const suspension = own && !isLost ? own : load();
      if (!suspension.result) throw suspension.settled;
      const failure = suspension.result.error ?? error;
      // Stored, but a plugin's view shows nothing yet: the observer will hear when it does.
      if (!failure) throw whenChanged(engine, request.key, request.route);
      keepUntilShown(suspension);
      throw failure;
    },
  };
}

/** Resolves when the entry's observers are next told to look, or else after a short while. */
function whenChanged(engine: Engine, key: string, route: string): Promise<void> {
  const entry = engine.store.hold(key, route);
  return new Promise((resolve) => {
    const wake = (): void => {
      if (!entry.listeners?.delete(wake)) return;
      cancel();
      engine.store.release(entry);
      resolve();
    };
    const cancel = startTimer(wake, QUIET);
    (entry.listeners ??= new Set()).add(wake);
  });
}
