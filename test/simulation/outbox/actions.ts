import type { OutboxWrite } from "headgate";
import { drain } from "../platform";
import type { Dice } from "../schedule";
import { FAULTS } from "./backend";
import { mountReader } from "./readers";
import type { Action } from "./schedule";
import { answer, OUTCOMES, serve, type Outcome } from "./server";
import type { Tabs } from "./tabs";
import { USERS, type Tab, type World, type Write } from "./world";
import { makeWrite } from "./writes";

type Act = (tab: Tab, dice: Dice) => void | Promise<void>;

const liveTabs = (world: World): Tab[] => world.tabs.filter(({ isClosed }) => !isClosed);

export function changeUser(world: World, user: string | undefined, resets = false): void {
  world.log?.(`the user is ${user}${resets ? ", and the tabs are reset" : ""}`);
  if (user !== world.user) world.session++;
  world.isSwitching = true;
  world.user = user;
  for (const { client } of world.setup.setsScope ? liveTabs(world) : [])
    client.setScope(user ?? null);
  const reset = liveTabs(world).slice(0, world.has("sync") ? 1 : undefined);
  for (const { client } of resets ? reset : []) client.reset();
  // A scope function counts once it has been asked.
  for (const tab of liveTabs(world)) tab.listed();
  world.mayBePaused ||= resets;
  world.isSwitching = false;
}

export function setOnline(world: World, isOnline: boolean): void {
  world.log?.(`the network is ${isOnline ? "up" : "down"}`);
  world.isOnline = isOnline;
  for (const listener of [...world.onlineListeners]) listener();
}

export function retry(world: World, tab: Tab, { id, input }: OutboxWrite): void {
  const writes = world.writesIn(input.body);
  world.log?.(`${tab.name} retries w${writes[0]!.number}`);
  for (const write of writes) write.retries++;
  world.follow(tab, tab.client.outbox.retry(id), (wasDone) => {
    world.nudgedAt = world.tick();
    for (const write of wasDone ? [] : writes) write.retries--;
  });
}

export function discard(world: World, tab: Tab, { id, input }: OutboxWrite): void {
  const listed = world.writesIn(input.body);
  const [{ target, kind, user, number }] = listed as [Write];
  world.log?.(`${tab.name} discards w${number}`);
  // Until it has run, untried writes to the same URL may yet be coalesced into that one.
  const mayJoin = (write: Write): boolean =>
    ["edit", "put", "patch"].includes(kind) &&
    write.kind === kind &&
    write.target === target &&
    write.user === user &&
    write.number > number &&
    !write.isAcknowledged;
  const withdraw = (): void => {
    for (const write of [...listed, ...world.writes.filter(mayJoin)])
      write.withdrawnAt = world.tick();
  };
  withdraw();
  world.follow(tab, tab.client.outbox.discard(id).finally(withdraw), (wasDone) => {
    for (const write of wasDone ? listed : []) write.isBarred = true;
  });
}

function abort(world: World, dice: Dice): void {
  const write = dice.pick(
    world.writes.filter(
      ({ controller, isSettled, tab }) => controller && !isSettled && !tab.isClosed,
    ),
  );
  if (!write) return;
  world.log?.(`w${write.number} is aborted`);
  const item = write.tab.listed().find(({ input }) => world.writesIn(input.body).includes(write));
  // What has been coalesced with another tab's write stays.
  if (item?.status === "waiting" && write.kind === "create" && write.queuedAt) {
    write.cancelledIn = world.session;
    world.reach("a signal removed a waiting write");
  }
  write.withdrawnAt = world.tick();
  write.controller!.abort();
}

export function createActions(world: World, tabs: Tabs, check: () => void): Record<Action, Act> {
  const { setup, platform } = world;
  const write =
    (...kinds: Write["kind"][]): Act =>
    (tab, dice) =>
      makeWrite(world, tabs.backend, tab, dice.pick(kinds), dice);
  const pickListed = (tab: Tab, dice: Dice): OutboxWrite | undefined => {
    const stuck = tab
      .listed()
      .filter(({ status }) => status === "failed" || status === "uncertain");
    return dice.pick(stuck.length && !dice.oneIn(4) ? stuck : tab.listed());
  };

  return {
    create: write("create"),
    edit: write("edit"),
    remove: write("remove"),
    note: write("put", "patch"),
    pay: write("pay"),
    draft(tab, dice) {
      for (let left = dice.pick([1, 1, 3]); left; left--) write("draft")(tab, dice);
    },
    abort: (_, dice) => abort(world, dice),

    answer(_, dice) {
      const exchange = dice.pick([...world.open]);
      if (exchange) answer(world, exchange, dice.oneIn(2) ? dice.pick(OUTCOMES) : "ok");
    },
    serve(_, dice) {
      const exchange = dice.pick([...world.open]);
      if (exchange) serve(world, exchange);
    },
    async wait(_, dice) {
      await drain();
      await platform.advance(dice.pick([10, 10, 40, 150, 700, 1200, 4000, 12_000]), check);
    },
    /** For a while, reads are answered, and every write meets the same fate. */
    async weather(_, dice) {
      const outcome = dice.pick<Outcome>(["ok", "ok", "ok", "lost", 503, 500, 409, 429]);
      const rounds = dice.pick([3, 3, 12, 12, 30]);
      const duration = dice.pick([15, 15, 400, 8000]);
      for (let round = 0; round < rounds && !world.violation; round++) {
        for (const each of [...world.open]) answer(world, each, each.body ? outcome : "ok");
        await drain();
        check();
        await platform.advance(duration, check);
        if (!world.open.size && duration > 400) break;
      }
    },
    retry(tab, dice) {
      const item = pickListed(tab, dice);
      if (item) retry(world, tab, item);
    },
    discard(tab, dice) {
      const item = pickListed(tab, dice);
      if (item) discard(world, tab, item);
    },
    drain(tab) {
      world.log?.(`${tab.name} drains`);
      world.follow(tab, tab.client.outbox.drain());
    },
    read(tab) {
      world.log?.(`${tab.name} reads again`);
      tab.reader?.trigger();
    },
    mount(tab) {
      world.log?.(`${tab.name} ${tab.reader ? "unmounts" : "mounts"} its reader`);
      tab.reader?.unmount();
      tab.reader = tab.reader ? undefined : mountReader(world, tab);
    },
    connection: (_, dice) => setOnline(world, !world.isOnline || dice.oneIn(3)),
    crash(tab, dice) {
      if (!setup.hasCrashes) return;
      if (dice.oneIn(3)) tabs.crash(tab);
      else tab.stepsLeft = dice.pick([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20]);
    },
    reload: (tab) => tabs.close(tab),
    storage(_, dice) {
      if (!setup.hasStorageFaults) return;
      const { backend } = tabs;
      backend.fault = backend.fault === "none" ? dice.pick([...FAULTS.slice(1), "unsure"]) : "none";
      world.log?.(`the storage's fault is: ${backend.fault}`);
    },
    switchUser: () => changeUser(world, USERS[world.user === USERS[0] ? 1 : 0]),
    signOut: (_, dice) => changeUser(world, dice.pick([...USERS, undefined]), true),
    token() {
      const isExpired = world.token < world.oldestToken;
      world.log?.(`the token ${isExpired ? "is renewed" : "expires"}`);
      if (isExpired) world.token = world.oldestToken;
      else world.oldestToken++;
    },
    jumpClock(_, dice) {
      const jump = dice.pick([5000, -5000, 50, -50, 3_600_000, -3_600_000]);
      world.log?.(`the wall clock jumps by ${jump} ms`);
      platform.epoch += jump;
    },
  };
}
