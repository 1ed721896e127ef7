import type { Host, Next, Request, Result } from "headgate";
import { captureContext, isValid, notifyAll, now, startTimer } from "headgate/kit";
import { createAbortController, createAlias } from "../../core/internal";
import { reaches, type Changes } from "../internal/sharing/changes";
import { CLOCK_SKEW } from "../internal/sharing/names";
import { exportResponse } from "../internal/sharing/responses";
import { PATIENCE, type Link } from "./link";
import type { FlightMessage, SharedResponse } from "./messages";

/** Milliseconds for which a leader keeps the lock while its answer travels. */
const HANDOVER = 500;
/** A response names the changes of this many milliseconds. Clocks can place the older ones. */
const RECENT = 5 * CLOCK_SKEW;

/** What one client's shared reads have in common. */
export interface Crew {
  readonly host: Host;
  readonly link: Link;
  readonly changes: Changes;
  /** Stores another call's response for `request`, unless it may be out of date. */
  take(request: Request, response: SharedResponse): Result | undefined;
  /** Reports what the backend threw, if anything. */
  report(causes: unknown[]): void;
}

// leader    ── lock ── lead ── request ───────── response ─────── unlock
// follower     ── in line for the lock ── want ──────────┴ leave ┘
// The lock and the channel keep no order between them, so the leader holds on until its followers
// have the answer. If its tab closes instead, the lock passes to the next in line.

/** Takes `request` through the line for the read `name`, as its leader or as a follower. */
export function fly(crew: Crew, name: string, request: Request, next: Next): Promise<Result> {
  const { host, link, changes } = crew;
  const entry = request.entry!;
  const from = createAlias();
  const line = createAbortController();
  // Messages and the lock arrive in the context of whoever sent or released them.
  const context = captureContext();
  const waiters = new Set<string>();
  const leaders = new Set<string>();
  const cleanups: (() => void)[] = [];
  let role: "waiting" | "leading" | "handing-over" | "gone" = "waiting";
  let cancelTimer: (() => void) | undefined;
  let hasHeardLeader = false;
  let settle: (result: Result | Promise<Result>) => void;
  const outcome = new Promise<Result>((resolve) => (settle = resolve));

  async function tell(type: FlightMessage["type"], response?: SharedResponse): Promise<boolean> {
    const causes = await link.tell({ type, name, from, ...(response && { response }) });
    crew.report(causes);
    return !causes.length;
  }

  /** Gives up the lock, or the place in line for it. */
  function leave(): void {
    const wasWaiting = role === "waiting";
    role = "gone";
    cancelTimer?.();
    line.abort();
    notifyAll(cleanups.splice(0));
    if (wasWaiting) void tell("leave");
  }

  function goAlone(): void {
    if (role !== "waiting") return;
    leave();
    settle(next(request));
  }

  function giveUpOnBackend(cause: unknown): void {
    if (role !== "waiting") return;
    link.markDown();
    crew.report([cause]);
    goAlone();
  }

  /** Asks again and again, because a leader that is frozen keeps its lock. */
  function ask(): void {
    hasHeardLeader = false;
    cancelTimer = startTimer(() => {
      if (hasHeardLeader) ask();
      else giveUpOnBackend(new Error("Headgate: neither the lock nor its holder answered"));
    }, PATIENCE);
    void tell("want");
  }

  function hear({ type, from: sender, response }: FlightMessage): void {
    if (sender === from) return;
    if (type === "want") {
      waiters.add(sender);
      if (role === "leading") void tell("lead");
    } else if (type === "leave") {
      waiters.delete(sender);
      if (role === "handing-over" && !waiters.size) leave();
    } else if (role !== "waiting") return;
    else if (type === "lead") {
      // A new leader may have begun after this call last spoke.
      const isNew = !leaders.has(sender);
      leaders.add(sender);
      hasHeardLeader = true;
      if (isNew) void tell("want");
    } else if (type === "failed") goAlone();
    else if (type === "response") {
      const result = crew.take(request, response!);
      if (!result) return void tell("leave");
      leave();
      settle(result);
    }
  }

  async function lead(): Promise<Result> {
    let sent: { time: number; moment: number; tick: number; knew: string[] } | undefined;
    const onSend = (): void => {
      const recent = changes.history.filter(({ learnedAt }) => now() - learnedAt < RECENT);
      const knew = recent.map(({ change }) => change.id);
      sent = { time: Date.now(), moment: now(), tick: host.store.tick(), knew };
    };
    // Nobody may take a response that is out of date, so nobody should wait for it.
    cleanups.push(changes.subscribe((change) => sent && reaches(change, entry.tags) && leave()));
    void tell("lead");
    const result = await next(request.with({ onSend }));
    if (role !== "leading") return result;
    if (!waiters.size) {
      leave();
      return result;
    }
    role = "handing-over";
    cancelTimer = startTimer(leave, HANDOVER, true);
    // What the store took is this owner's, whatever credentials the attempt went out with.
    const isStored = result.ok && result.data === entry.data && isValid(entry);
    if (sent && isStored && entry.sequence > sent.tick) {
      const { time, moment, knew } = sent;
      const response = { ...exportResponse(host.store, entry, time), age: now() - moment, knew };
      void tell("response", response).then((isSent) => isSent || tell("failed"));
    } else void tell("failed");
    return result;
  }

  async function onLock(): Promise<void> {
    if (role !== "waiting") return;
    role = "leading";
    cancelTimer?.();
    await new Promise<void>((unlock) => {
      cleanups.push(unlock);
      settle(lead());
    });
  }

  cleanups.push(
    link.follow(name, (message) => context.enter(() => role !== "gone" && hear(message))),
    // For an aborted request, the rest of the chain only says why it ended.
    request.onChange(() => request.aborted && (role === "waiting" ? goAlone() : leave())),
  );
  ask();
  if (role === "waiting")
    link.lock(name, async () => context.run(onLock), line.signal).catch(giveUpOnBackend);
  return outcome;
}
