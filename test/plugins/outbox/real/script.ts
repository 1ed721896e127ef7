// A script that queues todos, and prints a line of JSON for each thing that happens.
import { writeSync } from "node:fs";
import { Headgate } from "headgate";
import { redisBackend } from "headgate/backends";
import { fileBackend } from "headgate/node";
import { outboxPlugin } from "headgate/plugins";

export interface Job {
  url: string;
  /** Where the outbox is: a folder, or the URL of a Redis. */
  folder?: string;
  redis?: string;
  name?: string;
  titles?: string[];
  /** What it does once all are queued. Default: nothing. */
  then?: "await" | "drain" | "dispose";
  /** Whether it runs until its input ends. */
  stays?: boolean;
}

const job: Job = JSON.parse(process.argv[2]!);
// At once, since the process may not live until a buffer is flushed.
const print = (event: object) => writeSync(1, `${JSON.stringify(event)}\n`);

async function connect(url: string) {
  const { createClient } = await import("redis");
  const connection = createClient({ url }).on("error", () => {});
  return redisBackend(await connection.connect());
}

if (job.stays) process.stdin.resume().on("end", () => process.exit());
const backend = job.redis ? await connect(job.redis) : fileBackend(job.folder!);
const client = new Headgate(`${job.url}/api`, {
  scope: "ann",
  headers: () => ({ authorization: "ann", "x-sender": job.name }),
}).use([outboxPlugin({ backend, routes: { "POST todos": {} } })]);
print({ started: true });

const calls: Promise<unknown>[] = [];
for (const title of job.titles ?? []) {
  await new Promise<void>((onQueued, reject) => {
    const call = client.api("todos").POST({ body: { title }, onQueued });
    calls.push(call.then(({ data, error }) => data ?? error.kind));
    void call.then(({ error }) => reject(new Error(error?.message)));
  });
  print({ queued: title });
}

if (job.then === "dispose") await client.dispose();
if (job.then === "await" || job.then === "drain") print({ answers: await Promise.all(calls) });
if (job.then === "drain") {
  await client.outbox.drain();
  print({ left: await client.outbox.list() });
}
