import { build } from "esbuild";
import { createRequire } from "node:module";
import { connect } from "node:net";
import { join } from "node:path";
import type { Readable } from "node:stream";
import type { TestContext } from "vitest";
import { serveVisitors, type Held } from "./visitors";

/** The ways for a request to end with no clean-up. */
export const endings = ["is cancelled", "returns early"] as const;
type Ending = (typeof endings)[number];

/** Bundles a worker of the project at `folder`, with the conditions that Wrangler uses. */
export async function bundleWorker(folder: string, entry: string) {
  const { outputFiles } = await build({
    absWorkingDir: folder,
    entryPoints: [entry],
    bundle: true,
    write: false,
    format: "esm",
    conditions: ["workerd", "worker", "browser"],
    external: ["cloudflare:workers", "node:async_hooks"],
  });
  return outputFiles[0]!.text;
}

/** workerd's notice that a promise of a request that has ended was settled, with its stack. */
const settledTooLate =
  /^Warning: A promise was resolved or rejected from a different request context.*\n( +at .*\n)*/gm;

/**
 * Runs `script` in a workerd of its own, with an API of its own, until the test ends. The test
 * fails if workerd logs anything, as it does for a hung request or I/O on behalf of another.
 */
export async function startWorker(
  { expect, onTestFinished }: TestContext,
  { folder, script, flags }: { folder: string; script: string; flags: readonly string[] },
) {
  const { Miniflare } = createRequire(join(folder, "package.json"))("miniflare");
  const api = await serveVisitors();
  let log = "";
  let hasAbandoned = false;
  const runtime = new Miniflare({
    cf: false,
    host: "127.0.0.1",
    modules: [{ type: "ESModule", path: "worker.js", contents: script }],
    compatibilityDate: "2026-04-26",
    compatibilityFlags: flags,
    bindings: { VISITORS_URL: api.url },
    // With no proxy in between, a lost connection cancels the worker's own request.
    unsafeDirectSockets: [{ host: "127.0.0.1" }],
    handleRuntimeStdio(...streams: Readable[]) {
      for (const stream of streams) stream.on("data", (text) => (log += text));
    },
  });
  onTestFinished(async () => {
    await runtime.dispose();
    await api.close();
    // Nothing tells an isolate that a request has ended, so it may still give that one its turn.
    expect(hasAbandoned ? log.replace(settledTooLate, "").trim() : log).toBe("");
  });
  const origin: URL = await runtime.unsafeGetDirectURL();

  const reaches = (held: Held, state: Held["state"]) =>
    expect.poll(() => held.state, { timeout: 10_000, interval: 10 }).toBe(state);

  /** Resolves to the worker's answer at `path`, or to a text that says why there was none. */
  async function ask(path: string, timeout = 30_000): Promise<unknown> {
    try {
      const signal = AbortSignal.timeout(timeout);
      const response = await fetch(new URL(`/${path}`, origin), { signal });
      return response.ok ? await response.json() : `${response.status} ${await response.text()}`;
    } catch (error) {
      return String(error);
    }
  }

  /** Begins a request, and resolves to the function that ends it before its job is done. */
  async function begin(path: string, ending: Ending) {
    hasAbandoned = true;
    const gate = api.hold("GET /gate");
    if (ending === "returns early") {
      const answer = ask(`${path}?gate`);
      await reaches(gate, "held");
      return async () => {
        gate.release();
        expect(await answer).toBe("left");
      };
    }
    const socket = connect(Number(origin.port), origin.hostname).on("error", () => {});
    socket.write(`GET /${path}?gate HTTP/1.1\r\nHost: ${origin.host}\r\n\r\n`);
    await reaches(gate, "held");
    return async () => {
      // workerd cancels a request when its connection is reset, but not when it is merely closed.
      socket.resetAndDestroy();
      await reaches(gate, "dropped");
    };
  }

  expect(await ask("")).toBe("ready");
  return { api, ask, begin, reaches };
}
