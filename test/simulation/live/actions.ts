import { drain } from "../platform";
import type { Dice } from "../schedule";
import { pickChange, read, readOptions, write } from "./calls";
import type { Change } from "./database";
import { CHANGES, invalidateAll, listen, loop } from "./listeners";
import { mountPages, mountReader } from "./readers";
import { hydrateRender, render } from "./renders";
import { DETAILS, WEIGHTED, type List } from "./resources";
import type { Action } from "./schedule";
import { answer, applyChange, OUTCOMES, serve } from "./server";
import type { Tabs } from "./tabs";
import { createKnowledge, USERS, type Tab, type World } from "./world";

type Act = (tab: Tab, dice: Dice) => void | Promise<void>;

const pickRemoval = (dice: Dice): Change => ({ type: "order", id: dice.pick([1, 2, 3]) });

/** Takes one of `items` out. */
function take<Item>(items: Item[], dice: Dice): Item | undefined {
  return items.splice(items.indexOf(dice.pick(items)), 1)[0];
}

export function changeUser(world: World, user: string | undefined, resets = false): void {
  world.log?.(`the user is ${user}${resets ? ", and the tabs are reset" : ""}`);
  const tabs = world.tabs.filter(({ isClosed }) => !isClosed);
  for (const tab of user === world.user ? [] : tabs) {
    tab.session++;
    tab.mayHaveChanged = true;
    tab.knowledge = createKnowledge();
  }
  world.isSwitching = true;
  world.user = user;
  for (const { client } of tabs) client.setScope(user ?? null);
  for (const { client } of resets ? tabs.slice(0, world.has("sync") ? 1 : undefined) : [])
    client.reset();
  world.isSwitching = false;
}

/** Gives one field its present value in every list that has it, as an app without the plugin would. */
function updateAll(world: World, tab: Tab, dice: Dice): void {
  const { database } = world;
  if (!database) return;
  const route = dice.pick(["orders", "feed"]);
  const { id, item } = database.copy("order", dice.pick([1, 3]), ["item"]);
  world.log?.(`${tab.name} updates all of ${route} with ${item}`);
  tab.client.updateAll(route, (data) => {
    const { items, serial } = data as List;
    return {
      items: items.map((copy) => (copy.id === id && copy.item ? { ...copy, item } : copy)),
      serial,
    };
  });
}

export function createActions(world: World, tabs: Tabs, check: () => void): Record<Action, Act> {
  const { platform } = world;
  // What is on its way within the client was true a moment ago, and must stay so until it has a rank.
  const settled = async (): Promise<void> => {
    await drain();
    check();
  };

  return {
    async answer(_, dice) {
      const exchange = dice.pick([...world.open]);
      if (exchange?.change) await settled();
      if (exchange) answer(world, exchange, dice.oneIn(4) ? dice.pick(OUTCOMES) : "ok");
    },
    async serve(_, dice) {
      await settled();
      const exchange = dice.pick([...world.open].filter(({ change }) => change));
      if (exchange) serve(world, exchange);
    },
    async wait(_, dice) {
      await drain();
      await platform.advance(dice.pick([10, 10, 10, 40, 150, 700, 1200, 7000]), check);
    },
    /** Every read is answered, so that there are copies to change. */
    async calm() {
      await settled();
      await platform.advance(15, check);
      for (const exchange of [...world.open]) if (!exchange.change) answer(world, exchange, "ok");
    },
    read: (tab, dice) => read(world, tab, dice.pick(WEIGHTED), readOptions(world, dice)),
    burst(tab, dice) {
      for (let left = dice.pick([2, 4, 7]); left; left--) read(world, tab, dice.pick(DETAILS), {});
    },
    mount(tab, dice) {
      if (dice.oneIn(4)) mountPages(world, tab);
      else mountReader(world, tab, dice.pick(WEIGHTED), readOptions(world, dice));
    },
    unmount(tab, dice) {
      world.log?.(`${tab.name} unmounts a reader`);
      take(tab.readers, dice)?.unmount();
    },
    refetch: (tab, dice) => dice.pick(tab.readers)?.trigger(),
    nextPage: (tab, dice) => dice.pick(tab.readers.filter((each) => each.fetchNext))?.fetchNext?.(),
    edit: (tab, dice) => write(world, tab, pickChange(dice), dice),
    remove: (tab, dice) => write(world, tab, pickRemoval(dice), dice),
    abort(_, dice) {
      world.log?.("a call is aborted");
      dice.pick(world.controllers.slice(-4))?.abort();
    },
    /** Someone else changes the user's data. */
    async change(_, dice) {
      await settled();
      applyChange(
        world,
        world.user ?? USERS[0]!,
        dice.oneIn(10) ? pickRemoval(dice) : pickChange(dice),
      );
    },
    deliver(_, dice) {
      const sockets = [...world.sockets];
      dice.pick([...sockets, ...sockets.filter(({ queue }) => queue.length)])?.deliver();
    },
    updateAll: (tab, dice) => updateAll(world, tab, dice),
    invalidate(tab) {
      world.log?.(`${tab.name} invalidates everything`);
      invalidateAll(world, tab);
    },
    clear(tab) {
      world.log?.(`${tab.name} clears its cache`);
      if (world.has("cache") || world.has("httpCache")) tab.client.clearCache();
    },
    render: (_, dice) => render(world, [dice.pick(WEIGHTED), dice.pick(WEIGHTED)]),
    hydrate(tab, dice) {
      if (!world.renders.length) render(world, [dice.pick(WEIGHTED)]);
      if (world.renders.length) hydrateRender(world, tab, dice.pick(world.renders));
    },
    listen: (tab, dice) => listen(world, tab, dice.pick([CHANGES, "chat", "chat"])),
    loop(tab, dice) {
      if (dice.oneIn(2)) loop(world, tab);
      else for (const listener of tab.listeners) listener.resume();
    },
    leave(tab, dice) {
      const listener = take(tab.listeners, dice);
      world.log?.(`${tab.name} leaves ${listener?.topic}`);
      listener?.leave();
    },
    cut(_, dice) {
      const socket = dice.pick([...world.sockets]);
      if (!socket) return;
      world.refusals = dice.pick([0, 0, 3]);
      if (dice.oneIn(2)) socket.isHalfOpen = true;
      else socket.drop();
      world.log?.(`socket ${socket.serial} ${socket.isHalfOpen ? "goes half open" : "drops"}`);
    },
    reload: (tab) => tabs.close(tab),
    switchUser: () => changeUser(world, USERS[world.user === USERS[0] ? 1 : 0]),
    signOut: (_, dice) => changeUser(world, dice.pick([...USERS, undefined]), true),
    expireToken() {
      if (!world.has("auth")) return;
      world.log?.("the token expires");
      world.oldestToken++;
    },
  };
}
