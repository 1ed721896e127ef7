// Bulk jobs against a real nginx, in real time. `NGINX_PATH` names one that is not on PATH.
import { existsSync } from "node:fs";
import { NGINX_JOBS, runNginxJob } from "../../bulk/nginx-job.mjs";
import { SITUATIONS } from "../../bulk/vendors.mjs";
import { CLIENTS } from "./bulk-clients.mjs";
import { printTable } from "./bulk-table.mjs";

// Only root has this folder on PATH.
const DEBIAN_PATH = "/usr/sbin/nginx";
const program = process.env.NGINX_PATH ?? (existsSync(DEBIAN_PATH) ? DEBIAN_PATH : "nginx");
const { aims } = SITUATIONS.find(({ name }) => name.startsWith("nginx"));

// The clients take turns, so that one's refusals cannot delay another's timers.
const byClient = [];
for (const { create } of CLIENTS) {
  byClient.push(await Promise.all(NGINX_JOBS.map((job) => runNginxJob(program, job, create))));
}

const rows = NGINX_JOBS.flatMap(({ name }, job) =>
  CLIENTS.map((client, index) => ({ situation: name, client, results: [byClient[index][job]] })),
);
await printTable(aims, rows);
