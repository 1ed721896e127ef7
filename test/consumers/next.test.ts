import { beforeAll, beforeEach, describe, expect, it } from "vitest";
import { chromiumPath } from "../support/chromium";
import { serveApi } from "./support/api";
import { expectTexts, watchCalls, withPage } from "./support/browser";
import { outputOf, startNext } from "./support/next";
import { clientFiles, install, type Project } from "./support/project";
import {
  expectOwnPolls,
  expectOwnVisits,
  serveVisitors,
  visitors,
  type VisitorApi,
} from "./support/visitors";

let project: Project;
let api: Awaited<ReturnType<typeof serveApi>>;
let visitorApi: VisitorApi;
let server: Awaited<ReturnType<typeof startNext>>;

beforeAll(async () => {
  project = await install("next", ...clientFiles, "visit.ts");
  api = await serveApi();
  return api.close;
});

const build = (app: string) =>
  project.run("npm", ["run", "build", "--", app], { API_URL: `${api.url}/api` });

/** Each test gets a new server, so that none meets the module-level clients that another has used. */
function serveEach(app: string) {
  beforeEach(async () => {
    api.requests.length = 0;
    visitorApi = await serveVisitors();
    const variables = { API_URL: `${api.url}/api`, VISITORS_URL: visitorApi.url };
    server = await startNext(project.folder, app, variables);
    return async () => {
      const [errors] = await Promise.all([server.stop(), visitorApi.close()]);
      expect(errors).toBe("");
    };
  });
}

async function expectOwnPages(path: string) {
  await Promise.all(
    visitors.map(async (user) => {
      const html = await (await server.get(path, user)).text();
      expect(html).toContain(`>Coffee for ${user}: open</a>`);
      expect(new Set(html.match(/visitor\d+/g))).toEqual(new Set([user]));
    }),
  );
  expect(api.requests).toEqual(visitors.map(() => "GET /orders 200"));
}

/** Runs one of the jobs in `app/visitors.ts`. */
const job = (name: string) => async (user: string) =>
  outputOf(await server.get(`/visit/${name}`, user));

describe("a Next.js App Router app", () => {
  let buildOutput: string;
  beforeAll(async () => {
    buildOutput = await build(".");
  });
  serveEach(".");

  it("type-checks and builds with Turbopack, without a warning", () => {
    expect(buildOutput).toContain("Turbopack");
    expect(buildOutput).toContain("Compiled successfully");
    expect(buildOutput).toContain("Running TypeScript");
    expect(buildOutput).not.toMatch(/warn/i);
  });

  it("renders each visitor's own data into the HTML, with one request each", () =>
    expectOwnPages("/"));

  it.skipIf(!chromiumPath)("hydrates without a request, writes, and navigates", () =>
    withPage(server.origin, async (page) => {
      const fromBrowser = watchCalls(page);
      await page.context().addCookies([{ name: "user", value: "first", url: server.origin }]);
      await page.goto("/");

      // The button is disabled until the page has hydrated.
      await page.getByText("Add").click();
      const later = ["Coffee for first: open", "Zoë & </script>: open"];
      await expectTexts(page, "li", ["Tea: open", ...later]);
      expect(fromBrowser.splice(0)).toEqual(["POST /api/orders", "GET /api/orders"]);
      expect(api.requests).toEqual(["GET /orders 200", "POST /orders 201", "GET /orders 200"]);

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

  describe("whose headers call cookies()", () => {
    it("sends a POST through rateLimitPlugin once, and reports its success", async () => {
      const outcome = await job("limited")("ann");
      expect(visitorApi.arrivals).toMatchObject([{ line: "POST /echo/ann", user: "ann" }]);
      expect(outcome).toEqual({ ok: true, data: "ann for ann" });
    });

    it("sends each queued POST as its own visitor", async () => {
      const outcomes = await Promise.all(visitors.map(job("limited")));
      expect(visitorApi.arrivals.map(({ line, user }) => `${line} ${user}`).sort()).toEqual(
        visitors.map((user) => `POST /echo/${user} ${user}`).sort(),
      );
      expect(outcomes).toEqual(visitors.map((user) => ({ ok: true, data: `${user} for ${user}` })));
      expect(visitorApi.peak()).toBe(2);
    });

    it.for([
      ["a fork each", "fork", false],
      ["a fork each, and expired tokens", "fork", true],
      ["a fork and a scope each, and expired tokens", "scoped-fork", true],
      ["one shared client", "shared", false],
      ["one client whose scope reads async context, and expired tokens", "scoped", true],
    ] as const)("shows 30 visitors their own data, with %s", ([, name, expired]) =>
      expectOwnVisits(visitorApi, job(name), { expired }),
    );

    it.for(["fork", "scoped"])("debounces and polls as each visitor, on a %s client", (name) =>
      expectOwnPolls(visitorApi, job(`${name}-polls`)),
    );
  });

  it("answers redirect() in headers with a plugin error, which unstable_rethrow obeys", async () => {
    const raw = await server.get("/account?raw=1");
    expect([raw.status, await outputOf(raw)]).toEqual([200, { kind: "plugin", isCause: true }]);

    const { status, headers } = await server.get("/account");
    expect([status, headers.get("location")]).toEqual([307, "/sign-in"]);
    expect(visitorApi.arrivals).toEqual([]);

    expect(await outputOf(await server.get("/account", "ann"))).toBe("account for ann");
  });
});

describe("a Next.js app with cacheComponents", () => {
  let buildOutput: string;
  beforeAll(async () => {
    buildOutput = await build("cached");
  });
  serveEach("cached");

  it('prerenders a page whose state comes from "use cache"', async () => {
    expect(buildOutput).toMatch(/○ \/\s/);
    expect(buildOutput).not.toMatch(/warn/i);
    expect(await (await server.get("/")).text()).toContain(">Coffee for anyone: open</a>");
    expect(api.requests).toEqual([]);
  });

  it("streams each visitor's own data into a prerendered shell", () => expectOwnPages("/visitor"));

  it.for(["fork", "scoped"])("shows 30 visitors their own data, with the job %s", (name) =>
    expectOwnVisits(visitorApi, job(name), { expired: true }),
  );

  it.skipIf(!chromiumPath)("hydrates the prerendered page without a request, and writes", () =>
    withPage(server.origin, async (page) => {
      const fromBrowser = watchCalls(page);
      await page.goto("/");
      await page.getByText("Add").click();
      const later = ["Coffee for anyone: open", "Zoë & </script>: open"];
      await expectTexts(page, "li", ["Tea: open", ...later]);
      expect(fromBrowser).toEqual(["POST /api/orders", "GET /api/orders"]);

      await page.getByText("Tea").click();
      await expectTexts(page, "h1", ["Tea: open"]);
    }),
  );
});
