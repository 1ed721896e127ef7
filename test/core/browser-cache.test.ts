import { build } from "esbuild";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { chromiumPath, launchChromium } from "../support/chromium";
import { serve } from "../support/loopback";
import { root } from "../support/vite";

const LONG_AGO = "Mon, 01 Jan 2001 00:00:00 GMT";
const CACHING = {
  "max-age": { "cache-control": "max-age=60" },
  "only Last-Modified": { "last-modified": LONG_AGO },
};

const PAGE = `
  import { Headgate, xhrTransport } from "headgate";
  import { guardFetch } from "headgate/flow";
  import * as plugins from "headgate/plugins";
  const make = (options, more = []) =>
    new Headgate("/api", options).use([plugins.cachePlugin(), plugins.invalidationPlugin(), ...more]);
  const read = async (client, path, options) => (await client.api(path).GET(options)).data;
  Object.assign(window, { make, read, plugins, xhrTransport, guardFetch });`;

describe.skipIf(!chromiumPath)("Chromium's HTTP cache", { timeout: 90_000 }, () => {
  let browser: Browser;
  let script: string;

  beforeAll(async () => {
    const { outputFiles } = await build({
      stdin: { contents: PAGE, resolveDir: root },
      tsconfig: `${root}tsconfig.json`,
      bundle: true,
      write: false,
    });
    script = outputFiles[0]!.text;
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  /** A page on a site that answers with the user and the count of writes. It never sends `Vary`. */
  async function open(headersOf: (path: string) => object) {
    const reads: string[] = [];
    let writes = 0;
    const site = await serve(({ url, method, headers }, response) => {
      if (!url!.startsWith("/api/")) {
        return void response
          .writeHead(200, { "content-type": "text/html; charset=utf-8" })
          .end(`<script>${script}</script>`);
      }
      if (method !== "GET") return void response.writeHead(204).end(void writes++);
      reads.push(url!.slice(5));
      const caching = { ...headersOf(url!) } as Record<string, string>;
      if (caching["last-modified"] && writes) caching["last-modified"] = new Date().toUTCString();
      const isSame =
        caching["last-modified"] && headers["if-modified-since"] === LONG_AGO && !writes;
      response
        .writeHead(isSame ? 304 : 200, { "content-type": "text/plain", ...caching })
        .end(
          isSame ? undefined : `${headers.authorization ?? headers.cookie ?? "nobody"} ${writes}`,
        );
    });
    const page = await browser.newPage();
    onTestFinished(async () => void (await page.close(), await site.close()));
    await page.goto(site.url);
    return { page, reads };
  }

  describe.each(Object.keys(CACHING))("with %s", (kind) => {
    const caching = () => CACHING[kind];

    test.each(["fetch", "xhr"])("answers plain reads, and none after a write (%s)", async (way) => {
      const { page, reads } = await open(caching);
      const seen = await page.evaluate(async (way) => {
        // An entry that has been evicted must remember the write too.
        const client = make({ transport: way === "xhr" ? xhrTransport() : undefined });
        const forgetful = make({ gcTime: 0 });
        const all = () =>
          Promise.all([read(client, "orders"), read(client, "tags"), read(forgetful, "orders/1")]);
        const before = [await all(), await all()];
        await client.api("orders/7").PUT();
        await new Promise((resolve) => setTimeout(resolve));
        await forgetful.invalidate("orders/*");
        return [...before, await all(), [await read(client, "orders")]].map(String);
      }, way);
      expect(seen).toEqual([
        "nobody 0,nobody 0,nobody 0",
        "nobody 0,nobody 0,nobody 0",
        "nobody 1,nobody 0,nobody 1",
        "nobody 1",
      ]);
      expect(reads.filter((path) => path === "tags")).toHaveLength(1);
      if (kind === "max-age") expect(reads.filter((path) => path === "orders")).toHaveLength(2);
    });

    test("answers no read that is forced, or that follows setData", async () => {
      const { page } = await open(caching);
      const seen = await page.evaluate(async () => {
        const client = make({});
        const paths = ["forced", "set", "streamed"];
        for (const path of paths) await read(client, path);
        await fetch("/api/elsewhere", { method: "PUT" });
        client.setData((api) => api("set").GET(), "pushed");
        const stream = await read(client, "streamed", { force: true, responseType: "stream" });
        const forced = await read(client, "forced", { force: true });
        return [forced, await read(client, "set"), await new Response(stream).text()];
      });
      expect(seen).toEqual(["nobody 1", "nobody 1", "nobody 1"]);
    });

    test.each(["token", "scope", "setScope", "reset", "fork"])(
      "gives nobody the last user's response after a change by %s",
      async (way) => {
        const { page, reads } = await open(caching);
        const seen = await page.evaluate(async (way) => {
          let user;
          const options = {
            token: { headers: () => ({ authorization: `user=${user}` }) },
            scope: { scope: () => user },
          };
          let client = make(options[way] ?? {});
          const seen = [];
          for (user of ["ann", "bob", "ann"]) {
            document.cookie = `user=${user}`;
            if (way === "setScope") client.setScope(user);
            if (way === "reset") client.reset();
            if (way === "fork") client = client.fork({ scope: user });
            seen.push(await read(client, "me"), await read(client, "me"));
          }
          return seen.map((text) => text.slice(5, 8));
        }, way);
        expect(seen).toEqual(["ann", "ann", "bob", "bob", "ann", "ann"]);
        expect(reads).toHaveLength(3);
      },
    );
  });

  test.each(["rateLimitPlugin", "guardFetch"])("%s ignores a cached quota", async (way) => {
    // The one response that may be cached says that the quota is spent for a second.
    const spent = { "ratelimit-remaining": "0", "ratelimit-reset": "1", ...CACHING["max-age"] };
    const { page, reads } = await open((path) => (path === "/api/spent" ? spent : {}));
    const waits = await page.evaluate(async (way) => {
      const waits = [];
      const client =
        way === "guardFetch"
          ? make({ fetch: guardFetch({ limiter: { maxWait: 0 } }) })
          : make({}, [plugins.rateLimitPlugin({ maxWait: 0 })]);
      for (const round of [1, 2]) {
        await read(client, "spent");
        waits.push(!(await client.api(`other${round}`).GET()).ok);
        await new Promise((resolve) => setTimeout(resolve, 1100));
        await read(client, `between${round}`);
      }
      return waits;
    }, way);
    expect([waits, reads.filter((path) => path === "spent").length]).toEqual([[true, false], 1]);
  });
});
