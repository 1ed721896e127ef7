import type { ChannelPort, LocksPort } from "headgate";
import {
  after,
  decodeRecord,
  encodeRecord,
  guard,
  isPromise,
  notifyAll,
  startTimer,
  type Awaitable,
  type RecordFormat,
} from "headgate/kit";
import { addUnder, type SetsByKey } from "../internal/sets-by-key";
import {
  createChange,
  type Change,
  type ChangeListener,
  type ChangeSource,
} from "../internal/sharing/change-log";
import { withTimeout } from "../internal/with-timeout";
import { changeFormat, readMessageFormat, type ReadMessage } from "./messages";

/** Milliseconds after which a backend that has not answered counts as down. */
export const BACKEND_TIMEOUT = 1000;
/** Milliseconds after which publishing a message counts as failed. */
const PUBLISH_TIMEOUT = 5000;

/** What the backend threw. It is wrapped because anything can be thrown, even `undefined`. */
export interface Fault {
  cause: unknown;
}

/** The messages and locks of one base URL. A client and its forks share one transport. */
export interface Transport {
  /**
   * Calls `listener` with every change. A `weak` listener is dropped once it is garbage collected.
   * @returns A function that unsubscribes.
   */
  subscribeToChanges(listener: ChangeListener, options: { weak: boolean }): () => void;
  /**
   * Calls `listener` with every message about the read `name`.
   * @returns A function that unsubscribes.
   */
  subscribeToRead(name: string, listener: (message: ReadMessage) => void): () => void;
  /** Resolves to a fault if publishing failed. It never rejects or hangs. */
  publishChange(change: Change): Awaitable<Fault | undefined>;
  /** Resolves to a fault if publishing failed. It never rejects or hangs. */
  publishReadMessage(message: ReadMessage): Awaitable<Fault | undefined>;
  /** Runs `work` under the lock of the read `name`. */
  lock(name: string, work: () => Promise<void>, signal: AbortSignal): Promise<void>;
  /** Whether reads should try to share a request. If the backend is down, this also probes it. */
  canShareReads(): boolean;
  /** Stops reads from sharing until a probe succeeds. */
  markDown(): void;
}

/** A `WeakRef` to a listener, or a strong reference of the same shape. */
interface ListenerRef {
  deref(): ChangeListener | undefined;
}

/** Creates a transport. When its last change listener leaves, it closes and calls `onClose`. */
export function createTransport(
  channel: ChannelPort,
  locks: LocksPort | undefined,
  prefix: string,
  onClose: () => void,
): Transport {
  const changeListeners = new Set<ListenerRef>();
  const readListeners: SetsByKey<(message: ReadMessage) => void> = new Map();
  let state: "up" | "down" | "probing" = "up";

  function deliverChange(change: Change, source: ChangeSource): void {
    const listeners = [...changeListeners].flatMap((ref) => ref.deref() ?? []);
    notifyAll(listeners, change, source);
  }

  /** Messages may have been missed, so everything is invalidated. */
  function onGap(): void {
    deliverChange(createChange(), "gap");
  }

  function onChangeMessage(text: string): void {
    const change = decodeRecord(changeFormat, text);
    // An unreadable message, such as one from another library version, still means a change.
    if (change.ok) deliverChange(change.value, "remote");
    else onGap();
  }

  function onReadMessage(text: string): void {
    if (readListeners.size === 0) return;
    const message = decodeRecord(readMessageFormat, text);
    if (message.ok) notifyAll(readListeners.get(message.value.name), message.value);
  }

  const unsubscribers = [
    channel.subscribe(`${prefix}changes`, onChangeMessage, onGap),
    channel.subscribe(`${prefix}reads`, onReadMessage),
  ];

  function removeChangeListener(ref: ListenerRef): void {
    const wasSubscribed = changeListeners.delete(ref);
    if (!wasSubscribed || changeListeners.size > 0) return;
    notifyAll(unsubscribers);
    onClose();
  }

  // A server makes a fork for each request, and seldom disposes of it.
  const finalizer =
    typeof FinalizationRegistry === "function"
      ? new FinalizationRegistry(removeChangeListener)
      : undefined;

  function publish<Value>(
    topic: string,
    format: RecordFormat<Value>,
    value: Value,
  ): Awaitable<Fault | undefined> {
    const toFault = (cause: unknown): Fault => ({ cause });
    const send = (text: string): Awaitable<Fault | undefined> =>
      after(channel.publish(prefix + topic, text), () => undefined);
    const sending = guard(() => after(encodeRecord(format, value), send), toFault);
    if (!isPromise(sending)) return sending;
    return withTimeout(sending, PUBLISH_TIMEOUT, "the channel").catch(toFault);
  }

  const lock: Transport["lock"] = async (name, work, signal) =>
    locks!.run(prefix + name, work, signal);

  /** Finds out whether the backend is back, by trying to acquire a lock. */
  function probe(): void {
    const lockRequest = new AbortController();
    const finish = (result: "up" | "down"): void => {
      if (lockRequest.signal.aborted) return;
      state = result;
      cancelTimer();
      lockRequest.abort();
    };
    const cancelTimer = startTimer(() => finish("down"), BACKEND_TIMEOUT, true);
    state = "probing";
    lock("probe", async () => finish("up"), lockRequest.signal).catch(() => {});
  }

  return {
    lock,
    publishChange: (change) => publish("changes", changeFormat, change),
    publishReadMessage: (message) => publish("reads", readMessageFormat, message),
    subscribeToRead: (name, listener) => addUnder(readListeners, name, listener),

    subscribeToChanges(listener, { weak }) {
      const ref = weak && finalizer ? new WeakRef(listener) : { deref: () => listener };
      if (weak) finalizer?.register(listener, ref);
      changeListeners.add(ref);
      return () => removeChangeListener(ref);
    },

    canShareReads() {
      if (state === "down") probe();
      return !!locks && state === "up";
    },

    markDown() {
      if (state === "up") state = "down";
    },
  };
}
