import type { AnyClient } from "headgate";
import { check } from "headgate/kit";

/** How many microtasks to wait for a follow-up call to begin, where there is no `MessageChannel`. */
const FALLBACK_MICROTASKS = 100;

/** Lets every pending promise callback run. It uses no timer, since a test's may be fake. */
async function nextTask(): Promise<void> {
  if (typeof MessageChannel === "undefined") {
    for (let step = 0; step < FALLBACK_MICROTASKS; step++) await undefined;
    return;
  }
  const { port1, port2 } = new MessageChannel();
  await new Promise((resolve) => {
    port1.onmessage = resolve;
    port2.postMessage(undefined);
  });
  port1.close();
}

/**
 * Resolves when `client` has no call in progress, and none follows at once: it waits for calls
 * begun earlier, their retries, and the refetches after a write. It does not wait for a later poll
 * or for the end of a stream, and it does not advance fake timers.
 */
export async function whenIdle(client: AnyClient): Promise<void> {
  check(client?.host, "client", "a Headgate client");
  const { host } = client;
  let sawActivity = true;
  let wake: (() => void) | undefined;
  const stopListening = host.on(({ type }) => {
    if (type === "call" || type === "settle") sawActivity = true;
    if (host.running.size === 0) wake?.();
  });
  while (sawActivity || host.running.size > 0) {
    if (host.running.size > 0) {
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
    sawActivity = false;
    await nextTask();
  }
  stopListening();
}
