import { createHash } from "node:crypto";
import type { RequestListener } from "node:http";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import type * as library from "headgate";
import { Headgate, xhrTransport, type Progress } from "headgate";
import type { Browser, Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { chromiumPath, launchChromium } from "../support/chromium";
import { serve } from "../support/loopback";
import { root } from "../support/vite";

declare const headgate: typeof library;

const SIZE = 300_000;
const digest = (bytes: Uint8Array) => createHash("sha256").update(bytes).digest("hex");
let script = "";
let count = 0;
let site: Awaited<ReturnType<typeof serve>>;

const answer: RequestListener = async (request, response) => {
  const { url, headers } = request;
  const body = await buffer(request).catch(() => Buffer.alloc(0));
  const send = (type: string, content: string | Buffer, status = 200, more = {}) =>
    response
      .writeHead(status, { "content-type": type, "content-length": content.length, ...more })
      .end(content);
  if (url === "/") send("text/html", '<script src="/headgate.js"></script>');
  else if (url === "/headgate.js") send("text/javascript", Buffer.from(script));
  else if (url === "/plain") send("application/pdf", Buffer.alloc(SIZE));
  else if (url === "/zipped") {
    send("application/pdf", gzipSync(Buffer.alloc(SIZE)), 200, { "content-encoding": "gzip" });
  } else if (url === "/empty") response.writeHead(204).end();
  else if (url === "/moved") response.writeHead(302, { location: "/empty" }).end();
  else if (url === "/placed") response.writeHead(303, { location: "/busy" }).end();
  else if (url === "/busy") send("application/json", '{"why":"busy"}', 429, { "retry-after": 9 });
  else if (url === "/denied") send("text/plain", "no", 999);
  else if (url === "/reset") send("text/plain", "done", 205);
  else if (url === "/counter") {
    send("application/json", `${++count}`, 200, { "cache-control": "max-age=600" });
  } else if (url === "/broken") response.destroy();
  else if (url === "/feed") {
    response.writeHead(200, { "content-type": "text/event-stream" }).write("data: 1\n\n");
  } else if (url === "/headers-only") response.writeHead(200).flushHeaders();
  else if (url === "/drip") {
    let left = 25;
    const timer = setInterval(() => (left-- ? response.write("a") : response.end()), 80);
    response.writeHead(200, { "content-type": "text/csv" }).on("close", () => clearInterval(timer));
  } else if (url !== "/silent") {
    const echo = { digest: digest(body), type: headers["content-type"], user: headers["x-user"] };
    send("application/json", JSON.stringify(echo));
  }
};

beforeAll(async () => void (site = await serve(answer)));
afterAll(() => site.close());

function expectToClimb(reports: Progress[], last: Progress) {
  const loaded = reports.map((report) => report.loaded);
  expect(loaded).toEqual([...loaded].sort((one, other) => one - other));
  expect(reports.length).toBeGreaterThan(1);
  expect(reports.at(-1)).toEqual(last);
}

describe("in Node", () => {
  test.each([
    ["plain", SIZE],
    ["zipped", undefined],
  ])("a %s download reports its bytes, and a total only when it is true", async (path, total) => {
    const reports: Progress[] = [];
    await new Headgate(site.url).api(path).GET({ onProgress: (report) => reports.push(report) });
    expectToClimb(reports, { direction: "download", loaded: SIZE, total });
  });

  test("a download that outgrows its length, as when CORS hides its compression, has no total", async () => {
    const reports: Progress[] = [];
    const fetch = async () => new Response("x".repeat(50), { headers: { "content-length": "5" } });
    await new Headgate("/", { fetch })
      .api("file")
      .GET({ onProgress: (report) => reports.push(report) });
    expect(reports).toEqual([{ direction: "download", loaded: 50, total: undefined }]);
  });

  test("a throwing onProgress is logged, and the call succeeds", async () => {
    const log = vi.spyOn(console, "error").mockImplementation(() => {});
    onTestFinished(() => log.mockRestore());
    const result = await new Headgate(site.url)
      .api("plain")
      .GET({ onProgress: () => JSON.parse("") });
    expect(result.ok).toBe(true);
    expect(log).toHaveBeenCalledWith(expect.any(SyntaxError));
  });

  test("xhrTransport sends through fetch", async () => {
    const client = new Headgate(site.url, { transport: xhrTransport() });
    expect((await client.api("files").POST({ body: {} })).data).toMatchObject({
      type: "application/json",
    });
  });
});

describe.skipIf(!chromiumPath)("xhrTransport in Chromium", () => {
  let browser: Browser;
  let page: Page;

  beforeAll(async () => {
    const { outputFiles } = await build({
      absWorkingDir: root,
      entryPoints: ["core/index.ts"],
      bundle: true,
      globalName: "headgate",
      write: false,
    });
    script = outputFiles[0]!.text;
    browser = await launchChromium();
    page = await browser.newPage();
    await page.goto(site.url);
    // On a full-speed loopback, an upload is over before its second report.
    const session = await page.context().newCDPSession(page);
    await session.send("Network.enable");
    await session.send("Network.emulateNetworkConditions", {
      offline: false,
      latency: 0,
      downloadThroughput: SIZE * 2,
      uploadThroughput: SIZE * 2,
    });
  });
  afterAll(() => browser?.close());

  test("a write shows its upload's progress, and the bytes and headers arrive", async () => {
    const { reports, data } = await page.evaluate(async (size) => {
      const options = { transport: headgate.xhrTransport(), headers: { "x-user": "ann" } };
      const client = new headgate.Headgate("/", options);
      const write = headgate.observeWrite(client, (api) => api("files").POST);
      const seen = new Set<Progress | undefined>();
      write.subscribe(() => seen.add(write.getSnapshot().progress));
      const result = await write.trigger({ body: new Uint8Array(size).fill(200) });
      return { reports: [...seen].filter((report) => !!report), data: result.data };
    }, SIZE);
    expectToClimb(reports, { direction: "upload", loaded: SIZE, total: SIZE });
    expect(data).toMatchObject({ digest: digest(Buffer.alloc(SIZE, 200)), user: "ann" });
  });

  test("a write that was redirected may have been applied, whatever answers it", async () => {
    const applied = await page.evaluate(async () => {
      const seen: boolean[] = [];
      const handle: library.Handler = async (request, next) => {
        const result = await next(request);
        seen.push(result.status === 429 && request.mayHaveApplied);
        return result;
      };
      const client = new headgate.Headgate("/", { transport: headgate.xhrTransport() });
      const { api } = client.use([{ name: "spy", setup: () => ({ handle }) }]);
      await api("busy").POST();
      await api("placed").POST();
      return seen;
    });
    expect(applied).toEqual([false, true]);
  });

  test("a queue's total moves before any task has ended", async () => {
    const { partial, types } = await page.evaluate(async (size) => {
      const queue = headgate.observeQueue(new headgate.Headgate("/"), (api) => api("files").POST, {
        transport: headgate.xhrTransport(),
      });
      let partial = 0;
      queue.subscribe(() => {
        const { success, percentage } = queue.getSnapshot().stats;
        if (!success) partial = percentage;
      });
      const body = headgate.form({ file: new File([new Uint8Array(size)], "a.bin") });
      const results = await Promise.all([queue.trigger({ body }), queue.trigger({ body })]);
      return { partial, types: results.map(({ data }) => (data as { type: string }).type) };
    }, SIZE);
    expect(partial).toBeGreaterThan(0);
    expect(types).toEqual(Array(2).fill(expect.stringMatching(/^multipart\/form-data; boundary=/)));
  });

  test("a download's progress never goes back", async () => {
    const reports = await page.evaluate(async () => {
      const seen: Progress[] = [];
      const client = new headgate.Headgate("/", { transport: headgate.xhrTransport() });
      await client.api("plain").GET({ onProgress: (report) => seen.push(report) });
      return seen;
    });
    expectToClimb(reports, { direction: "download", loaded: SIZE, total: SIZE });
  });

  test("a read can go past the browser's cache", async () => {
    const seen = await page.evaluate(async () => {
      const { GET } = new headgate.Headgate("/", { transport: headgate.xhrTransport() }).api(
        "counter",
      );
      const results = [await GET(), await GET(), await GET({ init: { cache: "no-cache" } })];
      return results.map(({ data }) => data);
    });
    expect(seen).toEqual([1, 1, 2]);
  });

  describe.each(["fetch", "xhrTransport"])("through %s", (through) => {
    test("idleTimeout ends a stalled body or stream, and not a slow one", async () => {
      const outcomes = await page.evaluate(async (through) => {
        const options = through === "fetch" ? {} : { transport: headgate.xhrTransport() };
        const { api } = new headgate.Headgate("/", { ...options, timeout: 10_000 });
        const { data } = await api("feed").GET({ responseType: "stream", idleTimeout: 100 });
        const reader = (data as ReadableStream).getReader({ mode: "byob" });
        const read = () =>
          reader.read(new Uint8Array(64)).then(({ value }) => value!.length, String);
        return [
          await read(),
          await read(),
          String((await api("feed").POST({ body: "a", idleTimeout: 100 })).error),
          String((await api("headers-only").GET({ idleTimeout: 100 })).error),
          (await api("drip").POST({ body: "a", idleTimeout: 1200 })).data,
        ];
      }, through);
      const idle = expect.stringContaining("nothing arrived for 100 ms");
      expect(outcomes).toEqual([9, idle, idle, idle, "a".repeat(25)]);
    });

    test("an opaque response is a success, and a hidden redirect an error that says so", async () => {
      const other = await serve(answer);
      onTestFinished(other.close);
      const [sent, streamed, moved] = await page.evaluate(
        async ([through, otherUrl]) => {
          const options = through === "fetch" ? {} : { transport: headgate.xhrTransport() };
          const { api } = new headgate.Headgate(otherUrl!, {
            ...options,
            init: { mode: "no-cors" },
          });
          const results = [
            await api("hit").POST({ body: "a" }),
            await api("hit").GET({ responseType: "stream" }),
            await new headgate.Headgate("/", options)
              .api("moved")
              .GET({ init: { redirect: "manual" } }),
          ];
          return results.map(({ ok, data, status, error }) => [ok, data, status, error?.message]);
        },
        [through, other.url],
      );
      expect([sent, streamed]).toEqual(Array(2).fill([true, undefined, 0, undefined]));
      expect(moved).toEqual([false, undefined, 0, expect.stringContaining('redirect: "manual"')]);
    });
  });

  test("calls end as they do through fetch", async () => {
    const [throughFetch, throughXhr] = await page.evaluate(() => {
      const outcomes = async (options: library.ClientOptions) => {
        const { api } = new headgate.Headgate("/", options);
        const controller = new AbortController();
        const calls = [
          api("empty").DELETE(),
          api("busy").GET(),
          api("broken").POST(),
          api("silent").GET({ timeout: 50 }),
          api("silent").POST({ signal: controller.signal }),
          api("moved").GET({ init: { redirect: "error" } }),
          api("feed").GET({ responseType: "stream" }),
          api("denied").GET(),
          api("reset").POST(),
        ];
        controller.abort();
        return (await Promise.all(calls)).map(({ status, error, headers }) =>
          [status, error?.kind, headers?.get("retry-after"), error?.kind === "http" && error.text]
            .filter(Boolean)
            .join(" "),
        );
      };
      return outcomes({}).then(async (first) => [
        first,
        await outcomes({ transport: headgate.xhrTransport() }),
      ]);
    });
    const busy = '429 http 9 {"why":"busy"}';
    expect(throughXhr).toEqual([
      "204",
      busy,
      "network",
      "timeout",
      "aborted",
      "network",
      "200",
      "999 http no",
      "205",
    ]);
    expect(throughXhr).toEqual(throughFetch);
  });
});
