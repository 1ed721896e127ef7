import type { Backend } from "headgate";
import { now, openRecords, requirePort, sleep, type RecordFormat } from "headgate/kit";
import { createAlias } from "../../core/internal";
import { preferablyLocked } from "../internal/sharing/lock";
import type { Renewal } from "./types";

/** Milliseconds for which the outcome of a refresh is kept for tabs whose 401 comes late. */
const LIFETIME = 300_000;
/** Longer than the lease of a lock whose holder has died. */
const LEAST_PATIENCE = 15_000;
/** Milliseconds that another tab's new token may take to show here, and how often to look. */
const TOKEN_DELAY = 1000;
const TOKEN_POLL = 20;

interface RefreshRecord {
  id: string;
  ok: boolean;
  /** When it ended, in epoch milliseconds. */
  time: number;
}

const refreshFormat: RecordFormat<RefreshRecord> = {
  kind: "auth-refresh",
  version: 1,
  accepts: ({ id, ok, time }) =>
    typeof id === "string" && typeof ok === "boolean" && Number.isFinite(time),
};

/** One tab's wish for a refresh. */
export interface Turn {
  /** Names the session. Its refreshes never overlap. */
  session: string;
  /** Names the credentials that were refused. */
  refused: string;
  /** When the refused attempt was sent, in epoch milliseconds. */
  sentAt: number;
  signal: AbortSignal;
  /** Whether the token is no longer the refused one. Cookies cannot be seen, so they have none. */
  hasNewToken: (() => Promise<boolean>) | undefined;
  renew(): Promise<Renewal>;
}

/** Makes the function that refreshes under a lock, unless another tab has done so meanwhile. */
export function shareRefreshes(
  backend: Backend,
  timeout: number,
): (turn: Turn) => Promise<Renewal> {
  const locks = requirePort(backend, "locks", "authPlugin");
  const records = openRecords(requirePort(backend, "storage", "authPlugin"), refreshFormat);
  const patience = Math.max(LEAST_PATIENCE, timeout + TOKEN_DELAY);
  let lastUsed: string | undefined;

  /** `localStorage` can lag behind a lock. A token that never shows is this tab's alone. */
  async function seesRenewal({ hasNewToken, signal }: Turn): Promise<boolean> {
    const endsAt = now() + TOKEN_DELAY;
    while (hasNewToken && !(await hasNewToken())) {
      if (now() >= endsAt || signal.aborted) return false;
      await sleep(TOKEN_POLL, signal);
    }
    return true;
  }

  async function take(turn: Turn): Promise<Renewal> {
    if (await turn.hasNewToken?.()) return { ok: true };
    const key = `auth:${turn.session}:${turn.refused}`;
    const last = await records.read(key);
    if (last.ok && last.value.id !== lastUsed && last.value.time >= turn.sentAt) {
      lastUsed = last.value.id;
      if (!last.value.ok) {
        return { ok: false, cause: new Error("Headgate: the refresh failed in another tab") };
      }
      if (await seesRenewal(turn)) return { ok: true };
    }
    const renewal = await turn.renew();
    // A refresh that this tab called off says nothing about the session.
    if (!turn.signal.aborted) {
      lastUsed = createAlias();
      await records.write(key, { id: lastUsed, ok: renewal.ok, time: Date.now() }, LIFETIME);
    }
    return renewal;
  }

  return (turn) => preferablyLocked(locks, `auth:${turn.session}`, patience, () => take(turn));
}
