import fc from "fast-check";
import { fromLink, type HttpError } from "headgate";
import { createLimiter } from "headgate/flow";
import { parseHttpDate } from "headgate/kit";
import { httpCachePlugin } from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { answering, headerText, runs, soup, text } from "./check";

const YEAR = 366 * 86_400_000;

beforeEach(() => {
  vi.useFakeTimers({
    now: Date.UTC(2030, 0),
    toFake: ["Date", "performance", "setTimeout", "clearTimeout"],
  });
});
afterEach(() => void vi.useRealTimers());

/** Milliseconds that a 429 with these headers asks a caller to wait. */
async function waitFor(headers: Record<string, string>) {
  const client = answering(() => new Response(null, { status: 429, headers }));
  const { error } = await client.api("orders").GET();
  expect(error?.kind).toBe("http");
  const { retryAt } = error as HttpError;
  return retryAt === undefined ? undefined : retryAt - Date.now();
}

describe("dates", () => {
  it("come back from all three forms", () => {
    const property = fc.property(fc.integer({ min: 1, max: 2.5e9 }), (seconds) => {
      const date = new Date(seconds * 1000);
      const [weekday, day, month, year, time] = date.toUTCString().split(/,? /);
      const longWeekday = date.toLocaleDateString("en", { weekday: "long", timeZone: "UTC" });
      for (const form of [
        date.toUTCString(),
        `${longWeekday}, ${day}-${month}-${year.slice(2)} ${time} GMT`,
        `${weekday} ${month} ${day.replace(/^0/, " ")} ${time} ${year}`,
      ]) {
        expect(parseHttpDate(form)).toBe(date.getTime());
      }
    });
    fc.assert(property, runs);
  });

  it("are never made of numbers or words without a time", () => {
    const junk = soup(..."-+.,/ 019", "Sun", "Nov", "GMT", "1994");
    fc.assert(
      fc.property(junk, (given) => Number.isNaN(parseHttpDate(given))),
      runs,
    );
  });
});

describe("rate-limit headers", () => {
  it("name the same wait in every family", async () => {
    const seconds = fc.integer({ min: 1, max: 1e6 });
    const skew = fc.integer({ min: -1e6, max: 1e6 });
    const property = fc.asyncProperty(seconds, skew, async (wait, offset) => {
      const serverTime = Date.now() + offset * 1000;
      const end = serverTime + wait * 1000;
      const families: Record<string, string>[] = [
        { "retry-after": `${wait}` },
        { "retry-after": `${wait}.0` },
        { "retry-after": new Date(end).toUTCString() },
        { "ratelimit-remaining": "0", "ratelimit-reset": `${wait}` },
        { ratelimit: `limit=100, remaining=0, reset=${wait}` },
        { ratelimit: `"day";r=9;t=9999999, "burst";r=0;t=${wait}` },
        { "x-ratelimit-remaining": "0", "x-ratelimit-reset": `${end / 1000}` },
        { "x-ratelimit-remaining": "0", "x-ratelimit-reset": `${end}` },
      ];
      for (const family of families) {
        const date = new Date(serverTime).toUTCString();
        expect(await waitFor({ ...family, date })).toBe(wait * 1000);
      }
    });
    await fc.assert(property, { ...runs, numRuns: runs.numRuns / 5 });
  });

  const number = fc.constantFrom("0", "1", "0.001", "-1", "60", "9".repeat(11), "9".repeat(400));
  const item = fc
    .tuple(number, number, number)
    .chain(([first, second, third]) =>
      fc.constantFrom(
        `"a";r=${first};t=${second}`,
        `"a";q=${first};w=${second}`,
        `${first};w=${second}`,
        `${first}/${second}`,
        `limit=${first}, remaining=${second}, reset=${third}`,
      ),
    );
  const names = ["limit", "remaining", "reset"].flatMap((name) => [
    `ratelimit-${name}`,
    `x-ratelimit-${name}`,
  ]);
  const others = ["ratelimit", "ratelimit-policy", "x-shopify-shop-api-call-limit", "retry-after"];
  const anyHeaders = fc.dictionary(
    fc.constantFrom(...names, ...others, "date"),
    fc.oneof(number, item, headerText(...'=;, "-.09rtwq', "remaining", "reset")),
    { minKeys: 2 },
  );

  it("of any content name no wait, or one that ends on a valid date", async () => {
    const property = fc.asyncProperty(anyHeaders, async (headers) => {
      const wait = (await waitFor(headers)) ?? 0;
      expect(new Date(Date.now() + wait).getTime()).toBeGreaterThanOrEqual(Date.now());
    });
    await fc.assert(property, runs);
  });

  it("of any content never close a limiter for good", async () => {
    const status = fc.constantFrom(200, 403, 429, 503);
    const property = fc.asyncProperty(status, anyHeaders, async (status, headers) => {
      const limiter = createLimiter();
      limiter.learn(status, headers);
      await vi.advanceTimersByTimeAsync(YEAR + 60_000);
      const outcome = limiter.run(() => "ran").catch((error) => error.reason);
      await vi.advanceTimersByTimeAsync(60_000);
      expect(await Promise.race([outcome, "still waiting"])).toBe("ran");
    });
    await fc.assert(property, { ...runs, numRuns: runs.numRuns * 5 });
  });
});

