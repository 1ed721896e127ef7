import express from "express";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, writeFile } from "node:fs/promises";
import { delimiter, dirname, join } from "node:path";
import type { Page } from "playwright-core";
import { beforeEach, expect, inject, it } from "vitest";
import { chromiumPath } from "../../support/chromium";
import { serve } from "../../support/loopback";
import { serveApi, userOf } from "./api";
import { expectTexts, watchCalls, withPage, withPages } from "./browser";
import { recipe } from "./manual";
import { createFolder, environment } from "./project";

const visitors = Array.from({ length: 20 }, (_, index) => `visitor${index}`);
const ADDED = "Zoë & </script>: open";

export type App = Awaited<ReturnType<typeof installApp>>;

/** Installs an app under `node`. `recipes` are its files that come from the manual as they stand. */
export async function installApp(name: string, node: string, recipes: string[]) {
  const { folder, run } = await createFolder(name, "counted", "api.ts", "plugins.ts");
  for (const file of recipes) {
    await mkdir(dirname(join(folder, file)), { recursive: true });
    const firstLine = file.endsWith(".ts") ? `// ${file}` : `<!-- ${file} -->`;
    await writeFile(join(folder, file), recipe("server-rendering.md", firstLine));
  }
  const variables = { PATH: dirname(node) + delimiter + environment.PATH };
  const npm = (...args: string[]) => run("npm", args, variables);
  await npm("ci");
  await npm("install", inject("tarball"));
  return { folder, node, npm };
}

/** Refuses each user's first request, which is the server's. */
function echo() {
  const seen = new Set<string>();
  return express.Router().get("/api/echo/:label", (request, response) => {
    const user = userOf(request);
    if (seen.has(user)) response.json(`${request.params.label} for ${user}`);
    else response.status(409).json({ message: "Not yet" });
    seen.add(user);
  });
}

/** Runs the built server `entry`, with an API of its own. */
async function start({ folder, node }: App, entry: string) {
  const api = await serveApi(undefined, echo());
  // Nitro takes port 0 for none, so the port is found here.
  const { url: origin, close } = await serve(() => {});
  await close();
  const address = { HOST: "127.0.0.1", PORT: new URL(origin).port, ORIGIN: origin };
  const env = { ...environment, ...address, API_URL: `${api.url}/api` };
  const child = spawn(node, [entry], { cwd: folder, env });
  const closed = once(child, "close");
  let output = "";
  let errors = "";
  let hasExpectedErrors = false;
  child.stderr.on("data", (text) => (errors += text));
  await new Promise<void>((resolve, reject) => {
    child.stdout.on("data", (text) => (output += text).includes("Listening on") && resolve());
    void closed.then(() => reject(new Error(`The server did not start: ${errors}`)));
  });
  const count = (line: string) => output.split(line).length - 1;

  return {
    origin,
    requests: api.requests,
    /** Requests a page as `user`, and follows no redirect. */
    get: (path: string, user: string) =>
      fetch(origin + path, {
        headers: { cookie: `user=${user}`, accept: "text/html" },
        redirect: "manual",
      }),
    /** Opens a page as `user`, and resolves to its HTML. */
    async open(page: Page, path: string, user: string) {
      await page.context().addCookies([{ name: "user", value: user, url: origin }]);
      return (await page.goto(path))!.text();
    },
    /** Waits for the server to log an error, which the test then no longer fails for. */
    async expectLogged(text: string) {
      await expect.poll(() => errors).toContain(text);
      hasExpectedErrors = true;
    },
    async stop() {
      try {
        await expect.poll(() => count("fork made")).toBeGreaterThan(0);
        await expect.poll(() => count("fork made") - count("fork disposed")).toBe(0);
      } finally {
        child.kill("SIGKILL");
        await Promise.all([closed, api.close()]);
      }
      if (!hasExpectedErrors) expect(errors).toBe("");
    },
  };
}

/**
 * The tests that the Nuxt and the SvelteKit app share. Each gets a new server, and fails if that
 * logs an error or leaves a fork undisposed. Returns a getter for the running server.
 */
