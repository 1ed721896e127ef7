import { rateLimitPlugin } from "headgate/plugins";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { elapse, json, setUp } from "../support/api";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void (vi.useRealTimers(), vi.unstubAllGlobals()));

const ago = (seconds) => new Date(Date.now() - seconds * 1000).toUTCString();

test.each([
  ["a new response", 0, 0, "max-age=600", true],
  ["one that a cache kept from an earlier visit", 0, 300, "max-age=600", false],
  ["one that no cache may keep, whatever its date", 0, 300, "no-store", true],
  ["a new response from a server whose clock is behind", 300, 300, "max-age=600", true],
])("the spent quota of %s", async (_, lag, age, control, isHeld) => {
  const spent = { "ratelimit-remaining": "0", "ratelimit-reset": "30", "cache-control": control };
  const answer = ({ path }) =>
    json(1, { headers: path === "spent" ? { ...spent, date: ago(age) } : { date: ago(lag) } });
  const { api, sent } = setUp([rateLimitPlugin()], { answer });
  await api("first").GET();
  await api("spent").GET();
  void api("next").GET();
  await elapse(5000);
  expect(sent).toHaveLength(isHeld ? 2 : 3);
});

test.each([
  ["a clock 3 s behind", 3, true],
  ["a clock an hour behind", 3600, true],
  ["a quota that would be over, if it is from the cache", 45, false],
])("a browser's first response, with %s", async (_, age, isHeld) => {
  vi.stubGlobal("document", {});
  const spent = { "ratelimit-remaining": "0", "ratelimit-reset": "30" };
  const headers = { ...spent, "cache-control": "private, max-age=60", date: ago(age) };
  const { api, sent } = setUp([rateLimitPlugin()], { answer: () => json(1, { headers }) });
  await api("spent").GET();
  void api("next").GET();
  await elapse(5000);
  expect(sent).toHaveLength(isHeld ? 1 : 2);
});

test("a refusal is believed however often it comes", async () => {
  const headers = { "retry-after": "10", expires: "0" };
  const answer = () => json(1, { status: 429, headers });
  const { api, sent } = setUp([rateLimitPlugin()], { answer });
  const read = () => api("orders").GET();
  void read().then(read).then(read);
  await elapse(60_000);
  expect(sent.map(({ time }) => time - sent[0].time)).toEqual([0, 10_000, 20_000]);
});

test("a relative base works on a page that has no address", async () => {
  vi.stubGlobal("document", { baseURI: "about:blank" });
  const { api } = setUp([rateLimitPlugin()], { answer: () => "answer" });
  expect((await api("orders").GET()).data).toBe("answer");
});

test("on a server, a quota that is the same twice is believed twice", async () => {
  const headers = {
    "ratelimit-remaining": "0",
    "ratelimit-reset": "1",
    "cache-control": "max-age=60",
  };
  const { api, sent } = setUp([rateLimitPlugin()], { answer: () => json(1, { headers }) });
  const read = () => api("orders").GET();
  void read().then(read).then(read);
  await elapse(10_000);
  expect(sent.map(({ time }) => time - sent[0].time)).toEqual([0, 1000, 2000]);
});
