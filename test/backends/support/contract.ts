// What every backend promises. It uses no test framework, so the same cases run inside Chromium.
import { createLimiter, type Backend, type Grant, type LimitRules } from "headgate/flow";

/** Two backends over one engine, as two processes would have, and a name nobody else uses. */
type Pair = { a: Required<Backend>; b: Required<Backend>; name: string };
export type Port = "storage" | "locks" | "limits" | "channel";

export const DURABLE = "headgate-outbox:";
const HOUR = 3_600_000;
const sleep = (delay: number) => new Promise((resolve) => setTimeout(resolve, delay));

function same(actual: unknown, expected: unknown) {
  const [found, wanted] = [actual, expected].map((value) =>
    JSON.stringify(value, (_, part) =>
      part === undefined || part === Infinity ? `<${part}>` : part,
    ),
  );
  if (found !== wanted)
    throw new Error(`expected ${wanted?.slice(0, 200)}, got ${found?.slice(0, 200)}`);
}

function between(actual: unknown, least: number, most: number) {
  if (!(typeof actual === "number" && actual >= least && actual <= most)) {
    throw new Error(`expected ${least} to ${most}, got ${actual}`);
  }
}

async function until(condition: () => unknown) {
  for (const deadline = Date.now() + 8000; !(await condition()); await sleep(10)) {
    if (Date.now() > deadline) throw new Error(`never true: ${condition}`);
  }
}

export const rules = (given: Partial<LimitRules> = {}): LimitRules => ({
  concurrency: Infinity,
  rates: [],
  interval: 0,
  intervalFrom: "start",
  lease: 60_000,
  ...given,
});

export async function granted(answer: Grant | number | Promise<Grant | number>) {
  const grant = await answer;
  if (typeof grant === "number") throw new Error(`expected a grant, got a wait of ${grant}`);
  return grant;
}

function deferred() {
  let resolve!: () => void;
  return { promise: new Promise<void>((done) => (resolve = done)), resolve };
}

const gates = ({ a, b, name }: Pair) => [a.limits.open(name), b.limits.open(name)] as const;

