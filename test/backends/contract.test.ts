import { memoryBackend, redisBackend, webStorageBackend } from "headgate/backends";
import { createLimiter } from "headgate/flow";
import { fileBackend } from "headgate/node";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { redisPath, startRedis, startRedisCluster } from "../support/redis";
import { connect, libraries } from "./support/clients";
import { casesFor, runCase } from "./support/contract";
import { asyncStorage, scratchFolder, webStorage } from "./support/engines";

describe("memoryBackend", () => {
  it.each(casesFor())("%s: %s", (port, title) => {
    const backend = memoryBackend();
    return runCase(port, title, backend, backend);
  });
});

describe("fileBackend", () => {
  it.each(casesFor(["storage", "limits", "locks"]))("%s: %s", (port, title) => {
    const folder = scratchFolder();
    return runCase(port, title, fileBackend(folder), fileBackend(folder));
  });
});

describe.each([
  ["Web Storage", () => webStorage()],
  ["AsyncStorage", () => asyncStorage()],
  ["a storage that cannot list its keys", () => ({ ...asyncStorage(), getAllKeys: undefined })],
])("webStorageBackend over %s", (_, create) => {
  it.each(casesFor(["storage"]))("%s: %s", (port, title) => {
    const storage = create();
    return runCase(port, title, webStorageBackend(storage), webStorageBackend(storage));
  });
});

describe.skipIf(!redisPath).each([
  ["one Redis", false],
  ["a three-node cluster", true],
])("redisBackend on %s", (_, cluster) => {
  let server: { port: number; close(): Promise<void> };
  beforeAll(async () => void (server = await (cluster ? startRedisCluster() : startRedis())));
  afterAll(() => server.close());

  describe.each(libraries)("through %s", (library) => {
    let clients: Awaited<ReturnType<typeof connect>>[];
    beforeAll(async () => {
      clients = await Promise.all([1, 2].map(() => connect(library, server.port, { cluster })));
    });
    afterAll(() => clients.forEach(({ close }) => close()));

    it.each(casesFor())("%s: %s", (port, title) =>
      runCase(port, title, redisBackend(clients[0]!.client), redisBackend(clients[1]!.client)),
    );
  });

  it("shares everything between the two libraries under their own keyPrefix", async () => {
    const options = { cluster, keyPrefix: "app:" };
    const a = await connect("redis", server.port, options);
    const b = await connect("ioredis", server.port, options);
    for (const [port, title] of casesFor()) {
      await runCase(port, title, redisBackend(a.client), redisBackend(b.client));
    }
    a.close();
    b.close();
  });
});

describe("set-up", () => {
  it("names the backend and the port that it lacks", () => {
    const backend = webStorageBackend(webStorage());
    expect(() => createLimiter({ backend, name: "api" })).toThrow(/limits.*webStorageBackend/);
  });

  it("names what is wrong with an engine", () => {
    expect(() => webStorageBackend(undefined as never)).toThrow(/getItem, setItem and removeItem/);
    expect(() => redisBackend("redis://" as never)).toThrow(
      /client or cluster of redis or ioredis/,
    );
    expect(() => fileBackend("")).toThrow(/directory of fileBackend/);
  });
});
