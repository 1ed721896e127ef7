import type { Result } from "headgate";
import { tempId } from "headgate/plugins";
import { client } from "./client";

/**
 * Makes a queued write whose refusal shows at `control`. If that is still on screen, the outbox
 * need not keep the failed write, which would hold up the user's next try.
 */
export async function writeFrom(
  control: Element,
  write: (tempId: string) => Promise<Result>,
): Promise<Result> {
  const id = tempId();
  const result = await write(id);
  if (result.error?.kind === "http" && control.isConnected) {
    const failed = (await client.outbox.list()).find(({ input }) => input.tempId === id);
    if (failed) await client.outbox.discard(failed.id);
  }
  return result;
}
