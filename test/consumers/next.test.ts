import { spawn } from "node:child_process";
import { once } from "node:events";
import { beforeAll, beforeEach, describe, expect, it } from "vitest";
import { chromiumPath } from "../support/chromium";
import { serveApi } from "./support/api";
import { expectTexts, withPage } from "./support/browser";
import { environment, install } from "./support/project";

describe("a Next.js App Router app", () => {
  let requests: string[];
  let origin: string;
  let buildOutput: string;
  let serverOutput = "";
  let serverErrors = "";

  beforeAll(async () => {
    const { folder, run } = await install("next", "api.ts", "client.ts");
    const api = await serveApi();
    const variables = { API_URL: `${api.url}/api` };
    requests = api.requests;
    buildOutput = await run("npm", ["run", "build"], variables);

    const command = ["node_modules/next/dist/bin/next", "start", "-H", "127.0.0.1", "-p", "0"];
    const env = { ...environment, ...variables };
    const server = spawn(process.execPath, command, { cwd: folder, env });
    const closed = once(server, "close");
    server.stdout.on("data", (text) => (serverOutput += text));
    server.stderr.on("data", (text) => (serverErrors += text));
    const address = new Promise<string>((resolve, reject) => {
      server.stdout.on("data", () => {
        const found = /http:\/\/127\.0\.0\.1:\d+(?=[^]*Ready)/.exec(serverOutput);
        if (found) resolve(found[0]);
      });
      void closed.then(() => reject(new Error(`Next.js did not start: ${serverErrors}`)));
    });
    origin = await address;
    return async () => {
      server.kill("SIGKILL");
      await Promise.all([closed, api.close()]);
    };
  });

  beforeEach(() => {
    requests.length = 0;
    return () => expect(serverErrors).toBe("");
  });

  it("type-checks and builds without a warning", () => {
    expect(buildOutput).toContain("Compiled successfully");
    expect(buildOutput).toContain("Running TypeScript");
    expect(buildOutput).not.toMatch(/warn/i);
  });

  it("renders each visitor's own data into the HTML, with one request each", async () => {
    const users = Array.from({ length: 20 }, (_, index) => `visitor${index}`);
    await Promise.all(
      users.map(async (user) => {
        const html = await (await fetch(origin, { headers: { cookie: `user=${user}` } })).text();
        expect(html).toContain(`>Coffee for ${user}: open</a>`);
        expect(new Set(html.match(/visitor\d+/g))).toEqual(new Set([user]));
      }),
    );
    expect(requests).toEqual(users.map(() => "GET /orders 200"));
  });

  it.skipIf(!chromiumPath)("hydrates without a request, writes, and navigates", () =>
    withPage(origin, async (page) => {
      const fromBrowser: string[] = [];
      page.on("request", (request) => {
        const { pathname } = new URL(request.url());
        if (pathname.startsWith("/api/")) fromBrowser.push(`${request.method()} ${pathname}`);
      });
      await page.context().addCookies([{ name: "user", value: "first", url: origin }]);
      await page.goto("/");

      // The button is disabled until the page has hydrated.
      await page.getByText("Add").click();
      const later = ["Coffee for first: open", "Zoë & </script>: open"];
      await expectTexts(page, "li", ["Tea: open", ...later]);
      expect(fromBrowser.splice(0)).toEqual(["POST /api/orders", "GET /api/orders"]);
      expect(requests).toEqual(["GET /orders 200", "POST /orders 201", "GET /orders 200"]);

      // The next page's data comes with the router's own request.
      await page.reload();
      await page.getByText("Add").click({ trial: true });
      await page.getByText("Tea").click();
      await expectTexts(page, "h1", ["Tea: open"]);
      await page.getByText("Ship").click();
      await expectTexts(page, "h1", ["Tea: shipped"]);
      expect(fromBrowser.splice(0)).toEqual(["PATCH /api/orders/1", "GET /api/orders/1"]);

      // The router shows its cached page again, whose state is from before the write.
      await page.goBack();
      await expectTexts(page, "li", ["Tea: shipped", ...later]);
      await page.goForward();
      await expectTexts(page, "h1", ["Tea: shipped"]);
    }),
  );
});
