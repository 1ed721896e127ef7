import type { LimitsPort } from "headgate/flow";
import { now } from "headgate/kit";
import { retryInBackground } from "../limits/lease";
import { openSharedGate, type SharedLimit, type Task } from "../limits/shared-gate";
import { randomId } from "../../internal/random-id";
import type { RunCommand } from "./command-runner";
import type { Driver } from "./driver";
import { LIMITS_SCRIPT } from "./script";
import type { Subscriptions } from "./subscriptions";

/** Stands in for `Infinity`, which Lua cannot parse. No key lives longer, in milliseconds. */
const MAX_LUA_NUMBER = 1e14;

function toLuaNumber(value: number): string {
  return String(Math.min(value, MAX_LUA_NUMBER));
}

/** The script's KEYS and ARGV. script.ts lists them. */
interface ScriptInput {
  keys: string[];
  args: string[];
}

/** Runs the script by its SHA-1, and sends its source whenever a server does not know that. */
function createScriptRunner(driver: Driver): (input: ScriptInput) => Promise<unknown> {
  let sha: string | undefined;
  let hashing: Promise<void> | undefined;

  async function computeSha(): Promise<void> {
    const digest = await crypto.subtle.digest("SHA-1", new TextEncoder().encode(LIMITS_SCRIPT));
    const hex = Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, "0"));
    sha = hex.join("");
  }

  return async ({ keys, args }) => {
    // Where SHA-1 is forbidden, the source is always sent.
    hashing ??= computeSha().catch(() => {});
    const parameters = [String(keys.length), ...keys, ...args];
    try {
      if (sha) return await driver.send(keys[0]!, ["evalsha", sha, ...parameters]);
    } catch (error) {
      if (!String(error).includes("NOSCRIPT")) throw error;
    }
    return driver.send(keys[0]!, ["eval", LIMITS_SCRIPT, ...parameters]);
  };
}

/** Returns a function that opens a limits port under `root`. Different namespaces share nothing. */
export function createRedisLimits(
  driver: Driver,
  runCommand: RunCommand,
  subscriptions: Subscriptions,
  root: string,
): (namespace: string) => LimitsPort {
  const runScript = createScriptRunner(driver);

  function openLimit(keyPrefix: string): SharedLimit {
    const gateId = randomId();
    const wakeChannel = `${keyPrefix}wake`;

    function scriptInput(operation: string, { id, weight, rules, createdAt }: Task): ScriptInput {
      const keys = [`${keyPrefix}state`, `${keyPrefix}slots`];
      const args = [
        operation,
        wakeChannel,
        gateId,
        id,
        toLuaNumber(weight),
        rules.concurrency < Infinity ? toLuaNumber(rules.concurrency) : "-1",
        toLuaNumber(rules.interval),
        rules.intervalFrom === "finish" ? "1" : "0",
        toLuaNumber(rules.lease),
        String(Math.floor(now() - createdAt)),
      ];
      for (const { limit, per, burst } of rules.rates) {
        let key = `${keyPrefix}${burst === undefined ? "window" : "bucket"}:${per}`;
        // Two rates of the same kind and period need separate keys.
        while (keys.includes(key)) key += "+";
        keys.push(key);
        args.push(toLuaNumber(limit), toLuaNumber(per), toLuaNumber(burst ?? -1));
      }
      return { keys, args };
    }

    function report(operation: string, task: Task): Promise<unknown> {
      return runCommand(() => runScript(scriptInput(operation, task)));
    }

    /** The caller of `task` got an error, but Redis may have admitted it all the same. */
    function withdrawIfAdmitted(task: Task, lateReply: Promise<unknown>): void {
      // Without a reply, assume that it was admitted. Withdrawing is harmless if it was not.
      const replyOrAdmitted = lateReply.catch(() => 0);
      void replyOrAdmitted.then((wait) => {
        if (!Number(wait)) retryInBackground(() => report("withdraw", task), task.rules.lease);
      });
    }

    return {
      report,

      async decide(operation, task) {
        let reply: Promise<unknown> | undefined;
        const send = (): Promise<unknown> => {
          reply = runScript(scriptInput(operation, task));
          return reply;
        };
        try {
          const wait = Number(await runCommand(send));
          // A negative reply means that every slot is held.
          return wait < 0 ? { wait: Infinity, lapsesIn: -wait } : { wait };
        } catch (error) {
          if (reply && operation !== "peek") withdrawIfAdmitted(task, reply);
          throw error;
        }
      },

      subscribe: (onCapacityFreed, onSubscribed) =>
        subscriptions.add(wakeChannel, {
          onMessage: onCapacityFreed,
          onSubscribed(hadGap) {
            if (hadGap) onCapacityFreed();
            else onSubscribed();
          },
        }),
    };
  }

  return (namespace) => ({
    open(name) {
      // The braces are a hash tag, which keeps all the keys of a limit on one node of a cluster.
      const escapedName = name.replace(/[%{}]/g, encodeURIComponent);
      return openSharedGate(openLimit(`${root}{${namespace}:${escapedName}}:`));
    },
  });
}
