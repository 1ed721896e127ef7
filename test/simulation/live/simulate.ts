import { drain, FROZEN, Platform } from "../platform";
import { createDice } from "../schedule";
import { createActions } from "./actions";
import { checkAll, finish } from "./finish";
import type { Action, LiveSchedule } from "./schedule";
import { Tabs } from "./tabs";
import { World } from "./world";

/** The steps that give a subscription no reason to connect at once. */
const PASSIVE: Action[] = ["answer", "serve", "wait", "calm", "change", "deliver", "cut"];

/** As `simulate`, for the model of entities, batches and subscriptions. */
export async function simulateLive(
  { setup, steps }: LiveSchedule,
  races: Record<string, number>,
  trace?: string[],
): Promise<string | undefined> {
  const world = new World(setup, races, trace);
  const onError = (error: unknown): void =>
    world.fail(6, error === FROZEN ? "the event loop froze" : `nobody handled ${error}`);
  const platform = (world.platform = new Platform(setup.chance, onError));
  try {
    const tabs = new Tabs(world);
    const check = (): void => checkAll(world);
    const actions = createActions(world, tabs, check);
    // The first drain works only from within a microtask.
    await undefined;
    for (const { action, variant, haste } of steps) {
      const dice = createDice(variant);
      const name = action === "theme" ? dice.pick(setup.themes) : action;
      tabs.fill();
      if (!PASSIVE.includes(name)) world.nudgedAt = platform.now;
      const tab = dice.pick(world.tabs);
      const acting = actions[name](tab, dice);
      if (acting) await acting;
      if (haste < 0) {
        await drain();
        check();
        await platform.advance(1, check);
      } else {
        world.log?.(`  (${haste} microtasks later)`);
        for (let left = haste; left; left--) await undefined;
      }
      if (world.violation) break;
    }
    if (!world.violation) await finish(world, tabs);
  } catch (error) {
    world.fail(6, `${error} was thrown`);
  } finally {
    // Node reports unhandled rejections only between turns of the event loop.
    await new Promise(setImmediate);
  }
  return world.violation;
}
