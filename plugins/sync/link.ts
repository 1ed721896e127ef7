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
import { createChange, type Change, type ChangeSource } from "../internal/sharing/changes";
import { within } from "../internal/within";
import { changeFormat, flightFormat, type FlightMessage } from "./messages";

/** Milliseconds after which a backend that has not answered counts as away. */
export const PATIENCE = 1000;

/** A client, as the link sees it. */
export type Member = (change: Change, source: ChangeSource) => void;

/** One base URL's traffic over a backend. A client and its forks share it. */
export interface Link {
  /**
   * Hands `member` every change. A `weak` one is let go of once nothing else refers to it.
   * @returns A function to leave.
   */
  join(member: Member, weak: boolean): () => void;
  /** Hands `listener` every message about the read `name`. Returns a function to stop. */
  follow(name: string, listener: (message: FlightMessage) => void): () => void;
  /** Resolves to what was thrown, in a list of one, or to an empty list. It never hangs. */
  announce(change: Change): Awaitable<unknown[]>;
  /** Answers as `announce` does. */
  tell(message: FlightMessage): Awaitable<unknown[]>;
  /** Runs `work` under the lock of the read `name`. */
  lock(name: string, work: () => Promise<void>, signal: AbortSignal): Promise<void>;
  /** Whether reads should try to share. While they should not, asking looks for the backend again. */
  isUp(): boolean;
  markDown(): void;
}

/** Makes a link, which listens while it has members. `onEmpty` is called when the last has left. */
export function createLink(
  channel: ChannelPort,
  locks: LocksPort | undefined,
  prefix: string,
  onEmpty: () => void,
): Link {
  const members = new Set<{ deref(): Member | undefined }>();
  const followers: SetsByKey<(message: FlightMessage) => void> = new Map();
  let state: "up" | "down" | "probing" = "up";

  function deliver(change: Change, source: ChangeSource): void {
    notifyAll(
      [...members].flatMap((member) => member.deref() ?? []),
      change,
      source,
    );
  }

  const guess = (): void => deliver(createChange(), "guess");

  const subscriptions = [
    channel.subscribe(
      `${prefix}changes`,
      (text) => {
        const change = decodeRecord(changeFormat, text);
        // Something changed, even if another version of the library is saying what.
        if (change.ok) deliver(change.value, "remote");
        else guess();
      },
      guess,
    ),
    channel.subscribe(`${prefix}reads`, (text) => {
      const message = followers.size ? decodeRecord(flightFormat, text) : undefined;
      if (message?.ok) notifyAll(followers.get(message.value.name), message.value);
    }),
  ];

  function remove(member: { deref(): Member | undefined }): void {
    if (!members.delete(member) || members.size) return;
    notifyAll(subscriptions);
    onEmpty();
  }

  // A server makes a fork for each request, and seldom disposes of it.
  const collected = typeof FinalizationRegistry === "function" && new FinalizationRegistry(remove);

  function publish<Value>(
    topic: string,
    format: RecordFormat<Value>,
    value: Value,
  ): Awaitable<unknown[]> {
    const send = (text: string): Awaitable<unknown[]> =>
      after(channel.publish(prefix + topic, text), () => []);
    const sending = guard(
      () => after(encodeRecord(format, value), send),
      (cause) => [cause],
    );
    if (!isPromise(sending)) return sending;
    return within(sending, 5 * PATIENCE, "the channel").catch((cause: unknown) => [cause]);
  }

  const lock: Link["lock"] = async (name, work, signal) => locks!.run(prefix + name, work, signal);

  function probe(): void {
    const waiting = new AbortController();
    const finish = (next: typeof state): void => {
      if (waiting.signal.aborted) return;
      state = next;
      cancelTimer();
      waiting.abort();
    };
    const cancelTimer = startTimer(() => finish("down"), PATIENCE, true);
    state = "probing";
    lock("probe", async () => finish("up"), waiting.signal).catch(() => {});
  }

  return {
    lock,
    announce: (change) => publish("changes", changeFormat, change),
    tell: (message) => publish("reads", flightFormat, message),

    join(member, weak) {
      const reference = weak && collected ? new WeakRef(member) : { deref: () => member };
      if (weak && collected) collected.register(member, reference);
      members.add(reference);
      return () => remove(reference);
    },

    follow: (name, listener) => addUnder(followers, name, listener),

    isUp() {
      if (state === "down") probe();
      return !!locks && state === "up";
    },

    markDown() {
      if (state === "up") state = "down";
    },
  };
}
