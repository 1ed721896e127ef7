import { now } from "headgate/kit";
import { within } from "../../internal/within";
import { REPLY_TIMEOUT, type Driver } from "./driver";

/** Milliseconds without commands after Redis left one unanswered. */
const REST = 1000;

/**
 * Runs `command` against Redis. It rejects at once while Redis is known to be away, and when no
 * reply comes in time. A command that was sent may take effect even though this rejects.
 */
export type Ask = <Reply>(command: () => Promise<Reply>) => Promise<Reply>;

/** Keeps commands out of the client's offline queue, where they would pile up and run late. */
export function watchConnection(driver: Driver): Ask {
  // A client that has only just been made gets the chance to connect.
  let starting = driver.status() !== "ready";
  let restUntil = 0;

  return async (command) => {
    const status = driver.status();
    if (status === "closed") throw new Error("Headgate: the Redis client is closed");
    if (status === "ready") starting = false;
    if ((status === "offline" && !starting) || now() < restUntil) {
      throw new Error("Headgate: Redis is unreachable");
    }
    let answered = false;
    const reply = command().finally(() => {
      answered = true;
      restUntil = 0;
    });
    try {
      return await within(reply, REPLY_TIMEOUT, "Redis");
    } catch (error) {
      starting = false;
      if (!answered) restUntil = now() + REST;
      throw error;
    }
  };
}
