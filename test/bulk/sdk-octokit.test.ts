import { Octokit } from "@octokit/rest";
import { guardFetch, LimiterError } from "headgate/flow";
import { describe, it, vi, type TestContext } from "vitest";
import { fixedWindow } from "./meters.mjs";
import { range, startApi, type Answer, type Arrival, type Handler } from "./sdk-server";

const repo = { owner: "acme", repo: "app" };
const HOUR = 3_600_000;

async function setUp(context: TestContext, handle: Handler) {
  const api = await startApi(context, handle);
  const octokit = new Octokit({
    auth: "token-a",
    baseUrl: api.url,
    request: { fetch: guardFetch({ retry: true }) },
    // It would print every failed request.
    log: { debug() {}, info() {}, warn() {}, error() {} },
  });
  const getIssue = async (number: number) =>
    (await octokit.issues.get({ ...repo, issue_number: number })).data.number;
  const search = async (q: string, signal?: AbortSignal) =>
    (await octokit.search.repos({ q, request: { signal } })).data.items[0]!.name;
  return { ...api, octokit, getIssue, search };
}

const isSearch = ({ url }: Arrival) => url.pathname.startsWith("/search/");

const find = (arrival: Arrival): Answer => ({
  body: isSearch(arrival)
    ? { items: [{ name: arrival.url.searchParams.get("q") }] }
    : { number: Number(arrival.url.pathname.split("/").at(-1)) },
});

type Quota = [size: number, milliseconds: number];

/** The primary limits, with a window for each resource. */
function withQuotas(
  { core = [5000, HOUR], search = [30, 60_000] }: { core?: Quota; search?: Quota },
  answer = find,
): Handler {
  const meters = { core: fixedWindow(...core), search: fixedWindow(...search) };
  return (arrival) => {
    const resource = isSearch(arrival) ? "search" : "core";
    const meter = meters[resource];
    const { headers, ...rest }: Answer = meter.take()
      ? { status: 403, body: { message: "API rate limit exceeded for user ID 1." } }
      : answer(arrival);
    const quota = {
      "x-ratelimit-limit": meter.size,
      "x-ratelimit-remaining": meter.size - meter.used,
      "x-ratelimit-used": meter.used,
      "x-ratelimit-reset": Math.ceil(meter.resetAt / 1000),
      "x-ratelimit-resource": resource,
    };
    return { ...rest, headers: { ...quota, ...headers } };
  };
}

