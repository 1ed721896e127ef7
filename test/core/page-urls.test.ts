import { Headgate } from "headgate";
import { guardFetch } from "headgate/flow";
import { otelPlugin } from "headgate/otel";
import { adaptivePlugin, authPlugin, rateLimitPlugin } from "headgate/plugins";
import { createFakeServer } from "headgate/testing";
import { afterEach, describe, expect, it, vi } from "vitest";

afterEach(() => vi.unstubAllGlobals());

function openPage(href: string, baseURI = href) {
  vi.stubGlobal("location", { href });
  vi.stubGlobal("document", { baseURI });
}

/** The `Authorization` that a fork at `forkUrl` sends. */
async function tokenOfFork(baseUrl: string, forkUrl: string) {
  const fetch = createFakeServer(forkUrl, { me: { GET: () => 1 } });
  const auth = authPlugin({ token: () => "secret", refresh() {} });
  await new Headgate(baseUrl).use([auth]).fork({ baseUrl: forkUrl, fetch }).api("me").GET();
  return fetch.requests[0]!.headers.get("authorization");
}

describe.for([
  "about:blank",
  "about:srcdoc",
  "data:text/html,<p>",
  "blob:https://app.example.com/1f0c",
  "file:///app/index.html",
])("a relative base URL in a page at %s", (href) => {
  const server = () => createFakeServer("/api", { orders: { GET: () => [1] } });

  it("works with the plugins that parse URLs", async () => {
    openPage(href);
    const plugins = [rateLimitPlugin(), adaptivePlugin(), otelPlugin()];
    const client = new Headgate("/api", { fetch: server() }).use(plugins);
    expect((await client.api("orders").GET()).data).toEqual([1]);
    expect((await client.api.read(["sum"], () => 2)).data).toBe(2);
  });

  it("works with guardFetch", async () => {
    openPage(href);
    expect((await guardFetch({ fetch: server() as never })("/api/orders")).status).toBe(200);
  });

  it("gives the token to a fork on the same origin, and to no other", async () => {
    openPage(href);
    expect(await tokenOfFork("/api", "/api/v2")).toBe("Bearer secret");
    expect(await tokenOfFork("/api", "https://other.example.com")).toBeNull();
  });
});

it("takes a relative URL's origin from the document's base, as fetch does", async () => {
  openPage("about:srcdoc", "https://app.example.com/");
  expect(await tokenOfFork("/api", "https://app.example.com/v2")).toBe("Bearer secret");
  openPage("https://app.example.com/", "https://cdn.example.com/");
  expect(await tokenOfFork("https://app.example.com/api", "/api")).toBeNull();
});
