// These files are copied beside the release's tests, so `../support` and `../backends` are its own.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, onTestFinished } from "vitest";
import { connect } from "../backends/support/clients";
import { redisPath, startRedis, type RedisServer } from "../support/redis";

async function load(name: string) {
  const entries = ["", "/kit", "/flow", "/schedule", "/plugins", "/backends", "/node"];
  const modules = await Promise.all(entries.map((entry) => import(name + entry)));
  return Object.assign({}, ...modules);
}

/** Every export of 1.0.0. */
export const first = await load("headgate-1.0.0");
/** Every export of the package under test. */
export const current = await load("headgate");

export type Version = typeof current;

/** Gives each version a backend of its own over one new, empty store. */
type OpenBackends = () => Promise<{ written: Version; opened: Version }>;

export function onFiles(define: (open: OpenBackends) => void) {
  describe("on files", () =>
    define(async () => {
      const folder = mkdtempSync(join(tmpdir(), "headgate-stored-"));
      onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
      return { written: first.fileBackend(folder), opened: current.fileBackend(folder) };
    }));
}

export function onRedis(define: (open: OpenBackends) => void) {
  describe.skipIf(!redisPath)("on Redis", () => {
    let server: RedisServer;
    beforeAll(async () => void (server = await startRedis()));
    afterAll(() => server.close());

    async function backendOf(version: Version) {
      const { client, close } = await connect("redis", server.port);
      onTestFinished(close);
      return version.redisBackend(client);
    }

    define(async () => {
      await server.command("flushall");
      return { written: await backendOf(first), opened: await backendOf(current) };
    });
  });
}

export function onFilesAndRedis(define: (open: OpenBackends) => void) {
  onFiles(define);
  onRedis(define);
}
