import type { OutboxWrite } from "headgate";
import { drain } from "../platform";
import { changeUser, discard, retry, setOnline } from "./actions";
import { holds, isOwed, mayReplace } from "./order";
import { checkList } from "./readers";
import { answer } from "./server";
import type { Tabs } from "./tabs";
import { USERS, type World, type Write } from "./world";

/** Longer than any backoff, or memory of an overload. */
const LONG = 200_000;
/** Longer than a tab without a channel takes to notice a change. */
const SHORT = 1100;

/** The checks that hold whenever no microtask is left. */
export function checkAll(world: World): void {
  world.platform.rest();
  for (const tab of world.tabs) tab.reader?.check();
}

/** Answers every request properly, until none has come for a while and `isDone`, or for long. */
async function calm(world: World, isDone: () => boolean = () => true): Promise<void> {
  const { platform, open } = world;
  for (let quiet = 0; !world.violation && quiet < (isDone() ? SHORT : LONG);) {
    await drain();
    checkAll(world);
    if (open.size) {
      for (const exchange of [...open]) answer(world, exchange, "ok");
      quiet = 0;
      continue;
    }
    const duration = Math.min(SHORT, ...[...platform.timers].map(({ due }) => due - platform.now));
    await platform.advance(duration);
    quiet += duration;
  }
}

const isStuck = ({ status }: OutboxWrite): boolean => status === "failed" || status === "uncertain";

/** Whether all that `list` has is failed, uncertain or held by such a write. */
function isAtRest(world: World, list: readonly OutboxWrite[]): boolean {
  const writes = list.map(({ input }) => world.writesIn(input.body)[0]!);
  return list.every(
    (item, index) =>
      isStuck(item) || writes.slice(0, index).some((each) => holds(each, writes[index]!)),
  );
}

function findLost(world: World, list: readonly OutboxWrite[]): Write | undefined {
  const listed = list.flatMap(({ input }) => world.writesIn(input.body));
  const isListed = (write: Write): boolean =>
    listed.some((other) => other === write || mayReplace(other, write));
  return world.writes.find(
    (write) => write.user === world.user && isOwed(world, write) && !isListed(write),
  );
}

const hasPending = (world: World): boolean =>
  [...world.pending.values()].some(({ isDead }) => !isDead);

/** Lets the current user's writes go, and then retries or discards those that are stuck. */
async function deliverAll(world: World): Promise<void> {
  const { tabs } = world;
  const isDelivered = (): boolean =>
    tabs.every((tab) => isAtRest(world, tab.listed()) && !findLost(world, tab.listed()));
  for (let round = 0; !world.violation; round++) {
    world.nudgedAt = world.tick();
    for (const tab of world.mayBePaused ? tabs : []) world.follow(tab, tab.client.outbox.drain());
    await calm(world, isDelivered);
    for (const tab of tabs) {
      const lost = findLost(world, tab.listed());
      if (lost) world.fail(11, "a queued write is neither delivered nor listed", `w${lost.number}`);
      if (!isAtRest(world, tab.listed())) world.fail(11, "a waiting write is never sent", tab.name);
      world.follow(tab, tab.client.outbox.list(), (list) => checkList(world, tab, list));
    }
    // A tab that waits to try the storage again may only now have found its writes.
    if (world.hasStorageFailed) await calm(world, isDelivered);
    const tab = tabs.find((each) => each.listed().length);
    if (!tab) return;
    if (round > 200) return world.fail(11, "a write can be neither retried nor discarded");
    for (const item of tab.listed().filter(isStuck)) {
      const { number, retries } = world.writesIn(item.input.body)[0]!;
      (number % 3 && !retries ? retry : discard)(world, tab, item);
    }
  }
}

async function checkReaders(world: World): Promise<void> {
  const readers = world.tabs.flatMap(({ reader }) => reader ?? []);
  const expected = (): string => JSON.stringify(world.rows[world.user!]);
  const areEqual = (): boolean =>
    readers.every((each) => JSON.stringify(each.rows()) === expected());
  // Only `syncPlugin` promises to tell one tab of another's writes, and a dead tab tells nobody.
  const hearsAll =
    world.has("invalidation") &&
    !world.hasCrashed &&
    (world.allTabs.length === 1 || world.has("sync"));
  for (const reader of readers) if (!hearsAll || reader.hasFailed()) reader.trigger();
  await calm(world, areEqual);
  // The adaptive plugin may have refused that read.
  for (let round = 0; round < 3 && readers.some((each) => each.hasFailed()); round++) {
    for (const reader of readers) reader.trigger();
    await calm(world, areEqual);
  }
  if (!areEqual()) world.fail(2, "at rest, a reader differs from the server");
}

function checkDrafts(world: World): void {
  const drafts = world.writes.filter(({ kind }) => kind === "draft");
  for (const write of drafts) {
    const isLast = !drafts.some((later) => mayReplace(later, write));
    if (isLast && write.succeeded && !write.applied)
      world.fail(8, "the server did not end on the last text");
    if (write.succeeded && !write.exchanges.length) world.reach("serial writes were coalesced");
  }
}

/** Mends everything, and checks that each user's writes arrive and that nothing is left. */
export async function finish(world: World, tabs: Tabs): Promise<void> {
  const { platform } = world;
  world.log?.("everything works from now on");
  tabs.backend.fault = "none";
  for (const tab of world.allTabs) tab.stepsLeft = Infinity;
  tabs.fill();
  world.token = world.oldestToken;
  if (!world.isOnline) setOnline(world, true);
  for (const user of new Set([world.user ?? USERS[0]!, ...world.writes.map((each) => each.user)])) {
    if (user !== world.user) changeUser(world, user);
    await deliverAll(world);
    await checkReaders(world);
    await calm(world, () => !hasPending(world));
    if (hasPending(world)) world.fail(6, "a call never settled");
  }
  checkDrafts(world);

  for (const tab of world.tabs) tabs.close(tab);
  await calm(world, () => !hasPending(world));
  if (hasPending(world)) world.fail(6, "dispose never resolves");
  if (world.allTabs.some(({ isDead, unsettled }) => !isDead && unsettled.size))
    world.fail(6, "a call never settled");
  if (world.violation) return;
  await platform.advance(2 * 86_400_000);
  const { locks, subscriptions } = tabs.backend.left;
  if (locks || subscriptions) world.fail(9, "a lock or a subscription is left");
  const signals = world.writes.flatMap(({ controller }) => controller?.signal ?? []);
  if (world.onlineListeners.size || signals.some(({ listeners }) => listeners.length))
    world.fail(9, "a listener is left");
  if (platform.timers.size) world.fail(9, "a timer is left");
}
