// Plain JavaScript, because the benchmarks use it too.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const running = new Set();
process.on("exit", () => running.forEach((child) => child.kill("SIGKILL")));

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

// Every path is inside the prefix, and a single process never changes its user, so anyone can run it.
const configOf = ({ port, upstreamPort, zone, rules }) => `
daemon off;
master_process off;
pid nginx.pid;
error_log stderr crit;
events {}
http {
  ${["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`).join("\n  ")}
  log_format statuses $status;
  access_log access.log statuses;
  ${zone}
  upstream app {
    server 127.0.0.1:${upstreamPort};
    keepalive 16;
  }
  server {
    listen 127.0.0.1:${port};
    location / {
      ${rules}
      proxy_pass http://app;
      proxy_http_version 1.1;
      proxy_set_header Connection "";
      # A repeat by nginx itself would be blamed on the client.
      proxy_next_upstream off;
    }
  }
}
`;

/**
 * Starts `program` on a free loopback port, in front of `upstreamPort`. `zone` goes into its `http`
 * block and `rules` into its `location`.
 */
export async function startNginx(program, { upstreamPort, zone, rules }) {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), "headgate-nginx-"));
  writeFileSync(join(folder, "nginx.conf"), configOf({ port, upstreamPort, zone, rules }));
  const child = spawn(program, ["-p", folder, "-c", "nginx.conf", "-e", "stderr"], {
    stdio: ["ignore", "ignore", "pipe"],
  });
  running.add(child);
  let log = "";
  let hasEnded = false;
  child.stderr.on("data", (chunk) => (log += chunk));
  child.on("error", (error) => (log += error.message));
  const ended = new Promise((resolve) => child.on("close", resolve)).then(() => (hasEnded = true));

  /** Stops it, and resolves to the status of every response that it sent. */
  async function close() {
    running.delete(child);
    // Unlike SIGKILL, this lets it log the last response.
    child.kill("SIGTERM");
    await ended;
    const file = join(folder, "access.log");
    const lines = existsSync(file) ? readFileSync(file, "utf8").split("\n") : [];
    rmSync(folder, { recursive: true, force: true });
    return lines.filter(Boolean).map(Number);
  }

  // It writes this file once it is listening.
  while (!hasEnded && !existsSync(join(folder, "nginx.pid"))) await sleep(20);
  if (!hasEnded) return { url: `http://127.0.0.1:${port}`, close };
  await close();
  throw new Error(`nginx did not start:\n${log}`);
}
