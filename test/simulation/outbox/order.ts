import type { Exchange } from "./server";
import type { World, Write } from "./world";

/** More attempts at one write within a second, with nothing to end a backoff, are a flood. */
const MOST_ATTEMPTS = 12;

/** Whether `first` must be delivered before `second`. */
export function precedes(first: Write, second: Write): boolean {
  if (first.user !== second.user || first.number >= second.number || first.isLeftover) return false;
  if ((first.kind === "draft") !== (second.kind === "draft")) return false;
  return first.tab === second.tab || (first.queuedAt ?? Infinity) < second.calledAt;
}

/** Whether `second` must wait for as long as `first` is failed, uncertain or held. */
export const holds = (first: Write, second: Write): boolean =>
  first.target === second.target || second.needs === first;

/** Whether `later` is a `PUT` that `write` may have been coalesced into. */
export const mayReplace = (later: Write, write: Write): boolean =>
  (write.kind === "put" || write.kind === "draft") &&
  later.kind === write.kind &&
  later.target === write.target &&
  later.user === write.user &&
  later !== write &&
  !precedes(later, write);

/** Whether no other tab can have known that `write` was sent, so that a later `PUT` may replace it. */
const seemsUntried = ({ exchanges }: Write): boolean => exchanges.every(({ isHidden }) => isHidden);

/** Whether the outbox has yet to deliver `write`, as far as anyone has been told. */
export function isOwed(world: World, write: Write): boolean {
  if (!write.queuedAt || write.withdrawnAt || write.isAcknowledged) return false;
  const replaces = (later: Write): boolean =>
    mayReplace(later, write) && (!!later.exchanges.length || !!later.withdrawnAt);
  return !seemsUntried(write) || !world.writes.some(replaces);
}

export function markStuck(write: Write): void {
  write.mayBeStuck = write.mayHaveFailed = true;
}

/** A sender may have stopped between its claim of a payment and its record of the answer. */
export function noteInterruption(world: World): void {
  for (const write of world.writes) if (write.kind === "pay") markStuck(write);
}

/** Whether the row that `write` names may never get a real id. */
export const mayLackId = ({ needs }: Write): boolean =>
  !!needs && (!!needs.hasLostId || !!needs.withdrawnAt || !needs.queuedAt || mayLackId(needs));

/** The writes of `user` that may have been failed, uncertain or held at some time after `since`. */
function findPassable(world: World, user: string, since: number): Set<Write> {
  const found = new Set<Write>();
  const writes = world.writes.filter((write) => write.user === user && write.kind !== "draft");
  for (let size = -1; size < found.size;) {
    size = found.size;
    for (const write of writes) {
      if (write.isBarred && (write.withdrawnAt ?? Infinity) < since) continue;
      const isHeldBy = (other: Write): boolean => holds(other, write) && !precedes(write, other);
      if (write.mayBeStuck || mayLackId(write) || [...found].some(isHeldBy)) found.add(write);
    }
  }
  return found;
}

function checkOrder(world: World, exchange: Exchange, before: Exchange | undefined): void {
  const { writes } = exchange;
  let passable: Set<Write> | undefined;
  for (const earlier of world.writes) {
    if (writes.includes(earlier) || !writes.some((write) => precedes(earlier, write))) continue;
    if (!isOwed(world, earlier)) continue;
    if (seemsUntried(earlier) && mayReplace(writes[0]!, earlier)) continue;
    const what = `w${earlier.number}`;
    // Without its real id, nobody can tell that it has the same URL.
    const isHeld = holds(earlier, writes[0]!) && !earlier.needs?.hasLostId;
    if (isHeld) world.fail(11, "a write passed one to its URL or its id", what);
    // The write was chosen at some time since the last attempt.
    passable ??= findPassable(world, earlier.user, before?.sentAt ?? 0);
    if (!passable.has(earlier)) world.fail(11, "a write passed one that was waiting", what);
    world.reach("a write passed a failed one");
  }
}

