// One process of a fleet. It says "ready", makes its calls once told to, and prints their outcomes.
import { once } from "node:events";
import { redisBackend } from "headgate/backends";
import { connect, type Library } from "./clients";
import { createSender, type Member } from "./fleet-member";

export interface FleetJob extends Member {
  port: number;
  library?: Library;
  ids: string[];
}

const job = JSON.parse(process.argv[2]!) as FleetJob;
const redis = await connect(job.library ?? "ioredis", job.port);
const send = createSender(redisBackend(redis.client), job);

console.log(JSON.stringify("ready"));
await once(process.stdin, "data");
process.stdin.destroy();
console.log(JSON.stringify(await Promise.all(job.ids.map(send))));
redis.close();
