import { Headgate, RequestError } from "headgate";
import * as plugins from "headgate/plugins";
import { startTransition, StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { vi } from "vitest";
import { describe } from "../data";
import { createRandom } from "../platform";
import { RESOURCES, selectorOf } from "../resources";
import { createDice, type Dice } from "../schedule";
import { createServer, familyOf, type Body } from "../server";
import { createApp, visibleIn, type Slot } from "./app";
import { watchScreen, type Facts } from "./screen";

const STEPS = 40;
const MOST_SLOTS = 4;
const MOST_REQUESTS = 400;
const READS = [...new Set(RESOURCES)].filter(({ name }) => /^(notes|notes 1|tasks)$/.test(name));

/** The seeds of the steps of `seed`. */
export function stepsOf(seed: number) {
  const random = createRandom(seed);
  return Array.from({ length: STEPS }, () => 1 + Math.floor(random() * 65_535));
}

function setUp(dice: Dice) {
  const cache = dice.pick([
    "httpCachePlugin",
    "httpCachePlugin",
    "cachePlugin",
    undefined,
  ] as const);
  return {
    cache,
    noStore: cache === "httpCachePlugin" ? dice.pick([0, 1, 1, 3]) : 0,
    staleTime: dice.pick([0, 100_000]),
    deduplicates: dice.oneIn(2),
    /** How the client learns of another user. */
    identity: dice.pick(["reset", "scope", "setScope"]),
    strict: dice.oneIn(3),
  };
}

/**
 * Takes one user's steps through a React page, and resolves to the first guarantee that was broken,
 * if any, and the story. It needs fake timers, which React's scheduler must have seen too.
 */
export async function runSession(seed: number, steps: number[]) {
  const setup = setUp(createDice(seed + 65_536));
  const server = createServer(setup.noStore);
  const facts: Facts = { user: "ann", era: 0, resetAfter: 0, invalidatedAfter: {}, pushes: [] };
  const story = [JSON.stringify(setup)];
  const setsScope = setup.identity === "setScope" && "setScope" in Headgate.prototype;
  let violation: string | undefined;
  let slots: Slot[] = [];
  let mounts = 0;
  let lastFrame = "";

  const log = (line: string) => void (violation || story.push(line));
  const fail = (what: string | undefined) => void (violation ??= what);
  vi.spyOn(Math, "random").mockImplementation(createRandom(seed));
  vi.spyOn(console, "error").mockImplementation((error) => fail(`guarantee 6: logged ${error}`));

  const client = new Headgate("https://api.example.com/v1", {
    ...(setup.identity !== "reset" && { scope: setsScope ? facts.user : () => facts.user }),
    fetch(url, init) {
      const { exchange, response } = server.receive(url, init, facts.user);
      const { serial, method, resource, noStore } = exchange;
      log(`    sends #${serial} ${method} ${resource}${noStore ? " (no-store)" : ""}`);
      if (serial > MOST_REQUESTS) fail("guarantee 9: requests never end");
      return response;
    },
  }).use([
    plugins.invalidationPlugin(),
    ...(setup.cache ? [plugins[setup.cache]({ staleTime: setup.staleTime })] : []),
    ...(setup.deduplicates ? [plugins.deduplicationPlugin()] : []),
  ]);

  const container = document.createElement("div");
  const { checkFrame, checkRest } = watchScreen(facts);
  function look() {
    const frame = visibleIn(container);
    const text = frame
      .map(({ component, body, resource }) =>
        body ? describe(body) : `${/^[a-z]+$/.test(component) ? component : "empty"} ${resource}`,
      )
      .join(" | ");
    if (lastFrame !== (lastFrame = text)) log(`    frame: ${text}`);
    fail(checkFrame(frame.filter(({ component }) => !app.hasMissedChange(component))));
  }
  // React can commit a render that it made before the user changed, and no library can stop it. What
  // a layout effect replaces at once is never painted, so each commit is judged when its task ends.
  const app = createApp(
    client,
    () => queueMicrotask(look),
    () => facts.era,
  );
  const root = createRoot(container, {
    onCaughtError() {},
    // React renders a failed tree again, but without its hidden parts, and calls that a recovery.
    onRecoverableError(error) {
      const isHiddenFailure =
        error.cause instanceof RequestError && slots.some((slot) => slot.hidden);
      if (!isHiddenFailure) console.error(error);
    },
  });

  function changeSlots(dice: Dice, what: string, next: Slot[]) {
    const isTransition = dice.oneIn(2);
    log(`${what}${isTransition ? ", in a transition" : ""}`);
    slots = next;
    if (isTransition) startTransition(() => app.setSlots(next));
    else app.setSlots(next);
  }

  function changeSlot(dice: Dice, change: (slot: Slot) => [what: string, next?: Slot]) {
    const slot = dice.pick(slots);
    if (!slot) return;
    const [what, next] = change(slot);
    const changed = slots.flatMap((each) => (each === slot ? (next ?? []) : each));
    changeSlots(dice, `slot ${slot.id} ${what}`, changed);
  }

  function beginEra(resets: boolean, user: string) {
    log(`${user} is signed in${resets ? ", with a reset" : ""}`);
    Object.assign(facts, { user, era: facts.era + 1, pushes: [] });
    if (setsScope) client.setScope(user);
    // A scope function counts once the client has asked it.
    else client.peek(selectorOf(READS[0]!));
    if (!resets) return;
    facts.resetAfter = server.exchanges.length;
    client.reset();
  }

  const otherUser = () => (facts.user === "ann" ? "bob" : "ann");
  const actions = {
    answer(dice: Dice) {
      const exchange = dice.pick([...server.open]);
      if (!exchange) return;
      if (dice.oneIn(6)) return (log(`#${exchange.serial} is carried out`), exchange.serve());
      const outcome = dice.oneIn(10) ? 503 : "ok";
      log(`#${exchange.serial} is answered: ${outcome}`);
      exchange.answer(outcome);
    },
    wait(dice: Dice) {
      const duration = dice.pick([20, 350, 350, 1100, 6000]);
      log(`${duration} ms pass`);
      return vi.advanceTimersByTimeAsync(duration);
    },
    mount(dice: Dice) {
      if (slots.length >= MOST_SLOTS) return;
      const slot = {
        id: mounts++,
        resource: dice.pick(READS),
        suspends: !dice.oneIn(3),
        keepsPrevious: dice.oneIn(2),
        hidden: dice.oneIn(6),
      };
      const how = `${slot.suspends ? "suspending" : "plain"}${slot.hidden ? ", hidden" : ""}`;
      changeSlots(dice, `slot ${slot.id} mounts on ${slot.resource.name} (${how})`, [
        ...slots,
        slot,
      ]);
    },
    unmount: (dice: Dice) => changeSlot(dice, () => ["unmounts"]),
    changeKey(dice: Dice) {
      const resource = dice.pick(READS);
      changeSlot(dice, (slot) => [`moves to ${resource.name}`, { ...slot, resource }]);
    },
    toggle: (dice: Dice) =>
      changeSlot(dice, (slot) => [
        slot.hidden ? "is revealed" : "is hidden",
        { ...slot, hidden: !slot.hidden },
      ]),
    switchUser: () => beginEra(setup.identity === "reset", otherUser()),
    reset: (dice: Dice) => beginEra(true, dice.oneIn(2) ? otherUser() : facts.user),
    invalidate(dice: Dice) {
      const family = familyOf(dice.pick(READS).name);
      log(`${family} change, and are invalidated`);
      server.change(facts.user, family);
      facts.invalidatedAfter[family] = server.exchanges.length;
      void client.invalidate([family, `${family}/*`]);
    },
    push(dice: Dice) {
      const resource = dice.pick(READS);
      const version = server.change(facts.user, resource.name);
      const note = () => facts.pushes.push({ resource: resource.name, version });
      const patch = (body: Body | undefined) =>
        body && (note(), { ...body, patches: [...(body.patches ?? []), version] });
      const value = dice.oneIn(2) && server.handOut(facts.user, resource.name, "push").body;
      log(value ? `sets ${describe(value)}` : `patches ${resource.name} with v${version}`);
      if (value) note();
      client.setData(selectorOf(resource), value || patch);
    },
  };
  const { answer, wait, mount, toggle } = actions;
  const weighted = [...Object.values(actions), answer, answer, answer, answer, wait, mount, toggle];

  /** Answers everything, until ten seconds pass without a request. */
  async function calm() {
    log("the server answers everything from now on");
    for (let quiet = 0; quiet < 20 && !violation; quiet++) {
      if (server.open.size) quiet = 0;
      for (const exchange of [...server.open]) exchange.answer("ok");
      await vi.advanceTimersByTimeAsync(500);
      look();
    }
    const frame = visibleIn(container);
    const wanted = slots.filter(({ hidden }) => !hidden).map(({ resource }) => resource.name);
    if (`${frame.map(({ resource }) => resource)}` !== `${wanted}`) {
      fail("guarantee 6: a transition never ends");
    }
    fail(checkRest(frame));
  }

  root.render(setup.strict ? <StrictMode children={<app.Page />} /> : <app.Page />);
  await vi.advanceTimersByTimeAsync(1);
  for (const step of steps) {
    const dice = createDice(step);
    await dice.pick(weighted)(dice);
    // A browser may paint once the microtasks have run, before React's scheduler has had a turn.
    await new Promise((resolve) => process.nextTick(resolve));
    look();
    if (!dice.oneIn(4)) await vi.advanceTimersByTimeAsync(2);
    if (violation) break;
  }
  await calm();
  const outcome = { violation, story: [...story] };
  root.unmount();
  await client.dispose();
  await vi.advanceTimersByTimeAsync(60_000);
  vi.restoreAllMocks();
  return outcome;
}
