import { build } from "esbuild";
import { runInNewContext } from "node:vm";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { root } from "../support/vite";

/** Queues three uploads, and changes the token while the first is on the wire. */
const app = (options: string) => `
  import { Headgate, observeQueue } from "headgate";
  let token = "ann";
  const fetch = async () => ((token = changes ? token + "!" : token), new Response("1"));
  const client = new Headgate("/api", { fetch, headers: () => ({ authorization: token }), ${options} });
  const queue = observeQueue(client, (api) => api("files").POST, { concurrency: 1 });
  done = Promise.all([queue.trigger(), queue.trigger(), queue.trigger()]);`;

async function bundle(contents: string, mode: string | undefined, minifyIdentifiers = true) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: root },
    tsconfig: `${root}tsconfig.json`,
    bundle: true,
    minifySyntax: true,
    minifyWhitespace: true,
    minifyIdentifiers,
    format: "iife",
    platform: "neutral",
    mainFields: ["module"],
    define: mode ? { "process.env.NODE_ENV": `"${mode}"` } : {},
    write: false,
    logLevel: "error",
  });
  return outputFiles[0]!.text;
}

/** Runs a bundle where there is no `process`, and gives its warnings. */
async function warningsOf(code: string, changes = true) {
  const warn = vi.fn();
  const web = { Response, Headers, AbortController, TextDecoder, performance, queueMicrotask };
  const page = { ...web, setTimeout, clearTimeout, console: { warn }, changes, done: undefined };
  runInNewContext(code, page);
  expect(await page.done).toMatchObject([{ ok: true }, { ok: true }, { ok: true }]);
  return warn.mock.calls.flat();
}

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test("a development build warns once when a waiting write gets other credentials", async () => {
  const code = await bundle(app(""), "development");
  expect(await warningsOf(code)).toEqual([expect.stringMatching(/credentials changed.*setScope/)]);
  expect(await warningsOf(code, false)).toEqual([]);
  expect(await warningsOf(await bundle(app('scope: "ann"'), "development"))).toEqual([]);
});

test("a page with neither a bundler's variable nor a process runs, in silence", async () => {
  expect(await warningsOf(await bundle(app(""), undefined))).toEqual([]);
});

test("a production bundle holds neither the warnings nor their calls", async () => {
  const code = await bundle(app(""), "production", false);
  expect(code).not.toMatch(/warn|credentials changed|NODE_ENV/i);
});

test("nor does one of every export", async () => {
  const everything = `
    import * as core from "headgate";
    import * as plugins from "headgate/plugins";
    import * as flow from "headgate/flow";
    globalThis.exported = [{ ...core }, { ...plugins }, { ...flow }];`;
  const traces =
    /warn|NODE_ENV|Did you mean "|countSelector|markScoped|"staleIfError"|is ignored/gi;
  expect((await bundle(everything, "development", false)).match(traces)).not.toBeNull();
  expect((await bundle(everything, "production", false)).match(traces)).toBeNull();
});
