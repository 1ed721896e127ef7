import type { Entry, Host, Request, Result } from "headgate";
import { isValid, keyOf, now } from "headgate/kit";
import { reaches, type Changes, type KnownChange } from "../sharing/changes";
import { CLOCK_SKEW } from "../sharing/names";
import { importResponse, justAfter, notifyLater } from "../sharing/responses";
import type { SharedResponse } from "./messages";

/** Whether the request may have been sent before `known` was made. */
function mayPrecede({ knew, sentAt, age }: SharedResponse, known: KnownChange): boolean {
  if (knew.includes(known.change.id)) return false;
  // A tab that opened later never heard of it. Both clocks must then say that it is the older.
  return sentAt - known.change.time <= CLOCK_SKEW || now() - age - known.learnedAt <= CLOCK_SKEW;
}

/** Makes the function with which a follower stores a leader's response, or turns it down. */
export function createTaker(
  host: Host,
  changes: Changes,
): (request: Request, response: SharedResponse) => Result | undefined {
  const { store } = host;
  /** When this client last sent each entry's request, in epoch milliseconds and as a tick. */
  const lastSent = new WeakMap<Entry, [time: number, tick: number]>();

  host.on((event) => {
    const entry = event.type === "send" && event.key !== undefined && store.get(event.key);
    if (entry) lastSent.set(entry, [event.time, store.tick()]);
  });

  return (request, response) => {
    const entry = request.entry!;
    const missed = changes.history.filter((known) => mayPrecede(response, known));
    if (missed.some(({ change }) => reaches(change, entry.tags))) return;
    // An equal call of this client may have stored it already.
    const isStored =
      isValid(entry) &&
      entry.updatedAt === response.updatedAt &&
      keyOf(entry.data) === keyOf(response.data);
    if (!isStored) {
      const [time, tick] = lastSent.get(entry) ?? [0, 0];
      const latest = Math.max(time, entry.status && entry.updatedAt);
      // Kept below the changes that it missed, in case the entry gains one of their tags later.
      const lowest = justAfter(Math.max(entry.sequence, entry.generation, tick));
      const sequence = missed.length ? lowest : store.tick();
      if (response.sentAt < latest || !importResponse(store, entry, response, sequence)) return;
      notifyLater(store, entry);
    }
    host.emit("share", { sentAt: response.sentAt }, request);
    return { ...store.read(entry, false), source: "network" };
  };
}
