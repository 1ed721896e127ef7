// Decisions a second through one Redis on loopback, with each client library.
// Usage: node test/bench/redis/decisions.mjs   (HEADGATE_DIST names a build; default: dist)
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const dist = process.env.HEADGATE_DIST ?? fileURLToPath(new URL("../../../dist", import.meta.url));
const load = (entry) => import(pathToFileURL(resolve(dist, `${entry}.js`)).href);
const [{ redisBackend }, { createLimiter }] = await Promise.all([load("backends"), load("flow")]);

const ROUNDS = 3;
const ROUND_MILLISECONDS = 700;

async function startRedis() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await new Promise((closed) => probe.close(closed));
  const settings = ["--port", port, "--bind", "127.0.0.1", "--save", "", "--dir", tmpdir()];
  const child = spawn(process.env.REDIS_SERVER_PATH ?? "redis-server", settings);
  process.on("exit", () => child.kill());
  await new Promise((ready, failed) => {
    child.on("error", failed).on("exit", () => failed(new Error("redis-server ended")));
    child.stdout.on("data", (chunk) => String(chunk).includes("Ready to accept") && ready());
  });
  return { url: `redis://127.0.0.1:${port}`, stop: () => child.kill() };
}

async function connect(library, url) {
  const { createClient, Redis } = await import(library);
  if (!library.startsWith("ioredis")) {
    const client = await createClient({ url }).connect();
    return { client, close: () => client.close() };
  }
  const client = new Redis(url);
  await once(client, "ready");
  return { client, close: () => client.quit() };
}

/** The median of several rounds, after one to warm up. Each task is one admission and one release. */
async function measure(backend, name, count) {
  // Limits that are checked and counted at every decision, but never reached.
  const options = { backend, name, concurrency: 1000, rate: { limit: 1e6, per: "second" } };
  const limiters = Array.from({ length: count }, () => createLimiter(options));
  const rounds = [];
  for (let round = 0; round <= ROUNDS; round++) {
    const begun = performance.now();
    let decisions = 0;
    const work = async (limiter) => {
      while (performance.now() - begun < ROUND_MILLISECONDS) await limiter.run(() => decisions++);
    };
    await Promise.all(limiters.map(work));
    if (round) rounds.push((decisions * 1000) / (performance.now() - begun));
  }
  return Math.round(rounds.sort((a, b) => a - b)[ROUNDS >> 1]);
}

const { url, stop } = await startRedis();
try {
  console.log("| client | decisions a second, 1 limiter | 32 limiters on one name |");
  console.log("| --- | --- | --- |");
  for (const library of ["redis", "redis5", "ioredis", "ioredis5"]) {
    const { client, close } = await connect(library, url);
    const backend = redisBackend(client);
    const figures = [await measure(backend, library, 1), await measure(backend, library, 32)];
    console.log(`| ${library} | ${figures.join(" | ")} |`);
    await close();
  }
} finally {
  stop();
}
