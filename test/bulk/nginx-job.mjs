// Jobs against a real nginx, in real time. They take the same clients as `runJob`.
import { once } from "node:events";
import { createServer } from "node:http";
import { startNginx } from "../support/nginx.mjs";
import { ORIGIN } from "./job.mjs";

/** The aims hold for jobs of at least this many seconds. */
const SECONDS = 30;

/** `burst` is the rest of the directive, such as `"burst=10 nodelay"`. */
export function limitReq({ perSecond, burst = "", status = 503, method }) {
  const atOnce = 1 + (burst.includes("nodelay") ? Number(/\d+/.exec(burst)) : 0);
  return {
    name: `limit_req ${perSecond}r/s${burst && ` ${burst}`}, ${status}, ${method}`,
    zone: `limit_req_zone $binary_remote_addr zone=all:64k rate=${perSecond}r/s;`,
    rules: `limit_req zone=all ${burst}; ${status === 503 ? "" : `limit_req_status ${status};`}`,
    method,
    status,
    count: atOnce + perSecond * SECONDS,
    latency: 40,
    ideal: SECONDS * 1000 + 40,
  };
}

export function limitConn({ limit, status = 503, method, latency = 300 }) {
  return {
    name: `limit_conn ${limit}, ${status}, ${method}`,
    zone: "limit_conn_zone $binary_remote_addr zone=all:64k;",
    rules: `limit_conn all ${limit}; ${status === 503 ? "" : `limit_conn_status ${status};`}`,
    method,
    status,
    count: Math.ceil((SECONDS * 1000) / latency) * limit,
    latency,
    ideal: Math.ceil((SECONDS * 1000) / latency) * latency,
  };
}

// After a bare 503 a POST is never repeated, so those jobs read, or write with PUT.
export const NGINX_JOBS = [
  limitReq({ perSecond: 5, method: "GET" }),
  limitReq({ perSecond: 10, burst: "burst=20 nodelay", method: "PUT" }),
  limitReq({ perSecond: 10, status: 429, method: "POST" }),
  limitReq({ perSecond: 5, burst: "burst=5 nodelay", status: 429, method: "POST" }),
  limitReq({ perSecond: 10, burst: "burst=5", status: 429, method: "POST" }),
  limitConn({ limit: 3, method: "GET" }),
  limitConn({ limit: 4, status: 429, method: "POST", latency: 500 }),
];

/** Answers after `latency` milliseconds, and counts how often it applied each call. */
async function startUpstream(latency) {
  const applied = new Map();
  const server = createServer((request, response) => {
    const call = Number(new URL(request.url, ORIGIN).searchParams.get("call"));
    applied.set(call, (applied.get(call) ?? 0) + 1);
    response.setHeader("content-type", "application/json");
    setTimeout(() => response.end(JSON.stringify({ call })), latency);
  });
  // Closing an idle connection just as nginx reuses it would be a 502.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, "127.0.0.1"), "listening");
  function close() {
    server.closeAllConnections();
    server.close();
  }
  return { port: server.address().port, applied, close };
}

/**
 * Makes all the calls of `job` at once, against an nginx of its own. Beside the figures of `runJob`
 * it gives the calls that `succeeded`, those that were `applied`, and nginx's `statuses`.
 */
export async function runNginxJob(program, job, createClient) {
  const { method, count, zone, rules } = job;
  const calls = Array.from({ length: count }, (_, call) => call);
  const upstream = await startUpstream(job.latency);
  let nginx, outcomes, elapsed, statuses;
  try {
    nginx = await startNginx(program, { upstreamPort: upstream.port, zone, rules });
    const send = createClient((url, init) => fetch(url.replace(ORIGIN, nginx.url), init), job);
    const startedAt = performance.now();
    outcomes = await Promise.all(
      calls.map((call) => send({ method, path: `items/${call}`, call })),
    );
    elapsed = performance.now() - startedAt;
  } finally {
    statuses = await nginx?.close();
    upstream.close();
  }
  const { applied } = upstream;
  return {
    calls: count,
    lost: calls.filter((call) => !outcomes[call] || !applied.has(call)).length,
    repeated: [...applied.values()].filter((times) => times > 1).length,
    refused: statuses.filter((status) => status !== 200).length / count,
    time: elapsed / job.ideal,
    succeeded: calls.filter((call) => outcomes[call]),
    applied: calls.filter((call) => applied.has(call)),
    statuses,
  };
}
