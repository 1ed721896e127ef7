import { drain } from "../platform";
import { changeUser } from "./actions";
import { read } from "./calls";
import { describe } from "./copies";
import { CHANGES, checkSockets, listen } from "./listeners";
import { checkCopies } from "./readers";
import { copiesIn, dataOf, RESOURCES, type Data, type Resource } from "./resources";
import { answer } from "./server";
import type { Tabs } from "./tabs";
import { USERS, type World } from "./world";

/** Longer than a retry's wait, or than one tab waits for another. */
const QUIET = 1100;
/** Longer than any backoff. */
const LONG = 200_000;

/** The checks that hold whenever no microtask is left. */
export function checkAll(world: World): void {
  world.platform.rest();
  for (const tab of world.tabs) {
    if (tab.isClosed) continue;
    checkCopies(world, tab);
    for (const listener of tab.listeners) listener.check();
  }
  checkSockets(world);
}

/** Answers every request and sends every push, until none has come for a while and `isDone`, or for long. */
async function calm(world: World, isDone: () => boolean, least = QUIET): Promise<void> {
  const { platform } = world;
  for (let quiet = 0; !world.violation && quiet < (isDone() ? least : LONG);) {
    await drain();
    checkAll(world);
    const [exchange] = world.open;
    const socket = [...world.sockets].find(
      (each) => each.queue.length && each.isAwaited && each.isWorking,
    );
    if (exchange || socket) {
      // One at a time, since a write changes what the others say.
      if (exchange) answer(world, exchange, "ok");
      else socket!.deliver();
      quiet = 0;
      continue;
    }
    const duration = Math.min(QUIET, ...[...platform.timers].map(({ due }) => due - platform.now));
    await platform.advance(duration);
    quiet += duration;
  }
}

function agrees(world: World, resource: Resource, data: Data | undefined): boolean {
  const expected = dataOf(world.database!, resource, 0);
  // A detail page keeps an entity that has been removed.
  if (!expected || !data) return true;
  return JSON.stringify(copiesIn(resource, data)) === JSON.stringify(copiesIn(resource, expected));
}

function findDifference(world: World): string | undefined {
  for (const tab of world.tabs) {
    for (const reader of tab.readers) {
      const shown = reader.shown();
      const [first, firstData] = shown[0]!;
      if (!firstData && dataOf(world.database!, first, 0)) return `${tab.name} lacks ${first.name}`;
      const wrong = shown.find(([resource, data]) => !agrees(world, resource, data));
      if (wrong) return `${tab.name} ${describe(wrong[0], wrong[1]!)}`;
    }
  }
}

/** Checks that the recipe alone brings every reader up to date. Only one whose load failed is helped. */
async function checkRest(world: World): Promise<void> {
  const { tabs, sockets } = world;
  for (const tab of tabs) {
    for (const listener of [...tab.listeners])
      if (listener.topic.startsWith("loop")) listener.leave();
    tab.listeners = tab.listeners.filter(({ topic }) => !topic.startsWith("loop"));
    for (const listener of tab.listeners) listener.resume();
    if (!tab.listeners.some(({ topic }) => topic === CHANGES)) listen(world, tab, CHANGES);
  }
  const isConnected = (): boolean =>
    tabs.every((tab) =>
      tab.listeners.every(({ topic }) =>
        [...sockets].some((each) => each.tab === tab && each.topic === topic && each.isWorking),
      ),
    );
  await calm(world, isConnected, 1);
  // A reset pauses an outbox, and a write that has failed holds those behind it.
  for (let round = 0; world.has("outbox") && round < 20 && !world.violation; round++) {
    let isEmpty = true;
    for (const { client } of tabs) {
      world.follow(client.outbox.drain());
      world.follow(client.outbox.list(), (writes) => {
        isEmpty &&= !writes.length;
        for (const { id, status } of writes)
          if (status === "failed") world.follow(client.outbox.discard(id));
      });
    }
    await calm(world, () => true);
    if (isEmpty) break;
  }
  await calm(world, () => isConnected() && !world.pending.size);
  if (!isConnected()) world.fail(12, "a subscription never reconnected");
  if (world.pending.size) world.fail(6, "a call never settled");
  for (const { readers } of tabs)
    for (const reader of readers) if (reader.hasFailed()) reader.trigger();
  await calm(world, () => !findDifference(world), 20);
  const difference = findDifference(world);
  if (difference) world.fail(12, "at rest, a reader differs from the server", difference);

  for (const tab of tabs) {
    const resources = RESOURCES.filter((resource) => tab.knowledge.histories.has(resource));
    for (const resource of resources) {
      read(world, tab, resource, {}, (data) => {
        if (!agrees(world, resource, data))
          world.fail(12, "at rest, a call differs from the server");
      });
    }
  }
  await calm(world, () => !world.pending.size, 1);
}

/** Mends everything, and checks that every copy catches up and that nothing is left. */
export async function finish(world: World, tabs: Tabs): Promise<void> {
  const { platform } = world;
  await drain();
  world.log?.("everything works from now on");
  world.nudgedAt = platform.now;
  world.refusals = 0;
  world.token = world.oldestToken;
  tabs.fill();
  if (!world.user) changeUser(world, USERS[0]);
  // A refusal that is on its way must have been heard before its reader can be helped.
  await drain();
  await platform.advance(30, () => checkAll(world));
  world.nudgedAt = platform.now;
  await checkRest(world);

  for (const tab of world.tabs) tabs.close(tab);
  await calm(world, () => !world.pending.size, 20);
  if (world.pending.size || world.allTabs.some(({ unsettled }) => unsettled.size))
    world.fail(6, "a call never settled");
  if (world.violation) return;
  await platform.advance(400_000, () => checkSockets(world));
  if (
    world.controllers.some(({ signal }) => signal.listeners.length) ||
    platform.page.listeners.length
  )
    world.fail(9, "a listener is left");
  if (platform.timers.size) world.fail(9, "a timer is left");
}