export function testRenderedApp(app: () => App, entry: string) {
  let server: Awaited<ReturnType<typeof start>>;
  beforeEach(async () => {
    server = await start(app(), entry);
    return () => server.stop();
  });
  const inChromium = it.skipIf(!chromiumPath);

  it.for([
    ["/", "GET /orders 200"],
    ["/orders/2", "GET /orders/2 200"],
  ] as const)("renders %s for 20 visitors at once, with one request each", async ([path, line]) => {
    await Promise.all(
      visitors.map(async (user) => {
        const html = await (await server.get(path, user)).text();
        expect(html).toContain(`>Coffee for ${user}: open<`);
        expect(new Set(html.match(/visitor\d+/g))).toEqual(new Set([user]));
      }),
    );
    expect(server.requests).toEqual(visitors.map(() => line));
  });

  inChromium("hydrates for 20 visitors at once without a request, and refreshes on a write", () =>
    withPages(server.origin, visitors.length, async (pages) => {
      const visit = async (page: Page, user: string) => {
        const calls = watchCalls(page);
        const own = ["Tea: open", `Coffee for ${user}: open`];
        expect(await server.open(page, "/", user)).toContain(`>${own[1]}<`);
        // The button is disabled until the page has hydrated.
        await page.getByText("Add").click({ trial: true });
        await expectTexts(page, "li", own);
        await page.getByText("Add").click();
        await page.getByText(ADDED).waitFor();
        await expectTexts(page, "li", [...own, ADDED]);
        expect(calls).toEqual(["POST /api/orders", "GET /api/orders"]);
      };
      await Promise.all(pages.map((page, index) => visit(page, visitors[index]!)));
      const each = ["GET /orders 200", "POST /orders 201", "GET /orders 200"];
      expect(server.requests.toSorted()).toEqual(visitors.flatMap(() => each).sort());
    }),
  );

  inChromium("hydrates a detail page without a request", () =>
    withPage(server.origin, async (page) => {
      const calls = watchCalls(page);
      await server.open(page, "/orders/2", "ann");
      await page.getByText("Ship").click();
      await expectTexts(page, "h1", ["Coffee for ann: shipped"]);
      expect(calls).toEqual(["PATCH /api/orders/2", "GET /api/orders/2"]);
    }),
  );

  inChromium("navigates in the browser, and shows a write on the way back", () =>
    withPage(server.origin, async (page) => {
      // Its text must survive the page's inline script.
      await fetch(`${server.origin}/api/orders`, {
        method: "POST",
        headers: { cookie: "user=ann", "content-type": "application/json" },
        body: JSON.stringify({ item: "Zoë & </script>" }),
      });
      await server.open(page, "/", "ann");
      await page.getByText("Add").click({ trial: true });
      const documents: string[] = [];
      page.on("request", (each) => each.isNavigationRequest() && documents.push(each.url()));

      await page.getByText("Tea").click();
      await expectTexts(page, "h1", ["Tea: open"]);
      expect(server.requests).toEqual(["POST /orders 201", "GET /orders 200", "GET /orders/1 200"]);
      await page.getByText("Ship").click();
      await expectTexts(page, "h1", ["Tea: shipped"]);
      await page.goBack();
      await expectTexts(page, "li", ["Tea: shipped", "Coffee for ann: open", ADDED]);
      expect(documents).toEqual([]);
    }),
  );

  inChromium("renders a read that failed as loading, and loads it in the browser", () =>
    withPage(server.origin, async (page) => {
      expect(await server.open(page, "/echo", "ann")).toContain("<p>Loading</p>");
      await expectTexts(page, "h1", ["Hello for ann"]);
      expect(server.requests).toEqual(["GET /echo/Hello 409", "GET /echo/Hello 200"]);
    }),
  );

  inChromium("shows the error of a read that fails on both sides", () =>
    withPage(
      server.origin,
      async (page) => {
        await server.open(page, "/orders/99", "ann");
        await page.getByText("Ship").click({ trial: true });
        await expectTexts(page, "p[role=alert]", ["GET /orders/99: the server answered 404"]);
        expect(server.requests).toEqual(["GET /orders/99 404", "GET /orders/99 404"]);
      },
      /^Failed to load resource: .* 404/,
    ),
  );

  it.for(["/broken-load", "/broken-render"])(
    "disposes of its forks when %s throws",
    async (path) => {
      expect((await server.get(path, "ann")).status).toBe(500);
      await server.expectLogged("Broken on purpose");
      expect(await (await server.get("/", "bob")).text()).toContain(">Coffee for bob: open<");
    },
  );

  it("disposes of its fork after a redirect", async () => {
    const { status, headers } = await server.get("/moved", "ann");
    expect([status, headers.get("location")]).toEqual([302, "/"]);
  });

  return () => server;
}
