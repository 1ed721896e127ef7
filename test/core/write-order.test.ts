import { authPlugin, deduplicationPlugin, rateLimitPlugin, retryPlugin } from "headgate/plugins";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { elapse, json, setUp } from "../support/api";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void (vi.useRealTimers(), vi.restoreAllMocks()));

/** A server that fails the first request. */
function start(plugins = [retryPlugin()], options = {}, status = 503) {
  const answer = (_, index) => json({}, { status: index ? 200 : status });
  const network = setUp(plugins, { answer, ...options });
  return { ...network, bodies: () => network.sent.map(({ body }) => body) };
}

test.each([
  ["PUT", "PUT", false],
  ["PUT", "DELETE", false],
  ["DELETE", "PUT", false],
  ["PATCH", "PATCH", false],
  ["PUT", "POST", true],
  ["POST", "POST", true],
  ["POST", "PUT", true],
])("a failed %s and then a %s: retried is %s", async (first, second, isRetried) => {
  const { api, bodies } = start();
  const earlier = api("note")[first]({ body: "a", retries: 2 });
  await elapse(10);
  await api("note")[second]({ body: "ab" });
  await elapse(5000);
  expect(bodies()).toEqual(isRetried ? ["a", "ab", "a"] : ["a", "ab"]);
  expect(await earlier).toMatchObject(
    isRetried ? { ok: true } : { status: 503, error: { kind: "http" } },
  );
});

test.each([
  ["another path", (api) => api("other").PUT({ body: "b", query: { x: 1, y: 2 } }), true],
  ["another query", (api) => api("note").PUT({ body: "b", query: { x: 2, y: 2 } }), true],
  ["a reordered query", (api) => api("note").PUT({ body: "b", query: { y: 2, x: 1 } }), false],
  [
    "another user",
    (api) => api("note").PUT({ body: "b", query: { x: 1, y: 2 }, headers: { "x-api-key": "b" } }),
    true,
  ],
])("after a write with %s, retried is %s", async (_, write, isRetried) => {
  const { api } = start();
  const earlier = api("note").PUT({ body: "a", query: { x: 1, y: 2 } });
  await elapse(10);
  await write(api);
  await elapse(5000);
  expect((await earlier).ok).toBe(isRetried);
});

test("a retry that waits for the limiter is dropped when a later write goes first", async () => {
  const { api, bodies } = start([retryPlugin({ delay: 10 }), rateLimitPlugin({ interval: 1000 })]);
  const earlier = api("note").PUT({ body: "a" });
  await elapse(500);
  void api("note").PUT({ body: "ab", priority: 1 });
  await elapse(10_000);
  expect([bodies(), (await earlier).status]).toEqual([["a", "ab"], 503]);
});

test("a later write that has not been sent stops nothing", async () => {
  const { api, bodies } = start([retryPlugin({ delay: 10 }), rateLimitPlugin({ interval: 1000 })]);
  void api("note").PUT({ body: "a" });
  await elapse(500);
  void api("note").PUT({ body: "ab" });
  await elapse(10_000);
  expect(bodies()).toEqual(["a", "a", "ab"]);
});

test("a write is not sent again after a token refresh either", async () => {
  vi.spyOn(console, "warn").mockImplementation(() => {});
  let token = "old";
  const { api, sent } = setUp([authPlugin({ token: () => token, refresh: () => (token = "new") })]);
  const earlier = api("note").PUT({ body: "a" });
  void api("note").PUT({ body: "ab" });
  await elapse();
  sent[1].reply({});
  sent[0].reply({}, { status: 401 });
  await elapse(5000);
  expect([sent.length, (await earlier).status, token]).toEqual([2, 401, "new"]);
});

test("a plugin of the user's own cannot send it again", async () => {
  const handle = async (request, next) => {
    const first = await next(request);
    await new Promise((resolve) => setTimeout(resolve, 100));
    return first.ok ? first : next(request);
  };
  const { api, bodies } = start([{ name: "again", setup: () => ({ handle }) }]);
  const earlier = api("note").PUT({ body: "a" });
  void api("note").PUT({ body: "ab" });
  await elapse(1000);
  expect([bodies(), (await earlier).status]).toEqual([["a", "ab"], 503]);
});

test("an equal write does not join one that has been superseded", async () => {
  const { api, sent } = setUp([deduplicationPlugin({ write: "in-flight" })]);
  for (const body of ["on", "off", "on"]) void api("switch").PUT({ body });
  expect(sent.map(({ body }) => body)).toEqual(["on", "off", "on"]);
});

test("a token that differs for every request does not hide a later write", async () => {
  vi.spyOn(console, "warn").mockImplementation(() => {});
  let count = 0;
  const { api, bodies } = start(undefined, { headers: () => ({ authorization: `${count++}` }) });
  void api("note").PUT({ body: "a" });
  await elapse(10);
  void api("note").PUT({ body: "ab" });
  await elapse(5000);
  expect(bodies()).toEqual(["a", "ab"]);
});

test("under one scope, a call's own token does not hide a later write", async () => {
  const { api, bodies } = start(undefined, { scope: "ann" });
  void api("note").PUT({ body: "a", headers: { authorization: "1" } });
  await elapse(10);
  void api("note").PUT({ body: "ab", headers: { authorization: "2" } });
  await elapse(5000);
  expect(bodies()).toEqual(["a", "ab"]);
});

test("a write that is sent again after its own 401 causes no warning", async () => {
  vi.resetModules();
  const { setUp } = await import("../support/api");
  const { authPlugin } = await import("headgate/plugins");
  const warn = vi.spyOn(console, "warn");
  let token = "old";
  const answer = () => json({}, { status: token === "old" ? 401 : 200 });
  const { api } = setUp([authPlugin({ token: () => token, refresh: () => (token = "new") })], {
    answer,
  });
  expect([(await api("notes").POST()).ok, warn.mock.calls]).toEqual([true, []]);
});
