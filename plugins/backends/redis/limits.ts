import type { LimitsPort } from "headgate/flow";
import { now } from "headgate/kit";
import { openSharedGate, type LimitEngine, type Task } from "../limits/gate";
import { insist } from "../limits/lease";
import { randomId } from "../random-id";
import type { Driver } from "./driver";
import type { Ask } from "./connection";
import { LIMITS_SCRIPT } from "./script";
import type { Subscriptions } from "./subscriptions";

/** Lua reads no `Infinity`, and Redis keeps no key longer than this many milliseconds. */
const VAST = 1e14;

const numeral = (value: number): string => String(Math.min(value, VAST));

/** Runs the script by its digest, and sends it whole whenever a server does not know it. */
function loadScript(driver: Driver): (keys: string[], words: string[]) => Promise<unknown> {
  let digest: string | undefined;
  let hashing: Promise<void> | undefined;
  const hash = async (): Promise<void> => {
    const bytes = await crypto.subtle.digest("SHA-1", new TextEncoder().encode(LIMITS_SCRIPT));
    digest = Array.from(new Uint8Array(bytes), (byte) => byte.toString(16).padStart(2, "0")).join(
      "",
    );
  };

  return async (keys, words) => {
    // Where SHA-1 is forbidden, the script is always sent whole.
    hashing ??= hash().catch(() => {});
    const tail = [String(keys.length), ...keys, ...words];
    try {
      if (digest) return await driver.send(keys[0]!, ["evalsha", digest, ...tail]);
    } catch (error) {
      if (!String(error).includes("NOSCRIPT")) throw error;
    }
    return driver.send(keys[0]!, ["eval", LIMITS_SCRIPT, ...tail]);
  };
}

/** Makes limits ports under `root`. Those of different `family` share nothing. */
export function createRedisLimits(
  driver: Driver,
  ask: Ask,
  subscriptions: Subscriptions,
  root: string,
): (family: string) => LimitsPort {
  const evaluate = loadScript(driver);

  const openEngine = (base: string): LimitEngine => {
    const gateId = randomId();
    const channel = `${base}wake`;

    const run = (operation: string, { id, weight, rules, askedAt }: Task): Promise<unknown> => {
      const keys = [`${base}state`, `${base}slots`];
      const words = [
        operation,
        channel,
        gateId,
        id,
        numeral(weight),
        rules.concurrency < Infinity ? numeral(rules.concurrency) : "-1",
        numeral(rules.interval),
        rules.intervalFrom === "finish" ? "1" : "0",
        numeral(rules.lease),
        String(Math.floor(now() - askedAt)),
      ];
      for (const { limit, per, burst } of rules.rates) {
        let key = `${base}${burst === undefined ? "window" : "bucket"}:${per}`;
        while (keys.includes(key)) key += "+";
        keys.push(key);
        words.push(numeral(limit), numeral(per), numeral(burst ?? -1));
      }
      return evaluate(keys, words);
    };

    const tell = (operation: string, task: Task): Promise<unknown> =>
      ask(() => run(operation, task));

    /** Redis may have admitted a task whose caller was told otherwise. */
    const withdraw = (task: Task): void => insist(() => tell("withdraw", task), task.rules.lease);

    return {
      async decide(operation, task) {
        let sent: Promise<unknown> | undefined;
        try {
          const wait = Number(await ask(() => (sent = run(operation, task))));
          return wait < 0 ? { wait: Infinity, lapsesIn: -wait } : { wait };
        } catch (error) {
          if (operation !== "peek") {
            void sent?.catch(() => 0).then((wait) => Number(wait) || withdraw(task));
          }
          throw error;
        }
      },
      tell,
      listen: (wake, listening) =>
        subscriptions.add(channel, {
          message: wake,
          listening: (gap) => (gap ? wake() : listening()),
        }),
    };
  };

  return (family) => ({
    open(name) {
      const tag = name.replace(/[%{}]/g, encodeURIComponent);
      return openSharedGate(openEngine(`${root}{${family}:${tag}}:`));
    },
  });
}
