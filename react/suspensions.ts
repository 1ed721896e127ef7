import type { AnyClient, AnySelector, Host, ReadState } from "headgate";
import {
  isInBrowser,
  Preloader,
  rememberWeakly,
  selectTarget,
  startTimer,
  backoff,
  whenChanged,
} from "../core/internal";

/** Milliseconds that a result waits for the render that asked for it. */
const MAX_UNUSED_TIME = 5000;
/** Milliseconds without a render after which a failure counts as shown, at first and at most. */
const QUIET_PERIOD = 100;
const MAX_QUIET_PERIOD = 3200;

/** A load made for a render. A component that suspends before it mounts keeps no state itself. */
interface Suspension {
  readonly loader: Preloader;
  /** How many loads in a row came before it. */
  readonly retries: number;
  /** An error boundary has had its failure, so the next render tries again. */
  isFailureShown?: boolean;
  cancelTimer?: () => void;
  /** Drops it, with its data and its timer. */
  readonly forget: () => void;
}

/** One render's view of a read that suspends. */
export interface SuspendedRead {
  /** The options for the read observer. */
  options: object | undefined;
  /**
   * Returns when `state` has data to show. Otherwise it throws a promise to wait for, or an error.
   * `isServerRender` says that a server page is being rendered or hydrated.
   */
  demand(state: ReadState, isServerRender: boolean): void;
}

const suspensionsByHost = /* @__PURE__ */ new WeakMap<Host, Map<string, Suspension>>();

/** What a suspending hook binds. Call it in each render: nothing is sent until `demand`. */
export function prepareSuspense(
  client: AnyClient,
  selector: AnySelector,
  options?: object,
): SuspendedRead {
  const { host } = client;
  const suspensions = rememberWeakly(suspensionsByHost, host, () => new Map<string, Suspension>());
  // Most renders have their data, and no load to look up.
  let read = suspensions.size
    ? new SuspendingRead(client, suspensions, selector, options)
    : undefined;
  const placeholder = read?.placeholder;
  return {
    options: placeholder ? { ...options, "~placeholder": placeholder } : options,
    demand(state, isServerRender) {
      // They end here, and so depend on no field but `data`.
      if (state.data !== undefined) return;
      read ??= new SuspendingRead(client, suspensions, selector, options);
      read.suspendOrThrow(state, isServerRender);
    },
  };
}

/** One render of a read that may have to wait. */
class SuspendingRead {
  private readonly target: ReturnType<typeof selectTarget>;
  private readonly id: string;
  /** The last load for this call, and the same if it can still answer this render. */
  private readonly last: Suspension | undefined;
  private readonly usable: Suspension | undefined;

  constructor(
    private readonly client: AnyClient,
    private readonly suspensions: Map<string, Suspension>,
    selector: AnySelector,
    options: object | undefined,
  ) {
    this.target = selectTarget(client, selector, options);
    const { session, signature, owner } = this.target.request;
    this.id = session + signature;
    const last = suspensions.get(this.id);
    const isUsable = last?.loader.isFor(owner) && !last.isFailureShown && !last.loader.isCleared;
    this.last = last;
    this.usable = isUsable ? last : undefined;
  }

  get placeholder(): object | undefined {
    return this.usable?.loader.placeholderFor(this.target.request.owner);
  }

  suspendOrThrow(state: ReadState, isServerRender: boolean): void {
    const { client, target, usable, placeholder } = this;
    if (target.call.isDisabled) return;
    const { error, status, stale, updatedAt } = state;
    const hasEmptyData = status !== undefined || stale || placeholder;
    if (!error && hasEmptyData) return;
    // The load of a mounted reader has failed.
    if (error && updatedAt === undefined && !placeholder) throw error;
    if (isServerRender && !client.host.forked && !isInBrowser()) {
      throw new Error(
        "Headgate: on a server, useSuspenseRead needs a Provider with a fork. Wrap the app in <Provider client={client.fork()}>.",
      );
    }
    const suspension =
      usable && !usable.loader.isEvicted(target.request.key) ? usable : this.load();
    const { result, done } = suspension.loader;
    if (!result) throw done;
    const failure = result.error ?? error;
    // Stored, but a plugin's view shows nothing yet: the observer will hear when it does.
    if (!failure) throw whenChanged(client, target, QUIET_PERIOD);
    this.keepUntilShown(suspension);
    throw failure;
  }

  private load(): Suspension {
    const { client, target, last, suspensions, id } = this;
    // A load that follows a change of owner never starts another, whatever its credentials.
    const hasOwnerChanged = last && !last.loader.isFor(target.request.owner);
    const loader = new Preloader(client, target, hasOwnerChanged ? "owner" : "mount");
    const forget = (): void => {
      if (suspensions.get(id) === suspension) suspensions.delete(id);
      suspension.cancelTimer?.();
      stopListening();
    };
    const stopListening = loader.onSessionEnd(forget);
    const retries = last?.isFailureShown ? last.retries + 1 : 0;
    const suspension: Suspension = { loader, retries, forget };
    suspensions.get(id)?.forget();
    suspensions.set(id, suspension);
    void loader.done.then(() => {
      // A render may have come first, and be showing its failure.
      if (!suspension.cancelTimer) this.forgetLater(suspension);
    });
    return suspension;
  }

  /** A disposed client has only failures to show, and trying again would not change them. */
  private needsTimer(suspension: Suspension): boolean {
    return this.suspensions.get(this.id) === suspension && !suspension.loader.engine.isDisposed;
  }

  private forgetLater(suspension: Suspension): void {
    if (!this.needsTimer(suspension)) return;
    suspension.cancelTimer?.();
    suspension.cancelTimer = startTimer(suspension.forget, MAX_UNUSED_TIME, true);
  }

  // React renders a failed tree twice before an error boundary shows, and tells no one when it has.
  //   render: throw ── render: throw ── boundary shows ── quiet, or a click ── render: load again
  // The quiet period doubles with each retry, so that even a very slow tree stops retrying.
  private keepUntilShown(suspension: Suspension): void {
    if (!this.needsTimer(suspension)) return;
    const page = isInBrowser() ? document : undefined;
    const markShown = (): void => {
      suspension.isFailureShown = true;
      this.forgetLater(suspension);
    };
    suspension.cancelTimer?.();
    const quietPeriod = backoff(QUIET_PERIOD, suspension.retries, MAX_QUIET_PERIOD);
    const cancelTimer = startTimer(markShown, quietPeriod, true);
    page?.addEventListener("click", markShown, true);
    suspension.cancelTimer = () => {
      cancelTimer();
      page?.removeEventListener("click", markShown, true);
    };
  }
}
