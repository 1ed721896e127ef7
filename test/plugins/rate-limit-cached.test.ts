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

test("a relative base works on a page that has no address", async () => {
  vi.stubGlobal("document", { baseURI: "about:blank" });
  const { api } = setUp([rateLimitPlugin()], { answer: () => "answer" });
  expect((await api("orders").GET()).data).toBe("answer");
});
