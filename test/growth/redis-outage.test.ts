import { redisBackend } from "headgate/backends";
import { createLimiter } from "headgate/flow";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { connect } from "../backends/support/clients";
import { redisPath, startRedis } from "../support/redis";

describe.skipIf(!redisPath)("a limiter names Redis", () => {
  test.each(["kill", "freeze"] as const)("after a %s, and its task waits", async (stop) => {
    const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
    const server = await startRedis();
    const { client, close } = await connect("ioredis", server.port);
    const limiter = createLimiter({
      backend: redisBackend(client),
      name: "orders",
      concurrency: 1,
    });
    onTestFinished(async () => {
      limiter.clear();
      close();
      await server.close();
      warn.mockRestore();
    });
    await server[stop]();
    const fault = new Promise((resolve) => limiter.on("fault", resolve));
    void limiter.run(() => {});
    expect(await fault).toEqual({ backend: "redisBackend", cause: expect.any(Error) });
    expect(limiter.state.queued).toBe(1);
  });
});
