import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { promisify } from "node:util";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { build } from "esbuild";
import { Headgate, unwrap } from "headgate";
import { memoryBackend, redisBackend } from "headgate/backends";
import { authPlugin, persistPlugin, syncPlugin } from "headgate/plugins";
import { createClient } from "redis";
import { expect, it, onTestFinished, vi } from "vitest";
import { setUp } from "../../support/api";
import { serve } from "../../support/loopback";
import { redisPath, startRedis } from "../../support/redis";
import { root } from "../../support/vite";
import { basics, mount } from "./support/tabs";

it(
  "a rerun script sends nothing already stored, and counts the first run's quota",
  { timeout: 90_000 },
  async () => {
    const folder = mkdtempSync(join(tmpdir(), "headgate-script-"));
    const paths: string[] = [];
    const api = await serve(({ url }, response) => void (paths.push(url!), response.end("1")));
    onTestFinished(() => api.close().then(() => rmSync(folder, { recursive: true })));
    const outfile = join(folder, "script.mjs");
    await build({
      entryPoints: [join(root, "test/plugins/sharing/support/script.ts")],
      tsconfig: join(root, "tsconfig.json"),
      outfile,
      bundle: true,
      format: "esm",
      platform: "node",
    });
    const run = async (count: number, options = {}) => {
      const job = { url: api.url, folder: join(folder, "cache"), limit: 60, count, ...options };
      const { stdout } = await promisify(execFile)(process.execPath, [
        outfile,
        JSON.stringify(job),
      ]);
      return JSON.parse(stdout);
    };

    expect(await run(50)).toEqual({ network: 50 });
    expect(await run(50, { invalidate: "orders/7" })).toEqual({ cache: 50 });
    expect(await run(50)).toEqual({ cache: 49, network: 1 });
    expect(paths.slice(50)).toEqual(["/orders/7"]);
    expect(await run(70, { maxWait: 6000 })).toEqual({ cache: 50, network: 9, refused: 11 });
  },
);

it.skipIf(!redisPath)(
  "clients on one Redis share a request and an invalidation, and read on without it",
  async () => {
    const server = await startRedis();
    const connections = [0, 1].map(() => createClient({ url: server.url }).on("error", () => {}));
    await Promise.all(connections.map((connection) => connection.connect()));
    const tabs = connections.map((connection) => {
      const backend = redisBackend(connection);
      return setUp([...basics(), persistPlugin({ backend }), syncPlugin({ backend })]);
    });
    onTestFinished(async () => {
      await Promise.all(tabs.map(({ client }) => client.dispose()));
      for (const connection of connections) connection.destroy();
      await server.close();
    });
    const until = (condition: () => unknown) => vi.waitFor(condition, { timeout: 10_000 });
    const sent = () =>
      tabs.flatMap((tab) => tab.sent).sort((first, second) => first.time - second.time);
    let wants = 0;
    const spy = connections[0]!.duplicate().on("error", () => {});
    connections.push(await spy.connect());
    await spy.pSubscribe("*reads", (message) => (wants += +message.includes('"want"')));

    const readers = tabs.map(({ client }) => mount(client));
    for (const [index, data] of ["first", "second"].entries()) {
      // Each call asks once, and the follower asks again when it hears of the leader.
      await until(() => expect(wants).toBeGreaterThanOrEqual(3));
      await until(() => sent()[index]!.reply(data));
      await until(() => expect(readers.map(({ state }) => state().data)).toEqual([data, data]));
      expect(sent()).toHaveLength(index + 1);
      wants = 0;
      if (!index) void tabs[0]!.client.invalidate("orders");
    }

    await server.kill();
    const reading = tabs[0]!.api("users").GET();
    await until(() => sent()[2]!.reply("alone"));
    expect((await reading).data).toBe("alone");
  },
);

it("100 calls on an expired token succeed with one refresh, whose token works once", async () => {
  let refreshes = 0;
  const api = await serve(async (request, response) => {
    const isRefresh = request.url === "/refresh";
    const isValid = isRefresh
      ? (await text(request)) === `refresh${refreshes++}`
      : request.headers.authorization === "Bearer new";
    response.writeHead(isValid ? 200 : 401, { "content-type": "application/json" });
    response.end(JSON.stringify({ access: "new", refresh: `refresh${refreshes}` }));
  });
  onTestFinished(api.close);
  let tokens = { access: "old", refresh: "refresh0" };
  const client = new Headgate(api.url).use([
    authPlugin({
      token: () => tokens.access,
      async refresh(): Promise<void> {
        tokens = unwrap(
          await client.api("refresh").POST({ body: tokens.refresh }),
        ) as typeof tokens;
      },
    }),
  ]);
  const results = await Promise.all(
    Array.from({ length: 100 }, (_, id) => client.api(`orders/${id}`).GET()),
  );
  expect(results.filter(({ ok }) => ok)).toHaveLength(100);
  expect(refreshes).toBe(1);
});

it("lets go of forks that were never disposed, unless they have a reader", async () => {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc") as () => void;
  const { client, sent } = setUp([...basics(), syncPlugin({ backend: memoryBackend() })], {
    answer: () => 1,
  });
  const unused = new WeakRef(client.fork().host);
  mount(client.fork());
  await vi.waitFor(() => {
    collect();
    expect(!unused.deref()).toBe(true);
  }, 10_000);
  await client.invalidate("orders");
  await vi.waitFor(() => expect(sent).toHaveLength(2));
});
