import { Headgate } from "headgate";
import { setTimeout as sleep } from "node:timers/promises";

const kept: unknown[] = [];

/** Leaves bodies unread, with limits of an hour. Gives the URLs of those that were cancelled. */
export async function run() {
  const cancelled: string[] = [];
  const fetch = async (url: string) =>
    new Response(
      new ReadableStream({
        start: (controller) => controller.enqueue(new Uint8Array(url === "/stalled" ? 1 : 100_000)),
        cancel: () => void cancelled.push(url),
      }),
    );
  const client = new Headgate("/", { fetch });
  const open = (path: string) =>
    client.api(path).GET({ responseType: "stream", deadline: 3_600_000, idleTimeout: 3_600_000 });
  kept.push(client, (await open("kept")).data, (await open("stalled")).data);
  await open("dropped").then(() => {});
  for (let round = 0; round < 10; round++) {
    await sleep(10);
    gc!();
  }
  return cancelled;
}
