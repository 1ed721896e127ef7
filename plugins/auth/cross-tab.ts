import type { Backend } from "headgate";
import { now, openRecords, requirePort, sleep, type RecordFormat } from "headgate/kit";
import { createAlias } from "../../core/internal";
import { withBestEffortLock } from "../internal/sharing/lock";
import type { RefreshResult, RejectedAttempt } from "./types";

/** Milliseconds for which the result of a refresh is kept for tabs whose 401 arrives late. */
const RECORD_LIFETIME = 300_000;
/** In milliseconds. It is longer than the lease of a lock whose holder has died. */
const MIN_LOCK_TIMEOUT = 15_000;
/** Milliseconds that another tab's new token may take to become visible in this one. */
const MAX_TOKEN_DELAY = 1000;
const TOKEN_POLL_INTERVAL = 20;

interface RefreshRecord {
  id: string;
  ok: boolean;
  /** When the refresh ended, in epoch milliseconds. */
  time: number;
}

const refreshFormat: RecordFormat<RefreshRecord> = {
  kind: "auth-refresh",
  version: 1,
  accepts: ({ id, ok, time }) =>
    typeof id === "string" && typeof ok === "boolean" && Number.isFinite(time),
};

/** A refresh that this tab needs. */
export interface CrossTabRefresh extends Pick<RejectedAttempt, "sentAt" | "hasNewToken"> {
  /** Identifies the session. Its refreshes never overlap. */
  sessionHash: string;
  /** Identifies the credentials that were rejected. */
  credentialsHash: string;
  signal: AbortSignal;
  /** Refreshes in this tab. */
  run(): Promise<RefreshResult>;
}

/**
 * Waits for the token that another tab has stored, since `localStorage` can lag behind a lock.
 * Resolves to false if it never appears, which means that this tab has a token of its own.
 */
async function waitForNewToken({ hasNewToken, signal }: CrossTabRefresh): Promise<boolean> {
  if (!hasNewToken) return true;
  const deadline = now() + MAX_TOKEN_DELAY;
  while (!(await hasNewToken())) {
    if (now() >= deadline || signal.aborted) return false;
    await sleep(TOKEN_POLL_INTERVAL, signal);
  }
  return true;
}

/** Creates a function that refreshes under a lock, unless another tab has done so meanwhile. */
export function createCrossTabRefresher(
  backend: Backend,
  timeout: number,
): (refresh: CrossTabRefresh) => Promise<RefreshResult> {
  const locks = requirePort(backend, "locks", "authPlugin");
  const records = openRecords(requirePort(backend, "storage", "authPlugin"), refreshFormat);
  const lockTimeout = Math.max(MIN_LOCK_TIMEOUT, timeout + MAX_TOKEN_DELAY);
  /** The record that this tab last wrote or reused. It must not answer a second 401. */
  let lastRecordId: string | undefined;

  async function reuseOrRun(refresh: CrossTabRefresh): Promise<RefreshResult> {
    if (await refresh.hasNewToken?.()) return { ok: true };

    const key = `auth:${refresh.sessionHash}:${refresh.credentialsHash}`;
    const record = await records.read(key);
    if (record.ok && record.value.id !== lastRecordId && record.value.time >= refresh.sentAt) {
      lastRecordId = record.value.id;
      if (!record.value.ok) {
        const message = "Headgate: the refresh failed in another tab. Ask the user to sign in.";
        return { ok: false, cause: new Error(message) };
      }
      if (await waitForNewToken(refresh)) return { ok: true };
    }

    const result = await refresh.run();
    // A refresh that this tab cancelled says nothing about the session.
    if (!refresh.signal.aborted) {
      lastRecordId = createAlias();
      const newRecord = { id: lastRecordId, ok: result.ok, time: Date.now() };
      await records.write(key, newRecord, RECORD_LIFETIME);
    }
    return result;
  }

  return (refresh) =>
    withBestEffortLock(locks, `auth:${refresh.sessionHash}`, lockTimeout, () =>
      reuseOrRun(refresh),
    );
}
