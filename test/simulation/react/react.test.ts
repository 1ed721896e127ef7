// @vitest-environment happy-dom
// REACT_SEEDS=5000 REACT_FROM=1 npx vitest run test/simulation/react
import { expect, test, vi } from "vitest";
import { runSession, stepsOf } from "./session";

// Before React loads, since its scheduler keeps the timers that it finds.
vi.hoisted(() => vi.useFakeTimers());

const count = Number(process.env.REACT_SEEDS ?? 150);
const first = Number(process.env.REACT_FROM ?? 1);

/** Takes out steps for as long as the same guarantee breaks, and tells the story of the rest. */
async function explain(seed: number, violation: string) {
  let steps = stepsOf(seed);
  for (let before = Infinity; steps.length < before;) {
    before = steps.length;
    for (let index = before - 1; index >= 0; index--) {
      const shorter = steps.toSpliced(index, 1);
      if ((await runSession(seed, shorter)).violation === violation) steps = shorter;
    }
  }
  return (await runSession(seed, steps)).story.join("\n");
}

test("the guarantees hold in every frame that React could paint", { timeout: 0 }, async () => {
  const failures = new Map<string, number[]>();
  for (let seed = first; seed < first + count; seed++) {
    const { violation } = await runSession(seed, stepsOf(seed));
    if (violation) failures.set(violation, [...(failures.get(violation) ?? []), seed]);
  }
  const stories: string[] = [];
  for (const [violation, seeds] of failures) {
    const story = await explain(seeds[0]!, violation);
    stories.push(`${violation} (${seeds.length}; seeds ${seeds.slice(0, 6).join(", ")})\n${story}`);
  }
  if (stories.length) expect.fail(stories.join("\n\n"));
});
