import { runSteps } from "../model-steps";
import { createActions } from "./actions";
import { checkAll, finish } from "./finish";
import type { Action, OutboxSchedule } from "./schedule";
import { Tabs } from "./tabs";
import { World } from "./world";

/** The steps that give a client no reason to end a backoff. */
const PASSIVE: Action[] = ["answer", "serve", "wait", "weather"];

/** As `simulate`, for the model of queued and serial writes. */
export function simulateOutbox(
  schedule: OutboxSchedule,
  races: Record<string, number>,
  trace?: string[],
): Promise<string | undefined> {
  const world = new World(schedule.setup, races, trace);
  return runSteps<Action>(world, schedule, () => {
    const tabs = new Tabs(world);
    const check = (): void => checkAll(world);
    const actions = createActions(world, tabs, check);
    return {
      act(name, dice) {
        tabs.fill(!dice.oneIn(5));
        if (!PASSIVE.includes(name)) world.nudgedAt = world.tick();
        const tab = dice.pick(world.tabs);
        return tab.isClosed ? undefined : actions[name](tab, dice);
      },
      check,
      pause: Math.max(1, 3 * schedule.setup.storageDelay),
      finish: () => finish(world, tabs),
    };
  });
}
