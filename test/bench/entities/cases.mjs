// What is measured. Each case checks that the library has done the work.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { watchMemory } from "../growth/support/measure.mjs";
import { listText } from "./data.mjs";
import { libraries } from "./libraries.mjs";

/** Microseconds of CPU time. */
const TURN = 30_000;
const WARM_UP = 3 * TURN;
const MEASURED = 5 * TURN;
const RESPONSE_LENGTH = 1000;

function cpuNow() {
  const { user, system } = process.cpuUsage();
  return user + system;
}

/** Repeats `work` for one turn. `prepare` runs before each, and is not counted. */
async function takeTurn({ work, prepare }) {
  let spent = 0;
  let count = 0;
  // Quick work is timed in growing groups, so that reading the clock adds little.
  for (let group = 1; spent < TURN; group = prepare ? 1 : Math.ceil(count / 4)) {
    prepare?.();
    const start = cpuNow();
    for (let index = 0; index < group; index++) await work();
    spent += cpuNow() - start;
    count += group;
  }
  return { spent, count };
}

/** The mean microseconds of CPU time for each job. They take turns, so that noise meets all alike. */
async function meanTimes(jobs) {
  async function round(budget) {
    const totals = jobs.map(() => ({ spent: 0, count: 0 }));
    while (totals.some(({ spent }) => spent < budget)) {
      for (const [index, job] of jobs.entries()) {
        const { spent, count } = await takeTurn(job);
        totals[index].spent += spent;
        totals[index].count += count;
      }
    }
    return totals.map(({ spent, count }) => spent / count);
  }
  globalThis.gc();
  await round(WARM_UP);
  return round(MEASURED);
}

/** Changes one field of one entity, a different one each time, in `lists` lists of `length`. */
export async function update(create, { lists, length }) {
  const cache = create({ shape: "flat" });
  const texts = Array.from({ length: lists }, (_, list) => listText("flat", list, length));
  if (cache.fill) await cache.fill(texts);
  else for (const [list, text] of texts.entries()) await cache.fetch(list, text);
  let index = 0;
  let quantity = 100;
  function work() {
    index = (index + 7919) % (lists * length);
    cache.update(index + 1, { quantity: ++quantity });
  }
  const [time] = await meanTimes([{ work }]);
  assert.equal(cache.read(Math.floor(index / length))[index % length].quantity, quantity);
  return time;
}

function responseJob(create, { shape, load }) {
  const texts = [0, 1].map((version) => listText(shape, 0, RESPONSE_LENGTH, version));
  let cache = create({ shape });
  let version = 0;
  return {
    work: () => cache.fetch(0, texts[version]),
    prepare() {
      if (load === "changed") version = 1 - version;
      if (load !== "first") return;
      cache.dispose();
      cache = create({ shape });
    },
    check: () => assert.equal(JSON.stringify(cache.read(0)), texts[version]),
  };
}

/**
 * Takes in one response: the `first`, one `equal` to the last, or one with every item `changed`. Gives the
 * times of `JSON.parse`, of `base` and of the library, and what the library adds as a multiple of the first.
 */
export async function respond(create, settings) {
  const creators = [libraries.parse(), await libraries[settings.base](), create];
  const jobs = creators.map((each) => responseJob(each, settings));
  const [parse, base, indexed] = await meanTimes(jobs);
  for (const job of jobs) job.check();
  return [parse, base, indexed, (indexed - base) / parse];
}

/** The megabytes in use while `lists` lists are observed, and after `gcTime` has evicted them all. */
export async function heap(create, { lists, length }) {
  async function fillAndEvict(cache, count, used) {
    const stops = [];
    for (let list = 0; list < count; list++) {
      await cache.fetch(list, listText("flat", list, length));
      stops.push(cache.observe(list));
    }
    assert.equal(cache.read(0).length, length);
    const held = await used?.();
    for (const stop of stops.splice(0)) stop();
    // Reading an entry may count as using it, so each look waits for longer than `gcTime`.
    for (let list = 0; list < count; list++) while (cache.read(list)) await sleep(200);
    return [held, await used?.()];
  }
  // A first cache, so that compiled code does not count.
  await fillAndEvict(create({ shape: "flat", gcTime: 50 }), 1);
  const cache = create({ shape: "flat", gcTime: 50 });
  const sizes = await fillAndEvict(cache, lists, await watchMemory());
  cache.dispose();
  return sizes;
}
