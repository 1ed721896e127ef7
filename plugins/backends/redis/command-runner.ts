import { now } from "headgate/kit";
import { withTimeout } from "../../internal/with-timeout";
import { REPLY_TIMEOUT, type Driver } from "./driver";

/** Milliseconds for which no command is sent after one has timed out. */
const COOLDOWN = 1000;

/**
 * Runs `command` against Redis. It rejects at once while Redis is known to be unreachable, and when
 * no reply comes in time. A command that was sent may take effect even though this rejects.
 */
export type RunCommand = <Reply>(command: () => Promise<Reply>) => Promise<Reply>;

/** Fails fast, to keep commands out of the client's offline queue, where they would run late. */
export function createCommandRunner(driver: Driver): RunCommand {
  // A new client gets the chance to connect, so its first commands may be queued.
  let isFirstConnect = driver.status() !== "ready";
  let cooldownEndsAt = 0;

  return async (command) => {
    const status = driver.status();
    if (status === "closed") {
      throw new Error(
        "Headgate: the Redis client is closed. Keep it connected while redisBackend is in use.",
      );
    }
    if (status === "ready") isFirstConnect = false;
    if ((status === "offline" && !isFirstConnect) || now() < cooldownEndsAt) {
      throw new Error("Headgate: Redis is unreachable. Check the server and the connection to it.");
    }

    let hasReplied = false;
    const reply = command().finally(() => {
      hasReplied = true;
      cooldownEndsAt = 0;
    });
    try {
      return await withTimeout(reply, REPLY_TIMEOUT, "Redis");
    } catch (error) {
      isFirstConnect = false;
      if (!hasReplied) cooldownEndsAt = now() + COOLDOWN;
      throw error;
    }
  };
}
