import { createActions } from "./actions";
import { begin, follow } from "./calls";
import { invalidate } from "./data";
import { startRender } from "./hydration";
import { drain, FROZEN, Platform } from "./platform";
import { createDice, reconcile, type Schedule } from "./schedule";
import { createSites, PLANTED, type Sites } from "./sites";
import { asVisitor, visitors } from "./visitors";
import { answer, checkTimers, checkWaiters } from "./wire";
import { createWorld, type Reader, type World } from "./world";

/** Longer than any backoff, throttle window, held queue or memory of an overload. */
const LONG = 130_000;

/** The checks that hold whenever no microtask is left. */
function checkAll(world: World) {
  world.platform.rest();
  for (const reader of world.readers) reader.check();
  checkWaiters(world);
  if (!world.pending.size && !world.unsettled.size && !world.delays) checkTimers(world);
}

/** Answers every request properly until a long time has passed without one. */
async function calm(world: World) {
  const answerAll = () => {
    checkAll(world);
    for (const { serial } of [...world.server.open])
      answer(world, world.attempts[serial - 1]!, "ok");
  };
  for (let round = 0, quiet = 0; quiet < LONG && !world.violation; round++) {
    if (round > 2000) return world.fail(6, "the client never comes to rest");
    await drain();
    if (world.server.open.size) {
      answerAll();
      quiet = 0;
      continue;
    }
    for (const connection of world.server.feed.connections) connection.flush();
    if (world.server.feed.connections.size) await drain();
    checkAll(world);
    const dues = [...world.platform.timers].map(({ due }) => due - world.platform.now);
    const duration = Math.min(LONG, ...dues);
    await world.platform.advance(duration);
    quiet += duration;
  }
}

async function finish(world: World, sites: Sites) {
  const eachReader = (act: (reader: Reader) => void, readers = world.readers) => {
    for (const reader of [...readers]) asVisitor(world, reader.site, () => act(reader));
  };
  world.nestedStep = undefined;
  world.log?.("the server answers everything from now on");
  eachReader((reader) => reader.stopPolling());
  await calm(world);
  if (world.pending.size || world.unsettled.size) world.fail(6, "a call never settled");
  eachReader((reader) => reader.checkEnd(false));

  for (const site of world.sites) {
    const readers = world.readers.filter((reader) => reader.site === site);
    if (!readers.length) continue;
    world.log?.(`${site.name} loads everything again`);
    if (world.has("invalidation")) {
      const sent = world.server.exchanges.length;
      follow(
        world,
        begin(world, site),
        asVisitor(world, site, () => site.client.invalidate("*")),
      );
      invalidate(world, site, ["*"], sent);
    } else eachReader((reader) => reader.trigger(), readers);
  }
  await calm(world);
  eachReader((reader) => reader.checkEnd(true));

  world.log?.("everything unmounts");
  eachReader((reader) => reader.unmount());
  await drain();
  checkAll(world);
  // Hydrated state is held for a while for readers that may yet come.
  if (world.allSites.some(({ renders }) => renders.some(({ wasHydrated }) => wasHydrated)))
    await world.platform.advance(31_000);
  const countEntries = ({ client }) => [...client.host.store.entries()].length;
  if (world.sites.some((site) => countEntries(site) > world.setup.maxEntries)) {
    world.fail(9, "more than maxEntries are kept");
  }
  await world.platform.advance(world.setup.gcTime + 1);
  if (world.allSites.some(countEntries)) world.fail(9, "an entry outlives gcTime");
  if (world.pending.size || world.unsettled.size) world.fail(6, "a call never settled");
  for (const { limits, client } of world.allSites) {
    const { running = 0, queued = 0 } = limits.limiter?.state ?? {};
    if (running || queued || client.host.running.size) world.fail(9, "a slot is left taken");
  }
  const signals = world.calls.flatMap(({ controller }) => controller?.signal ?? []);
  if ([world.platform.page, ...signals].some(({ listeners }) => listeners.length)) {
    world.fail(9, "a listener is left");
  }

  for (const site of world.sites) follow(world, begin(world, site), site.client.dispose());
  await calm(world);
  if (world.pending.size) world.fail(6, "dispose never resolves");
  if (sites.left.locks || sites.left.subscriptions)
    world.fail(9, "a lock or a subscription is left");
  // What the backend keeps for a day has its own sweep.
  await world.platform.advance(2 * 86_400_000);
  if (world.platform.timers.size) world.fail(9, "a timer is left");
}

/**
 * Runs one schedule, and resolves to the first guarantee that it broke, if any. It adds the races
 * that it reached to `races`, and tells its story in `trace`. Call it within `virtually`.
 */
export async function simulate(
  schedule: Schedule,
  races: Record<string, number>,
  trace?: string[],
) {
  const setup = reconcile(schedule.setup);
  const world = createWorld(setup, races, trace);
  const onError = (error: unknown) => {
    if (error === FROZEN) world.fail(6, "the event loop froze");
    else if (error !== PLANTED) world.fail(6, `nobody handled ${error}`);
  };
  const platform = (world.platform = new Platform(setup.chance, onError, setup.inBrowser));
  platform.carriesContext = !!setup.visitors;
  try {
    const sites = createSites(world);
    const check = () => checkAll(world);
    const actions = createActions(world, sites, check);
    // The page's own render, which any later step may hydrate. The oldest kept schedules have none.
    if ("skew" in setup) startRender(world, world.sites[0]!, createDice(0), true);
    // The first drain works only from within a microtask.
    await undefined;
    for (const { action, variant, nested, haste } of schedule.steps) {
      const dice = createDice(variant);
      const name = action === "theme" ? dice.pick(setup.themes) : action;
      const act = () => {
        // A listener can act while a site closes. A disposed client owes nobody any data.
        const site = dice.pick(world.sites);
        return site.closed ? undefined : asVisitor(world, site, () => actions[name](site, dice));
      };
      if (name === "wait" || name === "outage") await act();
      else if (nested) world.nestedStep = act;
      else act();
      if (haste < 0) {
        await drain();
        check();
        await platform.advance(1, check);
      } else {
        world.log?.(`  (${haste} microtasks later)`);
        for (let left = haste; left; left--) await undefined;
        for (const reader of world.readers) reader.check();
      }
      if (world.violation) break;
    }
    if (!world.violation) await finish(world, sites);
  } catch (error) {
    world.fail(6, `${error} was thrown`);
  } finally {
    // Node reports unhandled rejections only between turns of the event loop.
    await new Promise(setImmediate);
    // While enabled, it slows every promise.
    visitors.disable();
  }
  return world.violation;
}
