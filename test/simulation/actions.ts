import { begin, follow, read, write } from "./calls";
import { checkShown, checkStored, describe, invalidate } from "./data";
import { hydrateRender, startRender } from "./hydration";
import { drain } from "./platform";
import { push } from "./pushes";
import { mountPages, mountRead } from "./readers";
import { ownPattern, PAGES, PATTERNS, RESOURCES, selectorOf } from "./resources";
import { createDice, type Action, type Dice } from "./schedule";
import { OUTCOMES, type Body } from "./server";
import type { Sites } from "./sites";
import { moveStreams } from "./streams";
import { asVisitor, hasViews } from "./visitors";
import { answer } from "./wire";
import type { Reader, Site, World } from "./world";

const MOST_READERS = 5;

function giveUp(reader: Reader) {
  reader.excused = true;
  reader.abort();
}

/** What each kind of step does. One that has nothing to act on does nothing. */
export function createActions(world: World, sites: Sites, checkAll: () => void) {
  const { setup, server, browser, platform } = world;
  const tabs = () => world.sites.filter(({ identity }) => identity === browser);
  const hasOpenRead = () => [...server.open].some(({ method }) => method === "GET");

  const hasRoom = () => world.readers.length < MOST_READERS && hasViews(world);

  function withReader(
    dice: Dice,
    what: string,
    act: (reader: Reader) => void,
    among = world.readers,
  ) {
    const reader = dice.pick(among);
    if (!reader) return;
    world.log?.(`${reader.name} ${what}`);
    asVisitor(world, reader.site, () => act(reader));
  }

  function changeUser(dice: Dice) {
    browser.user = dice.pick(["bob", "ann", "eve"].filter((user) => user !== browser.user));
    browser.history.push(browser.user);
    browser.changes++;
    for (const tab of tabs()) tab.seen.add(browser.user);
    world.log?.(`the user is now ${browser.user}`);
    if (!sites.usesSetScope) return;
    world.reach("setScope changed the user");
    world.isResetting = true;
    for (const tab of tabs()) tab.client.setScope(browser.user);
    world.isResetting = false;
  }

  function signOut(dice: Dice) {
    // A server's client belongs to no one user, and lives as long as the server.
    if (setup.visitors) return;
    const refetch = !dice.oneIn(4);
    const first = dice.pick(tabs());
    if (!dice.oneIn(4)) changeUser(dice);
    if (server.open.size) world.reach("a sign-out met requests in flight");
    world.log?.(`${first.name} resets${refetch ? "" : " without refetching"}`);
    const sent = server.exchanges.length;
    // Tabs are reset one after another, so the model expects nothing of them until all are.
    world.isResetting = true;
    browser.signOuts++;
    for (const tab of world.has("sync") ? [first] : tabs()) tab.client.reset({ refetch });
    world.isResetting = false;
    browser.signedOutAfter = sent;
    for (const tab of tabs()) {
      tab.seen = new Set([browser.user]);
      tab.heard = { ...tab.heard, reset: sent };
    }
    for (const reader of world.readers)
      if (reader.site.identity === browser) reader.excused = !refetch;
  }

  const actions: Record<Action, (site: Site, dice: Dice) => void | Promise<void>> = {
    answer(_, dice) {
      const exchange = dice.pick([...server.open]);
      if (!exchange) return;
      if (dice.oneIn(8)) {
        world.log?.(`#${exchange.serial} is carried out`);
        return exchange.serve();
      }
      answer(
        world,
        world.attempts[exchange.serial - 1]!,
        dice.oneIn(3) ? dice.pick(OUTCOMES) : "ok",
      );
    },
    wait(_, dice) {
      const duration =
        dice.oneIn(25) && !world.readers.some(({ polls }) => polls)
          ? 31_000
          : dice.pick([5, 20, 60, 250, 1100]);
      world.log?.(`${duration} ms pass`);
      return drain().then(() => platform.advance(duration, checkAll));
    },
    read: (site, dice) => read(world, site, dice, false),
    prefetch: (site, dice) => read(world, site, dice, world.has("prefetch")),
    write: (site, dice) => write(world, site, dice),
    set: (site, dice) => push(world, site, dice, false),
    patch: (site, dice) => push(world, site, dice, true),
    render: (site, dice) => startRender(world, site, dice),
    hydrate: (site, dice) => hydrateRender(world, site, dice),
    mount: (site, dice) => void (hasRoom() && mountRead(world, site, dice)),
    mountPages: (site, dice) => void (hasRoom() && mountPages(world, site, dice)),
    stream: (site, dice) => void (hasViews(world) && moveStreams(world, site, dice)),
    unmount: (_, dice) => withReader(dice, "unmounts", (reader) => reader.unmount()),
    remount(_, dice) {
      const among = world.parked.filter(({ site }) => !site.closed);
      if (world.readers.length >= MOST_READERS) return;
      withReader(dice, "mounts again", (reader) => reader.mount(), among);
    },
    trigger: (_, dice) => withReader(dice, "is triggered", (reader) => reader.trigger()),
    changeKey(_, dice) {
      const resource = dice.pick(RESOURCES);
      const among = world.readers.filter(({ changeKey }) => changeKey);
      withReader(dice, `moves to ${resource.name}`, (reader) => reader.changeKey!(resource), among);
    },
    nextPage(_, dice) {
      const among = world.readers.filter(({ nextPage }) => nextPage);
      withReader(dice, "asks for a page", (reader) => reader.nextPage!(), among);
    },
    invalidate(site, dice) {
      if (!world.has("invalidation")) return;
      const resource = setup.loaders && dice.oneIn(2) ? dice.pick(RESOURCES) : undefined;
      const selector = resource && !PAGES.includes(resource) ? selectorOf(resource) : undefined;
      const pattern = selector ? ownPattern(resource!) : dice.pick(PATTERNS);
      if (selector) world.reach("one key was invalidated");
      const sent = server.exchanges.length;
      if (hasOpenRead()) world.reach("an invalidation met reads in flight");
      world.log?.(`${site.name} invalidates ${pattern}`);
      follow(world, begin(world, site), site.client.invalidate(selector ?? pattern));
      invalidate(world, site, [pattern], sent);
    },
    clear(site) {
      if (!world.has("cache")) return;
      const sent = server.exchanges.length;
      world.log?.(`${site.name} clears its cache`);
      world.clearedAfter = sent;
      site.client.clearCache();
      site.floors = { ...site.floors, "*": sent };
      site.heard = { ...site.heard, clear: sent };
    },
    abort(_, dice) {
      if (dice.oneIn(6)) return withReader(dice, "aborts", giveUp);
      const call = dice.pick([...world.pending].filter(({ controller }) => controller));
      if (!call) return;
      world.log?.(`call ${call.id} is aborted`);
      const isSent = [...server.open].some(({ serial, resource }) =>
        call.resource
          ? resource === call.resource.name
          : serial === call.attempts.at(-1)?.exchange.serial,
      );
      world.reach(`a call was aborted ${isSent ? "on the wire" : "while it waited"}`);
      call.controller!.abort();
    },
    peek(site, dice) {
      if (!hasViews(world)) return;
      const resource = dice.pick(RESOURCES);
      const body = site.client.peek(selectorOf(resource)) as Body | undefined;
      world.log?.(`${site.name} peeks at ${resource.name}: ${describe(body)}`);
      if (!body) return;
      checkShown(world, site, "peek", body, resource.name);
      // Under an optimistic edit, `peek` gives what the readers are held on.
      if (!body.edits) checkStored(world, "peek", body);
    },
    signOut: (_, dice) => signOut(dice),
    switchUser(_, dice) {
      if (setup.identity === "cookie") return signOut(dice);
      if (server.open.size) world.reach("the user changed under requests in flight");
      changeUser(dice);
    },
    expireToken({ identity }) {
      if (setup.identity === "cookie") return;
      const { user, tokens } = identity;
      world.log?.(`the token of ${user} ${sites.usesAuth ? "expires" : "is rotated"}`);
      if (sites.usesAuth) server.oldestTokens[user] = (tokens[user] ?? 0) + 1;
      else tokens[user] = (tokens[user] ?? 0) + 1;
      identity.changes++;
    },
    reopen(site) {
      if (setup.visitors) return;
      world.log?.(`${site.name} closes, and another opens`);
      for (const reader of world.readers.filter((each) => each.site === site)) reader.unmount();
      site.closed = true;
      follow(world, begin(world, site), site.client.dispose());
      sites.open(world.sites.indexOf(site));
    },
    async outage(site, dice) {
      if (!world.has("adaptive") || !dice.oneIn(2)) return;
      // Adaptive rejection refuses nothing until it has seen twenty calls end.
      world.log?.("the server fails everything for a while");
      for (let round = 0; round < 24; round++) {
        read(world, site, createDice(0), false);
        await drain();
        for (const { serial } of [...server.open]) answer(world, world.attempts[serial - 1]!, 503);
      }
    },
    focus() {
      world.log?.("the window gains focus");
      platform.page.dispatch("focus");
    },
    jumpClock(_, dice) {
      const jump = dice.pick([3_600_000, -3_600_000, -20]);
      world.log?.(`the wall clock jumps by ${jump} ms`);
      world.reach(`the wall clock jumped ${jump > 0 ? "forwards" : "back"}`);
      platform.epoch += jump;
      world.wasClockSetBack ||= jump < 0;
    },
  };
  return actions;
}
