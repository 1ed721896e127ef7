import type { Host, Request, Result } from "headgate";
import { isValid, keyOf, now } from "headgate/kit";
import { reaches, type Changes, type KnownChange } from "../internal/sharing/changes";
import { CLOCK_SKEW } from "../internal/sharing/names";
import { importResponse, notifyLater } from "../internal/sharing/responses";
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
      // The leader's clock may be ahead, so the response is also dated by its age.
      const sentAt = Math.min(response.sentAt, Math.ceil(Date.now() - response.age));
      // Kept below the changes that it missed, in case the entry gains one of their tags later.
      const after = missed.length ? 0 : store.tick();
      if (!importResponse(store, entry, response, { sentAt, after, stale: false })) return;
      notifyLater(store, entry);
    }
    host.emit("share", { sentAt: response.sentAt }, request);
    return { ...store.read(entry, false), source: "network" };
  };
}
