import type { Host, Request, Result } from "headgate";
import { isValid, keyOf, now } from "headgate/kit";
import { isPageOrWebWorker, type CoreEntry } from "../../core/internal";
import { queuedEdits } from "../internal/queued-edits";
import { affects, type ChangeLog, type LoggedChange } from "../internal/sharing/change-log";
import { MAX_CLOCK_SKEW } from "../internal/sharing/names";
import { importResponse, notifyLater } from "../internal/sharing/responses";
import type { SharedResponse } from "./messages";

/** Whether the leader may have sent its request before the change was made. */
function mayPredate(response: SharedResponse, { change, learnedAt }: LoggedChange): boolean {
  if (response.knew.includes(change.id)) return false;
  // A tab that opened after the change never heard of it. Then the wall clock and the monotonic
  // clock must both show that the request came later.
  const isLaterByWallClock = response.sentAt - change.time > MAX_CLOCK_SKEW;
  const isLaterByMonotonicClock = now() - response.age - learnedAt > MAX_CLOCK_SKEW;
  return !(isLaterByWallClock && isLaterByMonotonicClock);
}

/**
 * Stores a leader's response and returns it as the result of `request`. Returns `undefined` if the
 * response may be out of date.
 */
export function acceptResponse(
  host: Host,
  changeLog: ChangeLog,
  request: Request,
  response: SharedResponse,
): Result | undefined {
  const { store } = host;
  const entry = request.entry as CoreEntry;
  // The leader knows nothing of this tab's `setData`, so it may have let the browser's cache answer.
  const hasLocalChange = entry.origin === "local" || entry.sequence < entry.updaterTick;
  if (hasLocalChange && isPageOrWebWorker()) return undefined;
  // It may hold the item of a queued write whose attempt this tab has yet to hear of.
  if (queuedEdits.get(host)?.hasQueuedItem(entry)) return undefined;
  const missed = changeLog.history.filter((logged) => mayPredate(response, logged));
  if (missed.some(({ change }) => affects(change, entry))) return undefined;

  // An equal call of this client may have stored it already.
  const isStored =
    isValid(entry) &&
    entry.updatedAt === response.updatedAt &&
    keyOf(entry.data) === keyOf(response.data);
  if (!isStored) {
    // The leader's clock may be ahead, so the response is also dated by its age.
    const sentAt = Math.min(response.sentAt, Math.ceil(Date.now() - response.age));
    // Order it before the changes that it missed, in case the entry gains one of their tags later.
    const after = missed.length > 0 ? 0 : store.tick();
    const isAccepted = importResponse(store, entry, response, { sentAt, after, stale: false });
    if (!isAccepted) return undefined;
    notifyLater(store, entry);
  }
  host.emit("share", { sentAt: response.sentAt }, request);
  return { ...store.read(entry, false), source: "network" };
}
