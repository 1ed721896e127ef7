import { observeRead, type OutboxWrite } from "headgate";
import { mayLackId, mayReplace } from "./order";
import type { Exchange } from "./server";
import type { Fields, Reader, Tab, World, Write } from "./world";

/** Checks what a tab lists: only its user's writes, once each, and none as failed without a reason. */
export function checkList(world: World, tab: Tab, list: readonly OutboxWrite[]): void {
  if (tab.isClosed || world.isSwitching) return;
  const seen = new Set<Write>();
  for (const { input, status, error } of list) {
    const writes = world.writesIn(input.body);
    if (writes.some(({ user }) => user !== world.user))
      world.fail(11, "a write was listed for another user");
    if (writes.some((write) => seen.has(write))) world.fail(11, "a write was listed twice");
    for (const write of writes) seen.add(write);
    for (const write of writes) write.knownTo.add(tab);
    const mayKeepClaim = world.hasCrashed || world.hasStorageFailed;
    const wasInterrupted = mayKeepClaim && error?.kind === "network";
    for (const write of writes) write.hasUnsentClaim ||= wasInterrupted && !write.exchanges.length;
    if (status !== "failed" && status !== "uncertain") continue;
    world.reach(`a write was ${status}`);
    const mayHaveFailed = (write: Write): boolean => !!write.mayHaveFailed || mayLackId(write);
    const isExplained = (write: Write): boolean =>
      mayHaveFailed(write) ||
      world.writes.some((old) => mayReplace(write, old) && mayHaveFailed(old));
    if (!writes.some(isExplained))
      world.fail(11, `a write was ${status} for no reason`, `w${writes[0]!.number}`);
  }
}

/** Call it as `tab` crashes. It may have claimed a repeat that a limiter or its token still holds back. */
export function noteUnsentClaim(world: World, tab: Tab): void {
  for (const { input, status } of tab.listed()) {
    for (const write of status === "sending" ? world.writesIn(input.body) : [])
      write.hasUnsentClaim ||= !write.exchanges.some((each) => world.open.has(each));
  }
}

/** Whether the edit of `write` has a reason to leave the screen. */
function mayLeave(world: World, write: Write): boolean {
  if (!write.queuedAt || write.withdrawnAt || write.mayHaveFailed || mayLackId(write)) return true;
  const row = write.kind === "create" ? write : write.needs!;
  if (world.writes.some(({ kind, needs }) => kind === "remove" && needs === row)) return true;
  return row !== write && mayLeave(world, row);
}

/**
 * Whether `tab` showed no edit for `write`, and the server answered an earlier read with it and then a
 * later one without it. Only the order of sending is known to a client.
 */
function wasReadOutOfOrder(world: World, tab: Tab, write: Write): boolean {
  if (world.has("optimistic") && write.knownTo.has(tab)) return false;
  const holds = ({ answer }: Exchange): boolean =>
    (answer![1] as Fields[]).some((row) => world.writesIn(row).includes(write));
  const reads = world.exchanges.filter(
    (each) => each.tab === tab && each.method === "GET" && each.heard === 200,
  );
  return reads.some((later, index) => !holds(later) && reads.slice(0, index).some(holds));
}

/**
 * Whether no client could know that the reader's data holds the row of `write`, after an attempt that
 * was carried out unheard and a repeat that failed too. It can only if it has kept data from before
 * that attempt, and `firstDataAt` is when the earliest that it could keep came.
 */
function isUnknowable({ exchanges, hasUnsentClaim }: Write, firstDataAt: number): boolean {
  const [first] = exchanges;
  const [repeat, third] = exchanges.slice(hasUnsentClaim ? 0 : 1);
  const hasFailed =
    repeat && (third || repeat.tab.isClosed || (repeat.endedAt && repeat.heard !== 200));
  return !!hasFailed && first!.sentAt < firstDataAt;
}

/** Whether failing storage may have kept `tab` from hearing of another tab's attempt at `write`. */
const mayHaveMissed = (tab: Tab, { exchanges }: Write): boolean =>
  exchanges.some(
    (each) => each.tab !== tab && (each.isHidden || (tab.readFailedAt ?? 0) > each.sentAt),
  );

/** Mounts an observer of the todos, which checks each frame. */
export function mountReader(world: World, tab: Tab): Reader {
  const throttle = world.has("throttle") ? { throttle: 200 } : {};
  const observer = observeRead(tab.client, (api) => api("todos").GET(throttle));
  const rows = (): Fields[] | undefined => observer.getSnapshot().data as Fields[] | undefined;
  /** The writes that it has shown in this session. */
  const shown = new Set<Write>();
  let session = world.session;
  let firstDataAt: number | undefined;
  /** By write: when a response last replaced the data before the tab had heard of that write. */
  const replacedAt = new Map<Write, number>();
  let last: Fields[] | undefined;

  function check(): void {
    if (tab.isClosed || world.isSwitching) return;
    const data = rows();
    if (session !== world.session) {
      shown.clear();
      firstDataAt = undefined;
      session = world.session;
    } else if (data === last) return;
    last = data;
    const describe = (row: Fields): string =>
      `${String(row.id).slice(0, 4)}:${world.writesIn(row).map(({ number }) => `w${number}`)}`;
    world.log?.(`  ${tab.name} shows ${data ? `[${data.map(describe).join(" ")}]` : "nothing"}`);
    if (!data) return shown.clear();
    firstDataAt ??= world.tick();
    if (data.some(({ user }) => user !== world.user))
      return world.fail(11, "a row was shown to another user");
    for (const [index, { name, id }] of data.entries()) {
      const write = world.writes[name!]!;
      if (typeof id === "string") world.reach("a temporary row was on show");
      else if (!write.knownTo.has(tab)) replacedAt.set(write, world.tick());
      if (data.findIndex((row) => row.name === name) === index) continue;
      // Retried with a new key, it may truly be there twice.
      if (write.mayHaveFailed && write.retries) continue;
      if (mayHaveMissed(tab, write)) continue;
      const keptAt = Math.max(firstDataAt, replacedAt.get(write) ?? 0);
      if (!isUnknowable(write, keptAt)) world.fail(11, "a row was shown twice", `w${name}`);
    }
    const present = new Set(data.flatMap((row) => world.writesIn(row)));
    for (const write of shown) {
      if (!present.has(write) && !mayLeave(world, write) && !wasReadOutOfOrder(world, tab, write))
        world.fail(11, "a queued edit left the screen", `w${write.number} in ${tab.name}`);
    }
    shown.clear();
    for (const write of present) shown.add(write);
  }

  return {
    check,
    rows,
    hasFailed: () => !!observer.getSnapshot().error,
    trigger: () => world.follow(tab, observer.trigger()),
    unmount: observer.subscribe(check),
  };
}