export const contract: Record<Port, Record<string, (pair: Pair) => Promise<void>>> = {
  storage: {
    async "shares, replaces and deletes text"({ a, b, name }) {
      same(await a.storage.get(name), undefined);
      for (const text of ["first", "", 'Zoë 🌊\n"\0', "x".repeat(300_000)]) {
        await a.storage.set(name, text, HOUR + 0.5);
        same(await b.storage.get(name), text);
      }
      await b.storage.delete(name);
      await b.storage.delete(name);
      same(await a.storage.get(name), undefined);
    },
    async "keeps odd keys apart"({ a, b, name }) {
      const odd = [
        "",
        "a",
        "A",
        "../a",
        "a/b",
        "a\\b",
        "a\nb",
        "{a}",
        "__proto__",
        "é",
        "k".repeat(5000),
      ];
      for (const key of odd) await a.storage.set(name + key, key, HOUR);
      for (const key of odd) same(await b.storage.get(name + key), key);
      await a.storage.clear(name);
      for (const key of odd) same(await b.storage.get(name + key), undefined);
    },
    async "expires by the latest lifetime"({ a, b, name }) {
      await a.storage.set(`${name}kept`, "old", 30);
      await a.storage.set(`${name}kept`, "new", HOUR);
      await a.storage.set(name, "old", HOUR);
      await a.storage.set(name, "new", 40);
      await until(async () => (await b.storage.get(name)) === undefined);
      same(await b.storage.get(`${name}kept`), "new");
    },
    async "clears a prefix, taken literally, and nothing else"({ a, b, name }) {
      const keys = Array.from({ length: 40 }, (_, index) => `${name}[a]*?\\${index}`);
      await Promise.all([...keys, `${name}abc1`].map((key) => a.storage.set(key, "v", HOUR)));
      await b.storage.clear(`${name}[a]*?\\`);
      for (const key of keys) same(await a.storage.get(key), undefined);
      same(await a.storage.get(`${name}abc1`), "v");
    },
    async "applies calls in the order they were made, awaited or not"({ a, name }) {
      const calls = [
        a.storage.set(`${name}1`, "x".repeat(200_000), HOUR),
        a.storage.set(`${name}2`, "x".repeat(200_000), HOUR),
        a.storage.clear(name),
        a.storage.set(`${name}2`, "x".repeat(200_000), HOUR),
        a.storage.set(`${name}2`, "last", HOUR),
      ];
      same(await Promise.all([a.storage.get(`${name}1`), a.storage.get(`${name}2`)]), [
        undefined,
        "last",
      ]);
      await Promise.all(calls);
    },
    async "keeps a durable key whatever its lifetime, until it is deleted"({ a, b, name }) {
      const key = DURABLE + name;
      same(await a.storage.get(key), undefined);
      await a.storage.delete(key);
      for (const text of ["first", "", 'Zoë 🌊\n"\0', "x".repeat(300_000)]) {
        await a.storage.set(key, text, 0);
        await sleep(2);
        same(await b.storage.get(key), text);
      }
      await b.storage.delete(key);
      same(await a.storage.get(key), undefined);
    },
    async "clears durable keys by a durable prefix only"({ a, b, name }) {
      const prefix = `${DURABLE}${name}[a]*"`;
      const keys = [prefix, `${prefix}../${"k".repeat(5000)}`, `${DURABLE}${name}a`];
      const texts = () => Promise.all(keys.map((key) => a.storage.get(key)));
      await b.storage.clear(prefix);
      for (const key of keys) await a.storage.set(key, "v", HOUR);
      for (const shorter of ["", DURABLE.slice(0, -1)]) await b.storage.clear(shorter);
      same(await texts(), ["v", "v", "v"]);
      await a.storage.set(name, "ordinary", HOUR);
      await b.storage.clear(prefix);
      same(await texts(), [undefined, undefined, "v"]);
      await b.storage.clear(DURABLE);
      same(await texts(), [undefined, undefined, undefined]);
      same(await a.storage.get(name), "ordinary");
    },
    "applies calls on durable keys in order": (pair) =>
      contract.storage["applies calls in the order they were made, awaited or not"]!({
        ...pair,
        name: DURABLE + pair.name,
      }),
  },

  locks: {
    async "has one holder at a time"({ a, b, name }) {
      let holders = 0;
      const work = async () => {
        const seen = ++holders;
        await sleep(3);
        holders--;
        return seen;
      };
      const runs = Array.from({ length: 12 }, (_, index) =>
        (index % 2 ? a : b).locks.run(name, work),
      );
      same(await Promise.all(runs), Array(12).fill(1));
    },
    async "frees a lock whose work fails"({ a, b, name }) {
      same(
        await a.locks.run(name, () => Promise.reject("broken")).catch((error) => error),
        "broken",
      );
      same(await b.locks.run(name, async () => "next"), "next");
    },
    async "drops a waiter that aborts, and holds up no other name"({ a, b, name }) {
      const [held, done, controller] = [deferred(), deferred(), new AbortController()];
      let ran = false;
      const holder = a.locks.run(name, () => (held.resolve(), done.promise));
      await held.promise;
      const wait = () =>
        b.locks.run(name, async () => (ran = true), controller.signal).catch((error) => error);
      const waiter = wait();
      same(await b.locks.run(`${name}other`, async () => "free"), "free");
      controller.abort("left");
      same(await waiter, "left");
      done.resolve();
      await holder;
      same(await wait(), "left");
      same(await b.locks.run(name, async () => ran), false);
    },
  },

  channel: {
    async "reaches every listener of the topic in order, the sender's too"({ a, b, name }) {
      const [own, far, other]: string[][] = [[], [], []];
      const stops = [
        b.channel.subscribe(name, (message) => far!.push(message)),
        b.channel.subscribe(`${name}other`, (message) => other!.push(message)),
      ];
      await b.channel.publish(name, "hello");
      await until(() => far!.length);
      await sleep(50);
      stops.push(a.channel.subscribe(name, (message) => own!.push(message)));
      await Promise.all(["1", "Zoë\n", ""].map((message) => a.channel.publish(name, message)));
      await until(() => far!.length === 4 && own!.includes(""));
      same([own!.slice(-3), far, other], [["1", "Zoë\n", ""], ["hello", "1", "Zoë\n", ""], []]);
      stops.forEach((stop) => stop());
    },
    async "stops only the subscription that was ended"({ a, name }) {
      const heard: string[] = [];
      const listener = (message: string) => void heard.push(message);
      const stopFirst = a.channel.subscribe(name, listener);
      const stopSecond = a.channel.subscribe(name, listener);
      stopFirst();
      await a.channel.publish(name, "one");
      await a.channel.publish(name, "two");
      await until(() => heard.includes("two"));
      same(heard, ["one", "two"]);
      stopSecond();
    },
  },

  limits: {
    async "shares slots, and wakes a watcher at a release"(pair) {
      const [a, b] = gates(pair);
      const two = rules({ concurrency: 2 });
      const first = await granted(a.take(two, 5));
      const second = await granted(a.take(two, 1));
      same([await b.take(two, 1), await b.peek(two, 1)], [Infinity, Infinity]);
      (await granted(pair.b.limits.open(`${pair.name}}{`).take(two, 1))).release();
      let woken = false;
      const stop = b.watch(() => (woken = true));
      first.release();
      first.release();
      await until(() => woken);
      stop();
      const third = await granted(b.take(two, 1));
      same(await b.take(two, 1), Infinity);
      [second, third].forEach((grant) => grant.release());
    },
    async "admits exactly the limit when many ask at once"(pair) {
      const both = gates(pair);
      const rate = rules({ rates: [{ limit: 7, per: HOUR }] });
      const answers = await Promise.all(
        Array.from({ length: 30 }, (_, index) => both[index % 2]!.take(rate, 1)),
      );
      const grants = answers.filter((answer) => typeof answer !== "number");
      same(grants.length, 7);
      grants.forEach((grant) => grant.release());
      between(await both[0].take(rate, 1), HOUR - 30_000, HOUR + 1);
    },
    async "counts nothing for a peek or a refusal"(pair) {
      const [a, b] = gates(pair);
      const both = rules({
        rates: [
          { limit: 10, per: HOUR },
          { limit: 2, per: 60_000 },
        ],
      });
      same([await a.peek(both, 2), await a.peek(both, 2)], [0, 0]);
      (await granted(a.take(both, 2))).release();
      for (let count = 0; count < 12; count++) between(await b.take(both, 1), 30_000, 60_001);
    },
    async "adds up fractional weights"(pair) {
      const [a] = gates(pair);
      const rate = rules({ rates: [{ limit: 3, per: HOUR }] });
      for (let count = 0; count < 30; count++) (await granted(a.take(rate, 0.1))).release();
      between(await a.take(rate, 0.1), HOUR - 30_000, HOUR + 1);
    },
    async "starts an oversized weight alone, closing several spans"(pair) {
      const [a, b] = gates(pair);
      const rate = rules({ rates: [{ limit: 2, per: HOUR }] });
      const small = await granted(a.take(rate, 1));
      between(await b.take(rate, 6), HOUR - 30_000, HOUR + 1);
      small.refund();
      small.release();
      await until(async () => (await b.peek(rate, 6)) === 0);
      (await granted(b.take(rate, 6))).release();
      between(await a.take(rate, 1), 3 * HOUR - 30_000, 3 * HOUR + 1);
    },
    async "refunds once, and keeps the slot until the release"(pair) {
      const [a, b] = gates(pair);
      for (const burst of [undefined, 2]) {
        const rate = rules({ rates: [{ limit: 2, per: HOUR, burst }] });
        (await granted(a.take(rate, 1))).release();
        const grant = await granted(a.take(rate, 1));
        between(await b.take(rate, 1), 60_000, HOUR + 1);
        let woken = false;
        const stop = b.watch(() => (woken = true));
        grant.refund();
        grant.refund();
        await until(async () => woken && (await b.peek(rate, 1)) === 0);
        stop();
        between(await b.peek(rate, 2), 60_000, HOUR + 1);
        same(await b.peek({ ...rate, concurrency: 1 }, 1), Infinity);
        grant.release();
        if (!burst) await until(async () => (await b.peek(rules({ concurrency: 1 }), 1)) === 0);
      }
    },
    async "drains a bucket at its rate"(pair) {
      const [a, b] = gates(pair);
      const bucket = rules({ rates: [{ limit: 10, per: HOUR, burst: 3 }] });
      for (let count = 0; count < 3; count++) (await granted(a.take(bucket, 1))).release();
      between(await b.take(bucket, 1), HOUR / 10 - 30_000, HOUR / 10 + 1);
      between(await b.take(bucket, 2), HOUR / 5 - 30_000, HOUR / 5 + 1);
    },
    async "counts a forced task"(pair) {
      const [a, b] = gates(pair);
      const tight = rules({ concurrency: 1, rates: [{ limit: 2, per: HOUR }] });
      const grants = [await granted(a.take(tight, 1)), await granted(b.take(tight, 1, true))];
      grants.forEach((grant) => grant.release());
      await until(async () => (await a.peek(tight, 1)) < Infinity);
      between(await a.peek(tight, 1), HOUR - 30_000, HOUR + 1);
    },
    async "keeps a gap from the last start"(pair) {
      const [a, b] = gates(pair);
      const gap = rules({ interval: HOUR });
      const grant = await granted(a.take(gap, 1));
      between(await b.take(gap, 1), HOUR - 30_000, HOUR + 1);
      grant.release();
    },
    async "keeps a gap from the last finish"(pair) {
      const [a, b] = gates(pair);
      const gap = rules({ interval: HOUR, intervalFrom: "finish" });
      const grant = await granted(a.take(gap, 1));
      same(await b.take(gap, 1), Infinity);
      grant.release();
      await until(async () => (await b.peek(gap, 1)) < Infinity);
      between(await b.take(gap, 1), HOUR - 30_000, HOUR + 1);
    },
    async "keeps two limiters to one concurrency"({ a, b, name }) {
      let [running, most] = [0, 0];
      const task = async () => {
        most = Math.max(most, ++running);
        await sleep(10);
        running--;
      };
      const limiters = [a, b].map((backend) =>
        createLimiter({ backend, name, concurrency: 3, lease: 60_000 }),
      );
      await Promise.all(Array.from({ length: 24 }, (_, index) => limiters[index % 2]!.run(task)));
      between(most, 1, 3);
    },
    async "keeps two limiters to one sliding rate"({ a, b, name }) {
      const limiters = [a, b].map((backend) =>
        createLimiter({ backend, name, rate: { limit: 4, per: 150 } }),
      );
      const begun = Date.now();
      const runs = Array.from({ length: 12 }, (_, index) =>
        limiters[index % 2]!.run(() => Date.now() - begun),
      );
      const starts = (await Promise.all(runs)).sort((first, second) => first - second);
      starts.forEach((start, index) => between(start, Math.floor(index / 4) * 150 - 2, 20_000));
    },
  },
};

let runs = 0;

export function runCase(port: Port, title: string, a: Backend, b: Backend) {
  return contract[port][title]!({ a, b, name: `case-${Date.now()}-${runs++}:` } as Pair);
}

/** The `[port, title]` of each case for `ports`. */
export const casesFor = (ports: Port[] = ["storage", "locks", "limits", "channel"]) =>
  ports.flatMap((port) => Object.keys(contract[port]).map((title) => [port, title] as const));
