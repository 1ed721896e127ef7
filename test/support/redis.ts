import { execFile, spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { findProgram } from "./programs";

/** Use as `describe.skipIf(!redisPath)`. */
export const redisPath = findProgram(
  ["redis-server"],
  "REDIS_SERVER_PATH",
  "apt-get install redis-server",
);

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Starts a Redis that saves nothing, on a free loopback port. */
export async function startRedis(settings: string[] = []) {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), "headgate-redis-"));
  let child: ChildProcess;
  const killChild = () => void child.kill("SIGKILL");

  const server = {
    port,
    url: `redis://127.0.0.1:${port}`,
    /** Starts it again, empty, after `kill`. */
    async start() {
      const words = ["--port", `${port}`, "--bind", "127.0.0.1", "--save", "", "--dir", folder];
      child = spawn(redisPath!, [...words, ...settings], { stdio: ["ignore", "pipe", "inherit"] });
      process.on("exit", killChild);
      let log = "";
      await new Promise<void>((resolve, reject) => {
        child.once("exit", () => reject(new Error(`redis-server ended:\n${log}`)));
        child.stdout!.on("data", (chunk) => {
          if ((log += chunk).includes("Ready to accept connections")) resolve();
        });
      });
    },
    async kill() {
      process.off("exit", killChild);
      if (child.exitCode !== null || child.signalCode) return;
      killChild();
      await once(child, "exit");
    },
    /** Keeps its connections open but answers nothing until `thaw`. */
    freeze: () => void child.kill("SIGSTOP"),
    thaw: () => void child.kill("SIGCONT"),
    /** Runs one command, and resolves to the lines of its reply. */
    async command(...words: (string | number)[]) {
      const cli = join(redisPath!, "../redis-cli");
      const { stdout } = await promisify(execFile)(cli, [
        "-h",
        "127.0.0.1",
        "-p",
        `${port}`,
        ...words.map(String),
      ]);
      return stdout.split(/\r?\n/).filter(Boolean);
    },
    async close() {
      await server.kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await server.start();
  return server;
}

export type RedisServer = Awaited<ReturnType<typeof startRedis>>;

/** Starts a Redis Cluster of three masters on loopback. */
export async function startRedisCluster() {
  const nodes: RedisServer[] = [];
  const slots = [
    [0, 5460],
    [5461, 10922],
    [10923, 16383],
  ];
  let meeting: number[] | undefined;
  for (const [index, range] of slots.entries()) {
    const bus = await freePort();
    const node = await startRedis(["--cluster-enabled", "yes", "--cluster-port", `${bus}`]);
    nodes.push(node);
    await node.command("cluster", "set-config-epoch", index + 1);
    await node.command("cluster", "addslotsrange", ...range);
    if (meeting) await node.command("cluster", "meet", "127.0.0.1", ...meeting);
    meeting ??= [node.port, bus];
  }
  for (const node of nodes) {
    while (!(await node.command("cluster", "info")).includes("cluster_state:ok")) await sleep(100);
  }
  return {
    nodes,
    port: nodes[0]!.port,
    close: async () => void (await Promise.all(nodes.map((node) => node.close()))),
  };
}
