import type { Host, Next, Request, Result } from "headgate";
import { captureContext, isValid, notifyAll, now, startTimer } from "headgate/kit";
import { createAbortController, createAlias } from "../../core/internal";
import { affects, type ChangeLog } from "../internal/sharing/change-log";
import { MAX_CLOCK_SKEW } from "../internal/sharing/names";
import { exportResponse } from "../internal/sharing/responses";
import { acceptResponse } from "./accept-response";
import type { ReadMessage, SharedResponse } from "./messages";
import { BACKEND_TIMEOUT, type Fault, type Transport } from "./transport";

// Equal reads in different tabs queue for one lock. The call that gets it is the leader and sends
// the request. The others are followers, and get the response over the channel.
//
// leader    ── lock ── "lead" ── request ────────── "response" ────────── unlock
// follower     ── queued for the lock ── "want" ─────────┴─── "leave" ──────┘
//
// The lock and the channel are not ordered with each other, so the leader keeps the lock until its
// followers have the response. If its tab closes instead, the next in the queue becomes the leader.

/** Milliseconds for which a leader keeps the lock while its response reaches the followers. */
const HANDOVER_TIMEOUT = 500;
/** A response lists the changes of the last this many milliseconds. Clocks can order older ones. */
const RECENT_CHANGE_WINDOW = 5 * MAX_CLOCK_SKEW;

/** What the shared reads of one client have in common. */
export interface SyncClient {
  readonly host: Host;
  readonly transport: Transport;
  readonly changeLog: ChangeLog;
  /** Emits `sync-fault` if there is a fault. */
  reportFault(fault: Fault | undefined): void;
}

/** The moment at which a leader sent its request. */
interface SendInfo {
  /** In epoch milliseconds. */
  time: number;
  monotonicTime: number;
  /** The store's tick. */
  tick: number;
  recentChangeIds: string[];
}

function captureSendInfo({ host, changeLog }: SyncClient): SendInfo {
  const recentChangeIds = changeLog.history
    .filter(({ learnedAt }) => now() - learnedAt < RECENT_CHANGE_WINDOW)
    .map(({ change }) => change.id);
  return { time: Date.now(), monotonicTime: now(), tick: host.store.tick(), recentChangeIds };
}

/** The response to send to followers, or `undefined` if `result` must not be shared. */
function toSharedResponse(
  host: Host,
  request: Request,
  result: Result,
  sent: SendInfo,
): SharedResponse | undefined {
  const entry = request.entry!;
  // Only data that the store accepted is known to be this user's: the attempt may have been sent
  // with other credentials.
  const isStored = result.ok && result.data === entry.data && isValid(entry);
  if (!isStored || entry.sequence <= sent.tick) return undefined;
  return {
    ...exportResponse(host.store, entry, sent.time),
    age: now() - sent.monotonicTime,
    knew: sent.recentChangeIds,
  };
}