function checkSerial(world: World, { writes: [write] }: Exchange, others: Exchange[]): void {
  for (const other of others) {
    const [sent] = other.writes;
    if (sent!.target !== write!.target) continue;
    if (world.open.has(other)) world.fail(8, "two serial writes were in flight");
    if (sent!.number > write!.number) world.fail(8, "a serial write followed a later one");
  }
}

function checkRepeats(world: World, write: Write, { tab, time }: Exchange): void {
  const { exchanges } = write;
  const what = `w${write.number}`;
  if (write.isBarred) world.fail(11, "a refused or discarded write was sent", what);
  if (write.cancelledIn === world.session && tab === write.tab)
    world.fail(5, "a tab sent a write that its signal had removed", what);
  const unsure = exchanges.filter(({ heard = 0 }) => heard < 400 || heard >= 500);
  if (write.kind === "pay" && unsure.length > write.retries)
    world.fail(11, "a write with resend: false was repeated", what);
  const old = exchanges.at(-MOST_ATTEMPTS);
  if (old && old.sentAt > world.nudgedAt && time - old.time < 1000)
    world.fail(9, "a write's attempts are a flood", what);
  if (exchanges.some((other) => other.tab !== tab)) world.reach("another tab repeated a write");
}

/** Checks a write's request as it leaves a live tab, before it is noted anywhere. */
export function checkSend(world: World, exchange: Exchange): void {
  const { writes, user, key, path, text } = exchange;
  if (writes.some((write) => write.user !== user))
    return world.fail(11, "a write was sent as another user");
  const others = world.exchanges.filter((other) => other.user === user && other.writes.length);
  if (writes[0]!.kind === "draft") return checkSerial(world, exchange, others);

  const queued = others.filter((other) => other.writes[0]!.kind !== "draft");
  if (queued.some((other) => world.open.has(other) && !other.tab.isDead))
    world.fail(11, "two writes of one scope were in flight");
  const { needs, kind } = writes[0]!;
  // Nothing tells a tab that never saw the row that its id is a temporary one.
  const isUnknownId = needs?.hasLostId && writes.some(({ tab }) => !needs.knownTo.has(tab));
  if ((path + text).includes("temp-") && !isUnknownId)
    world.fail(11, "a temporary id reached the server");
  if (key && (world.bodies.get(key) ?? path + text) !== path + text)
    world.fail(11, "a key went with two bodies");
  if (key) world.bodies.set(key, path + text);
  const id = kind === "create" ? exchange.body!.parent : Number(path.split("/")[1]);
  if (needs && id !== needs.realId && needs.applied === 1 && !isUnknownId)
    world.fail(11, "a write got the id of another row");
  if (writes.length > 1) world.reach("writes were coalesced");
  if (needs) world.reach("a write got a real id");
  for (const write of writes) checkRepeats(world, write, exchange);
  // `authPlugin` repeats a request within the attempt for which its write was chosen.
  const isSameAttempt = (other: Exchange): boolean =>
    world.has("auth") && other.heard === 401 && other.writes[0] === writes[0];
  checkOrder(world, exchange, queued.at(queued.length && isSameAttempt(queued.at(-1)!) ? -2 : -1));
}

/** Checks a write as the server carries it out. */
export function checkApply(world: World, write: Write, { key }: Exchange): void {
  const what = `w${write.number}`;
  // Retrying a failed write takes a new key, and a write without a key may be repeated.
  if (key && write.applied > (write.mayHaveFailed ? write.retries : 0))
    world.fail(11, "a write was applied twice", what);
  const isOvertaken = (later: Write): boolean =>
    !!later.applied && later.target === write.target && precedes(write, later);
  // As in `checkOrder`: without its real id, nobody could tell that they have the same URL.
  if (!write.needs?.hasLostId && world.writes.some(isOvertaken))
    world.fail(11, "a write was applied after a later one", what);
}