describe.concurrent("@octokit/rest behind guardFetch", () => {
  it("finishes core and search calls together, with none refused", async (context) => {
    const { expect } = context;
    const { getIssue, search, statuses } = await setUp(context, withQuotas({ search: [10, 1000] }));
    const [names, numbers] = await Promise.all([
      Promise.all(range(25).map((id) => search(`q${id}`))),
      Promise.all(range(60).map(getIssue)),
    ]);
    expect(names).toEqual(range(25).map((id) => `q${id}`));
    expect(numbers).toEqual(range(60));
    expect(statuses()).toEqual(Array(85).fill(200));
  });

  it("lets core calls pass searches that wait for their quota", async (context) => {
    const { expect } = context;
    const { getIssue, search, arrivals } = await setUp(
      context,
      withQuotas({ search: [3, 50_000] }),
    );
    const controller = new AbortController();
    await search("first");
    const searches = Promise.allSettled(range(20).map((id) => search(`q${id}`, controller.signal)));
    await vi.waitUntil(() => arrivals.length === 3, 10_000);
    expect(await Promise.all(range(40).map(getIssue))).toEqual(range(40));
    controller.abort();
    const errors = (await searches).slice(2).map((result) => "reason" in result && result.reason);
    expect(errors.map(({ name }) => name)).toEqual(Array(18).fill("AbortError"));
    expect(arrivals.filter(isSearch)).toHaveLength(3);
  });

  it("gives retryAt as the cause, once the hour's quota is spent", async (context) => {
    const { expect } = context;
    const { getIssue, search, arrivals, statuses } = await setUp(
      context,
      withQuotas({ core: [1, HOUR] }),
    );
    await getIssue(1);
    const error = await getIssue(2).catch((error) => error);
    // Octokit calls every rejection of fetch a 500.
    expect(error).toMatchObject({ name: "HttpError", status: 500 });
    expect(error.cause).toBeInstanceOf(LimiterError);
    expect(error.cause.reason).toBe("wait-too-long");
    expect((error.cause.retryAt - arrivals[0]!.at) / 60_000).toBeCloseTo(60, 0);
    expect(await search("still")).toBe("still");
    expect(statuses()).toEqual([200, 200]);
  });

  it("waits out a secondary limit, and creates each issue once", async (context) => {
    const { expect } = context;
    const created: string[] = [];
    const meter = fixedWindow(15, 2000);
    const create = ({ body }: Arrival): Answer => {
      const wait = meter.take();
      const message = "You have exceeded a secondary rate limit.";
      if (wait)
        return {
          status: 403,
          headers: { "retry-after": Math.ceil(wait / 1000) },
          body: { message },
        };
      const { title } = JSON.parse(body);
      created.push(title);
      return { status: 201, body: { title } };
    };
    const { octokit, statuses } = await setUp(context, withQuotas({}, create));
    const titles = range(25).map((id) => `Issue ${id}`);
    const results = await Promise.all(
      titles.map((title) => octokit.issues.create({ ...repo, title })),
    );
    expect(results.map(({ data }) => data.title)).toEqual(titles);
    expect(created.toSorted()).toEqual(titles.toSorted());
    // Only the calls that were in flight together can be refused.
    expect(statuses().filter((status) => status === 403).length).toBeLessThanOrEqual(10);
  });

  it("sends nothing until a secondary limit's retry-after is over", async (context) => {
    const { expect } = context;
    const message = "You have exceeded a secondary rate limit.";
    const { getIssue, arrivals, statuses } = await setUp(context, (arrival, index) =>
      index ? find(arrival) : { status: 403, headers: { "retry-after": 2 }, body: { message } },
    );
    expect(await getIssue(7)).toBe(7);
    expect(statuses()).toEqual([403, 200]);
    expect(arrivals[1]!.at - arrivals[0]!.at).toBeGreaterThanOrEqual(1990);
  });

  it("neither repeats a plain 403 nor gives up on other calls", async (context) => {
    const { expect } = context;
    const message = "Resource not accessible by integration";
    const forbid = (arrival: Arrival) =>
      arrival.url.pathname.endsWith("/99") ? find(arrival) : { status: 403, body: { message } };
    const { getIssue, statuses } = await setUp(context, withQuotas({}, forbid));
    const errors = await Promise.all(range(40).map((id) => getIssue(id).catch((error) => error)));
    for (const error of errors) expect(error).toMatchObject({ status: 403, message });
    expect(await getIssue(99)).toBe(99);
    expect(statuses()).toEqual([...Array(40).fill(403), 200]);
  });

  it("paginates across the quota's resets and a refusal", async (context) => {
    const { expect } = context;
    let hasRefused = false;
    function list({ url }: Arrival): Answer {
      const page = Number(url.searchParams.get("page") ?? 1);
      if (page === 3 && !hasRefused) {
        hasRefused = true;
        return { status: 429, headers: { "retry-after": 1 } };
      }
      const link = `<${url.origin}/repositories/1/issues?page=${page + 1}>; rel="next"`;
      const body = range(2).map((index) => ({ number: 2 * (page - 1) + index }));
      return { headers: page < 8 ? { link } : {}, body };
    }
    const { octokit, statuses } = await setUp(context, withQuotas({ core: [4, 1000] }, list));
    const issues = await octokit.paginate(octokit.issues.listForRepo, repo);
    expect(issues.map(({ number }) => number)).toEqual(range(16));
    expect(statuses()).toEqual([200, 200, 429, 200, 200, 200, 200, 200, 200]);
  });
});
