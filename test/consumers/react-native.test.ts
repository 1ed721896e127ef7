import { writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, describe, expect, it } from "vitest";
import { serveApi } from "./support/api";
import { createLab, digestOfSample } from "./support/lab";
import { expectMainJobOutcome } from "./support/main-job";
import { recipe } from "./support/manual";
import { install } from "./support/project";

const multipart = {
  type: "multipart/form-data",
  body: ["title=Zoë", "photo=tea.jpg (image/jpeg): a photo"],
};
const urlencoded = { type: "application/x-www-form-urlencoded", body: ["title=Zoë & co"] };
const csv = { type: "text/csv", body: "Zoë" };

// 0.79 has no abort reasons, and a `URL` that mostly throws. 0.89 has these, with faults of its own.
describe.for([
  ["0.79", "react-native-79", []],
  ["0.89", "react-native-89", ["DOMException", "structuredClone"]],
] as const)("over the classes of React Native %s", ([, template, globals]) => {
  const lab = createLab();
  let api: Awaited<ReturnType<typeof serveApi>>;
  let device;
  let checks;

  beforeAll(async () => {
    const shared = ["job", "samples.mjs", "plugins.ts", "react-native"];
    const { folder } = await install(...shared, template);
    await writeFile(join(folder, "environment.ts"), recipe("react-native.md", "// environment.ts"));
    api = await serveApi(undefined, lab.routes);
    device = createRequire(`${folder}/`)("./device.mjs").startDevice(api.url);
    checks = device.load("./checks.js");
  });
  afterAll(() => api?.close());
  afterEach(() => expect(device.log.splice(0)).toEqual([]));

  const run = async (name: string, ...values: unknown[]) =>
    JSON.parse(JSON.stringify(await checks[name](api.url, ...values)));

  it("has no web globals but React Native's", async () => {
    expect(await run("globals")).toEqual(globals);
  });

  it("runs the main job", async () => expectMainJobOutcome(await run("mainJob"), api.requests));

  describe.for([
    ["fetch", false],
    ["xhrTransport", true],
  ])("through %s", ([, isXhr]) => {
    it.each([
      ["FormData", multipart],
      ["form()", multipart],
      ["URLSearchParams", urlencoded],
      ["urlencoded()", urlencoded],
      ["Blob", csv],
      ["File", csv],
      ["text", { type: "text/plain", body: "Zoë" }],
      ["bytes", { type: "application/octet-stream", body: digestOfSample(1000) }],
    ])("uploads %s", async (kind, received) => {
      expect(await run("upload", kind, isXhr)).toEqual(received);
    });

    it("reads past the system's HTTP cache, at the same URL, when that may be wrong", async () => {
      const hit = (count: number) => `${count} /kept/${isXhr}`;
      const expected = { first: hit(1), again: hit(1), invalidated: hit(2), otherUser: hit(3) };
      expect(await run("pastNativeCache", isXhr)).toEqual(expected);
    });

    it("times out and aborts", async () => {
      expect(await run("cancelling", isXhr)).toEqual({
        timeout: "timeout",
        deadline: "timeout",
        signal: "aborted",
        abortedBefore: "aborted",
        reset: "aborted",
      });
    });
  });

  it("reports an upload's progress", async () => {
    const done = { direction: "upload", loaded: 1000, total: 1000 };
    expect(await run("uploadProgress")).toContainEqual(expect.objectContaining(done));
  });

  it.each([
    ["tells two forms apart", "differentForms", [["title=a"], ["title=b"]]],
    ["tells two functions apart", "differentFunctions", ["paid", "cancelled"]],
    ["reads text and bytes", "downloads", { text: "Zoë 🍵", blob: 3, bytes: [0, 200, 255] }],
    ["takes URLSearchParams as a query", "searchParams", [["a b"], "cursor=a", "cursor=b"]],
    ["follows a Link header", "linkedPages", [["first"], ["YQ=="]]],
    ["tells a function why it was aborted", "reasonOfTimeout", "TimeoutError"],
    ["runs and aborts a limiter's tasks", "limiter", ["ran", "AbortError", "AbortError"]],
    ["takes a lock, and aborts a wait for it", "lock", ["ran", "AbortError", "AbortError"]],
    ["keeps to rate limits", "rateLimit", { atOnce: [1, 1, 1], repeated: 2, guarded: 2 }],
    ["memoizes and throttles", "wrappers", [1, 1, "ran", "dropped"]],
    ["schedules a job with stored data", "scheduler", { given: [], seen: [0, 1] }],
    ["revalidates with an ETag", "revalidation", [1, 1]],
    ["gives up on a refresh that hangs", "refreshTimeout", [401, "TimeoutError"]],
    ["keeps data from one launch to the next", "persistence", [1, 1]],
    ["hydrates as fresh", "hydration", 1],
    ["says what an event stream needs", "eventStream", expect.stringContaining("expo/fetch")],
  ])("%s", async (_, name, expected) => expect(await run(name)).toEqual(expected));

  it.each(["plain", "http"])("runs every plugin, with the %s cache", async (cache) => {
    expect(await run("allPlugins", cache)).toEqual({
      refreshed: "Bearer new",
      loaded: "empty",
      meanwhile: "guessed",
      refetched: "written",
    });
  });

  it("gives the token to forks on the same origin only", async () => {
    const forks = {
      "https://API.example.com:443/v2/at:8080": true,
      "https://api.example.com:8443": false,
      "https://api.example.com@other.example.com": false,
      "https://other.example.com/@api.example.com": false,
    };
    const trusted = await run("trustedForks", "https://api.example.com/v1", Object.keys(forks));
    expect(trusted).toEqual(Object.values(forks));
    expect(await run("trustedForks", "http://[::1]:1", ["http://[::2]:1"])).toEqual([false]);
  });

  it("traces a call without its secrets", async () => {
    const url = `${api.url}/lab/text?name=Zo%C3%AB&token=REDACTED`;
    expect(await run("tracing")).toEqual(["Zoë 🍵", "127.0.0.1", url]);
  });

  it("renders hooks that read, suspend and write", async () => {
    expect(await run("hooks")).toEqual([
      ["empty", "Zoë 🍵"],
      ["written", "Zoë 🍵"],
    ]);
  });

  it("follows AppState and NetInfo by the manual's recipe", async () => {
    const { environment } = device.load("./environment.ts");
    expect(await run("focusAndConnectivity", environment, device)).toEqual({
      background: 0,
      foreground: 1,
      offline: 0,
      online: 1,
      stillOnline: 0,
      pollsInBackground: 0,
      pollsOffline: 0,
    });
  });
});
