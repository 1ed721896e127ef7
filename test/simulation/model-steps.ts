import fc from "fast-check";
import type { ModelWorld } from "./model-world";
import { drain, FROZEN, Platform } from "./platform";
import { createDice, type Dice } from "./schedule";

interface Step<Action> {
  /** A `"theme"` is one of the setup's themes. */
  action: Action | "theme";
  /** Seeds the step's own choices. With 0, each is the plainest. */
  variant: number;
  /** How many microtasks pass before the next step. With -1, all do, and some time too. */
  haste: number;
}

/** What a model does with the steps of one schedule. */
interface Player<Action> {
  act(action: Action, dice: Dice): unknown;
  /** The checks that hold whenever no microtask is left. */
  check(): void;
  /** Milliseconds that pass after a step without haste. */
  pause: number;
  finish(): Promise<void>;
}

/** The actions that a schedule has far more of. */
export function themesOf<Action extends string>(
  weights: Record<Action, number>,
): fc.Arbitrary<Action[]> {
  const names = Object.keys(weights) as Action[];
  return fc.array(fc.constantFrom(...names), { minLength: 1, maxLength: 3 });
}

/** A schedule's steps. A few are followed by only one of `hastes`, in microtasks. */
export function stepsOf<Action extends string>(
  weights: Record<Action, number>,
  hastes: number[],
): fc.Arbitrary<Step<Action>[]> {
  const names = Object.keys(weights) as Action[];
  const weighted = names.flatMap((name) => Array<Action>(weights[name]).fill(name));
  const step = fc.record({
    action: fc.constantFrom<Action | "theme">(...weighted, ...Array<"theme">(18).fill("theme")),
    variant: fc.nat(65_535),
    haste: fc.constantFrom(...Array<number>(14).fill(-1), ...hastes),
  });
  return fc.array(step, { maxLength: 90, size: "max" });
}

/** Runs a schedule in `world`, and resolves to the first guarantee that it broke, if any. */
export async function runSteps<Action extends string>(
  world: ModelWorld,
  { setup, steps }: { setup: { chance: number; themes: Action[] }; steps: Step<Action>[] },
  createPlayer: () => Player<Action>,
): Promise<string | undefined> {
  const onError = (error: unknown): void =>
    world.fail(6, error === FROZEN ? "the event loop froze" : `nobody handled ${error}`);
  const platform = (world.platform = new Platform(setup.chance, onError));
  try {
    const { act, check, pause, finish } = createPlayer();
    // The first drain works only from within a microtask.
    await undefined;
    for (const { action, variant, haste } of steps) {
      const dice = createDice(variant);
      const acting = act(action === "theme" ? dice.pick(setup.themes) : action, dice);
      if (acting) await acting;
      if (haste < 0) {
        await drain();
        check();
        await platform.advance(pause, check);
      } else {
        world.log?.(`  (${haste} microtasks later)`);
        for (let left = haste; left; left--) await undefined;
      }
      if (world.violation) break;
    }
    if (!world.violation) await finish();
  } catch (error) {
    world.fail(6, `${error} was thrown`);
  } finally {
    // Node reports unhandled rejections only between turns of the event loop.
    await new Promise(setImmediate);
  }
  return world.violation;
}
