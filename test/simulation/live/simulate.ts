import { runSteps } from "../model-steps";
import { createActions } from "./actions";
import { checkAll, finish } from "./finish";
import type { Action, LiveSchedule } from "./schedule";
import { Tabs } from "./tabs";
import { World } from "./world";

/** The steps that give a subscription no reason to connect at once. */
const PASSIVE: Action[] = ["answer", "serve", "wait", "calm", "change", "deliver", "cut"];

/** As `simulate`, for the model of entities, batches and subscriptions. */
export function simulateLive(
  schedule: LiveSchedule,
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
        tabs.fill();
        if (!PASSIVE.includes(name)) world.nudgedAt = world.platform.now;
        return actions[name](dice.pick(world.tabs), dice);
      },
      check,
      pause: 1,
      finish: () => finish(world, tabs),
    };
  });
}