describe("Cache-Control", () => {
  function reader(headers: Record<string, string>) {
    const { api } = answering(() => Response.json(1, { headers })).use([httpCachePlugin()]);
    return () => api("orders").GET();
  }

  it("is fresh for max-age less Age, whatever stands around it", async () => {
    const noise = fc.array(fc.constantFrom("public", "", 'a="no-store, max-age=0"', "s-maxage=1"));
    const form = fc.constantFrom("max-age=#", "Max-Age=#", 'max-age="#"');
    const seconds = fc.integer({ min: 1, max: 100 });
    const parts = fc.record({ before: noise, after: noise, form, left: seconds, age: seconds });
    const property = fc.asyncProperty(parts, async ({ before, after, form, left, age }) => {
      const directives = [...before, form.replace("#", `${left + age}`), ...after];
      const read = reader({ "cache-control": directives.join(" , "), age: `${age}` });
      await read();
      await vi.advanceTimersByTimeAsync(left * 1000 - 1);
      expect(await read()).toMatchObject({ source: "cache" });
      await vi.advanceTimersByTimeAsync(2);
      expect(await read()).toMatchObject({ source: "network" });
    });
    await fc.assert(property, runs);
  });

  it("of any content harms no call, and cannot outvote no-store", async () => {
    const junk = headerText(...'=,; "\\-09', "max-age", "no-cache", "stale-if-error");
    const property = fc.asyncProperty(junk, junk, junk, async (control, age, expires) => {
      const read = reader({ "cache-control": control, age, expires });
      expect([(await read()).data, (await read()).data]).toEqual([1, 1]);
      const unkept = reader({ "cache-control": `no-store, max-age=9, ${control}`, age, expires });
      await unkept();
      expect(await unkept()).toMatchObject({ source: "network" });
    });
    await fc.assert(property, runs);
  });
});

describe("Link", () => {
  const next = (link: string) => fromLink("next")({ headers: new Headers({ link }), input: {} });

  it("gives back the query of its relation, among any others", () => {
    const decoy = fc.array(
      fc.constantFrom(
        '</a?page=0>; rel="prev"',
        '</a?x=1,2;rel=next>; rel="last"',
        '</a?page=0>; title="a, </b?page=0>; rel=next"; rel=first',
        '</a?page=0>; title="\\"; rel=next"',
      ),
    );
    const relation = fc.constantFrom("rel=next", 'REL = "Next"', 'title="a;b"; rel="last next"');
    const query = fc.dictionary(text, text);
    const property = fc.property(decoy, decoy, relation, query, (before, after, rel, fields) => {
      const link = `<https://elsewhere.example/a?${new URLSearchParams(Object.entries(fields))}>; ${rel}`;
      expect(next([...before, link, ...after].join(", "))).toEqual({ query: fields });
    });
    fc.assert(property, runs);
  });

  it("of any content gives at most a query", () => {
    const junk = headerText(...'<>;,="\\ ?#%', "<?a=1>", ";rel=next", "next");
    const property = fc.property(junk, (link) => {
      expect(Object.keys(next(link) ?? { query: {} })).toEqual(["query"]);
    });
    fc.assert(property, runs);
  });
});