/** Runs `request` as the leader or as a follower of the read with the shared name `name`. */
export function shareRead(
  client: SyncClient,
  name: string,
  request: Request,
  next: Next,
): Promise<Result> {
  const { host, transport, changeLog } = client;
  const entry = request.entry!;
  const callId = createAlias();
  const lockRequest = createAbortController();
  // Messages and the lock arrive in the async context of whoever sent or released them.
  const context = captureContext();
  const followerIds = new Set<string>();
  const leaderIds = new Set<string>();
  const cleanups: (() => void)[] = [];
  let state: "waiting" | "leading" | "handing-over" | "done" = "waiting";
  let cancelTimer: (() => void) | undefined;
  let hasLeaderAnswered = false;
  let resolveResult: (result: Result | Promise<Result>) => void;
  const resultPromise = new Promise<Result>((resolve) => {
    resolveResult = resolve;
  });

  /** Resolves to whether the message was published. */
  async function publish(type: ReadMessage["type"], response?: SharedResponse): Promise<boolean> {
    const message: ReadMessage = { type, name, from: callId };
    if (response) message.response = response;
    const fault = await transport.publishReadMessage(message);
    client.reportFault(fault);
    return !fault;
  }

  /** Releases the lock, or leaves the queue for it. */
  function leave(): void {
    const wasWaiting = state === "waiting";
    state = "done";
    cancelTimer?.();
    lockRequest.abort();
    notifyAll(cleanups.splice(0));
    if (wasWaiting) void publish("leave");
  }

  function fetchAlone(): void {
    if (state !== "waiting") return;
    leave();
    resolveResult(next(request));
  }

  function onBackendFailure(cause: unknown): void {
    if (state !== "waiting") return;
    transport.markDown();
    client.reportFault({ cause });
    fetchAlone();
  }

  /** Repeats `"want"` for as long as a leader answers, because a frozen tab keeps its lock. */
  function pingLeader(): void {
    hasLeaderAnswered = false;
    cancelTimer = startTimer(() => {
      if (hasLeaderAnswered) {
        pingLeader();
        return;
      }
      const message =
        "Headgate: neither the lock nor its holder answered, so this read is not shared. " +
        "If this keeps happening, check that the backend of syncPlugin is reachable.";
      onBackendFailure(new Error(message));
    }, BACKEND_TIMEOUT);
    void publish("want");
  }

  function onLeaderMessage({ type, from, response }: ReadMessage): void {
    if (type === "lead") {
      const isNewLeader = !leaderIds.has(from);
      leaderIds.add(from);
      hasLeaderAnswered = true;
      // A new leader may have started after this call's last "want".
      if (isNewLeader) void publish("want");
    } else if (type === "failed") {
      fetchAlone();
    } else if (type === "response") {
      const result = acceptResponse(host, changeLog, request, response!);
      if (result) {
        leave();
        resolveResult(result);
      } else {
        // Let this leader unlock, but stay in the queue.
        void publish("leave");
      }
    }
  }

  function onMessage(message: ReadMessage): void {
    const { type, from } = message;
    if (state === "done" || from === callId) return;
    if (type === "want") {
      followerIds.add(from);
      if (state === "leading") void publish("lead");
    } else if (type === "leave") {
      followerIds.delete(from);
      if (state === "handing-over" && followerIds.size === 0) leave();
    } else if (state === "waiting") {
      onLeaderMessage(message);
    }
  }

  function onRequestChange(): void {
    if (!request.aborted) return;
    // An aborted request is not sent: the rest of the chain only returns the reason.
    if (state === "waiting") fetchAlone();
    else leave();
  }

  /** Sends followers the response, or tells them to fetch it themselves. */
  function handOver(result: Result, sent: SendInfo | undefined): void {
    state = "handing-over";
    cancelTimer = startTimer(leave, HANDOVER_TIMEOUT, true);
    const response = sent && toSharedResponse(host, request, result, sent);
    if (!response) {
      void publish("failed");
      return;
    }
    void publish("response", response).then((isPublished) => {
      if (!isPublished) void publish("failed");
    });
  }

  async function lead(): Promise<Result> {
    let sent: SendInfo | undefined;
    const onSend = (): void => {
      sent = captureSendInfo(client);
    };
    // Followers would reject a response that a change has made stale, so they should not wait for it.
    const unsubscribe = changeLog.subscribe((change) => {
      if (sent && affects(change, entry)) leave();
    });
    cleanups.push(unsubscribe);
    void publish("lead");

    const result = await next(request.with({ onSend }));
    if (state !== "leading") return result;
    if (followerIds.size > 0) handOver(result, sent);
    else leave();
    return result;
  }

  /** The lock is held until this resolves, which `leave` makes it do. */
  async function onLockAcquired(): Promise<void> {
    if (state !== "waiting") return;
    state = "leading";
    cancelTimer?.();
    await new Promise<void>((unlock) => {
      cleanups.push(unlock);
      resolveResult(lead());
    });
  }

  cleanups.push(
    transport.subscribeToRead(name, (message) => context.enter(() => onMessage(message))),
    request.onChange(onRequestChange),
  );
  pingLeader();
  // A synchronous channel may have ended the wait already.
  if (state === "waiting") {
    transport
      .lock(name, async () => context.run(onLockAcquired), lockRequest.signal)
      .catch(onBackendFailure);
  }
  return resultPromise;
}
