// Imitations of real APIs, from what their makers publish. Each takes a source of chance, and gives
// a job: the `server`, the `calls`, their mean `latency`, and the `ideal` milliseconds that the
// limit alone allows.
import { fixedWindow, slidingWindow, tokenBucket } from "./meters.mjs";

const MINUTE = 60_000;
const seconds = (milliseconds) => String(Math.ceil(milliseconds / 1000));
const list = (length, make) => Array.from({ length }, (_, index) => make(index));
const gets = (count, path = "items") => list(count, (id) => ({ path: `${path}/${id}` }));
const posts = (count, path) => list(count, () => ({ method: "POST", path }));
/** At least 100 calls and at most 2,000. */
const clamp = (count) => Math.round(Math.min(2000, Math.max(100, count)));

/** When the last of `count` calls can end, in windows of `size`, ten at a time. */
function inWindows(count, size, latency, length = MINUTE) {
  const full = Math.ceil(count / size) - 1;
  return full * length + ((count - full * size) * latency) / 10;
}

function github({ pick, between }) {
  const latency = between(80, 400);
  const searchLimit = pick(30, 30, 10, 60);
  const meters = { core: fixedWindow(5000, 60 * MINUTE), search: fixedWindow(searchLimit, MINUTE) };
  const searches = Math.round(searchLimit * between(2.2, 4));
  const others = Math.round(between(100, 900));
  const isMixed = pick(true, false);
  const calls = [
    ...list(searches, (id) => ({ path: "search/issues", rank: isMixed ? id / searches : 0 })),
    ...list(others, (id) => ({ path: `repos/acme/app/issues/${id}`, rank: id / others })),
  ].sort((a, b) => a.rank - b.rank);
  function server({ path }) {
    const resource = path.startsWith("search") ? "search" : "core";
    const meter = meters[resource];
    const isRefused = meter.take() > 0;
    const headers = {
      "x-ratelimit-limit": meter.size,
      "x-ratelimit-remaining": meter.size - meter.used,
      "x-ratelimit-used": meter.used,
      "x-ratelimit-reset": seconds(meter.resetAt),
      "x-ratelimit-resource": resource,
    };
    return isRefused
      ? { status: 403, headers, body: { message: "API rate limit exceeded" } }
      : { headers };
  }
  return { server, calls, latency, ideal: inWindows(searches, searchLimit, latency) };
}

function shopifyRest({ pick, between }) {
  const [size, perSecond] = pick([40, 2], [80, 4], [400, 20]);
  const bucket = tokenBucket(size, perSecond);
  const calls = posts(
    clamp(size + perSecond * between(35, 120)),
    "admin/api/2026-01/products.json",
  );
  function server() {
    const wait = bucket.take();
    const headers = {
      "x-shopify-shop-api-call-limit": `${Math.ceil(size - bucket.level)}/${size}`,
    };
    return wait ? { status: 429, headers: { ...headers, "retry-after": "2.0" } } : { headers };
  }
  return {
    server,
    calls,
    latency: between(60, 400),
    ideal: ((calls.length - size) / perSecond) * 1000,
  };
}

function discord({ pick, between }) {
  const [size, length] = pick([5, 5000], [5, 5000], [10, 10_000], [3, 4000]);
  const latency = between(40, 250);
  const meters = list(8, () => fixedWindow(size, length));
  const overall = fixedWindow(50, 1000);
  const each = Math.round(between(25, 90));
  const isMixed = pick(true, false);
  const calls = list(8 * each, (id) => ({
    method: "POST",
    path: `api/v10/channels/${9000 + (isMixed ? id % 8 : Math.floor(id / each))}/messages`,
  }));
  const refusal = (wait, headers, global) => ({
    status: 429,
    headers: {
      ...headers,
      "retry-after": seconds(wait),
      "x-ratelimit-scope": global ? "global" : "user",
    },
    body: { message: "You are being rate limited.", retry_after: wait / 1000, global },
  });
  function server({ path }) {
    const overallWait = overall.take();
    if (overallWait) return refusal(overallWait, { "x-ratelimit-global": "true" }, true);
    const meter = meters[path.split("/")[3] - 9000];
    const wait = meter.take();
    const headers = {
      "x-ratelimit-limit": size,
      "x-ratelimit-remaining": size - meter.used,
      "x-ratelimit-reset": meter.resetAt / 1000,
      "x-ratelimit-reset-after": (meter.resetAt - Date.now()) / 1000,
      "x-ratelimit-bucket": "abcd1234",
    };
    return wait ? refusal(wait, headers, false) : { headers };
  }
  const windows = Math.ceil(each / size) - 1;
  const last = 8 * (each - windows * size);
  const ideal = windows * length + Math.max((last * latency) / 10, last > 50 ? 1000 : 0);
  return { server, calls, latency, ideal };
}

function toDuration(milliseconds) {
  if (milliseconds < 1000) return `${Math.round(milliseconds)}ms`;
  const minutes = Math.floor(milliseconds / MINUTE);
  return `${minutes ? `${minutes}m` : ""}${Math.round(milliseconds % MINUTE) / 1000}s`;
}

/** Buckets that refill in a minute. `costs` has each call's amount of each unit. */
function languageModel(limits, costs, latency, headersOf, refusalOf) {
  const buckets = Object.entries(limits).map(([unit, size]) => [
    unit,
    tokenBucket(size, size / 60),
  ]);
  function server({ call }) {
    const wait = Math.max(...buckets.map(([unit, bucket]) => bucket.waitFor(costs[call][unit])));
    if (!wait) for (const [unit, bucket] of buckets) bucket.spend(costs[call][unit]);
    const headers = Object.assign({}, ...buckets.map(([unit, bucket]) => headersOf(unit, bucket)));
    return wait ? { status: 429, headers: { ...headers, ...refusalOf(wait) } } : { headers };
  }
  const timeFor = ([unit, size]) =>
    (costs.reduce((sum, cost) => sum + cost[unit], 0) / size - 1) * MINUTE;
  const ideal = Math.max(...Object.entries(limits).map(timeFor));
  return { server, calls: posts(costs.length, "v1/messages"), latency, ideal };
}

function openai({ pick, between }) {
  const [requests, tokens] = pick([500, 30_000], [500, 90_000], [60, 150_000], [500, 200_000]);
  const [mean, spread] = [between(300, 1500), pick(0, 0.3, 0.9)];
  const count = clamp(Math.min(requests, tokens / mean) * between(2, 4));
  const costs = list(count, () => ({
    requests: 1,
    tokens: Math.round(mean * between(1 - spread, 1 + spread)),
  }));
  const headersOf = (unit, bucket) => ({
    [`x-ratelimit-limit-${unit}`]: bucket.size,
    [`x-ratelimit-remaining-${unit}`]: Math.floor(bucket.level),
    [`x-ratelimit-reset-${unit}`]: toDuration(bucket.waitFor(bucket.size)),
  });
  const namesWait = pick(true, false);
  const refusalOf = (wait) => (namesWait ? { "retry-after-ms": Math.ceil(wait) } : {});
  return languageModel({ requests, tokens }, costs, between(300, 2500), headersOf, refusalOf);
}

function anthropic({ pick, between }) {
  const [requests, input, output] = pick(
    [50, 30_000, 8000],
    [50, 50_000, 10_000],
    [1000, 80_000, 16_000],
  );
  const [meanIn, meanOut, spread] = [between(300, 2000), between(80, 400), pick(0, 0.3, 0.9)];
  const count = clamp(Math.min(requests, input / meanIn, output / meanOut) * between(2, 4));
  const costs = list(count, () => {
    const [read, written] = [meanIn, meanOut].map((mean) => mean * between(1 - spread, 1 + spread));
    return { requests: 1, tokens: read + written, "input-tokens": read, "output-tokens": written };
  });
  const headersOf = (unit, { size, level, waitFor }) => ({
    [`anthropic-ratelimit-${unit}-limit`]: size,
    [`anthropic-ratelimit-${unit}-remaining`]:
      unit === "requests" ? Math.floor(level) : Math.round(level / 1000) * 1000,
    [`anthropic-ratelimit-${unit}-reset`]: new Date(seconds(Date.now() + waitFor(size)) * 1000)
      .toISOString()
      .replace(".000", ""),
  });
  const limits = {
    requests,
    tokens: input + output,
    "input-tokens": input,
    "output-tokens": output,
  };
  const refusalOf = (wait) => ({ "retry-after": seconds(wait) });
  return languageModel(limits, costs, between(300, 2500), headersOf, refusalOf);
}

/** The same as the manual's recipe. */
export function learnShopify({ data }) {
  const cost = data?.extensions?.cost;
  if (!cost) return undefined;
  const { maximumAvailable, currentlyAvailable, restoreRate } = cost.throttleStatus;
  const quota = { limit: maximumAvailable, remaining: currentlyAvailable };
  return {
    rateLimited: data.errors?.some((error) => error.extensions?.code === "THROTTLED"),
    cost: { points: cost.requestedQueryCost },
    quotas: [{ unit: "points", ...quota, refillPerSecond: restoreRate }],
  };
}

function shopifyGraphql({ pick, between }) {
  const [size, restoreRate] = pick([1000, 50], [2000, 100], [10_000, 500]);
  const requested = Math.round(between(20, 250));
  const actual = Math.round(requested * pick(1, 0.6, 0.25));
  const bucket = tokenBucket(size, restoreRate);
  const calls = posts(clamp((size + restoreRate * between(50, 150)) / actual), "graphql.json");
  const throttleStatus = { maximumAvailable: size, restoreRate };
  const measure = () => (throttleStatus.currentlyAvailable = Math.floor(bucket.level));
  function server() {
    const isRefused = bucket.take(requested) > 0;
    const cost = {
      requestedQueryCost: requested,
      actualQueryCost: isRefused ? null : actual,
      throttleStatus: { ...throttleStatus, currentlyAvailable: measure() },
    };
    const errors = [{ message: "Throttled", extensions: { code: "THROTTLED" } }];
    if (isRefused) return { isRefused, body: { errors, extensions: { cost } } };
    function onDone() {
      bucket.spend(actual - requested);
      cost.throttleStatus.currentlyAvailable = measure();
    }
    return { body: { data: {}, extensions: { cost } }, onDone };
  }
  const ideal = ((calls.length * actual + requested - actual - size) / restoreRate) * 1000;
  return { server, calls, latency: between(80, 500), ideal, learn: learnShopify };
}

const githubSecondary =
  (namesWait) =>
  ({ pick, between }) => {
    const size = pick(80, 80, 180, 300, 900);
    const latency = between(80, 300);
    const meter = pick(fixedWindow, slidingWindow)(size, MINUTE);
    const isExact = namesWait && pick(true, false);
    const count = clamp(size * between(2.1, 5));
    let [bannedUntil, used] = [0, 0];
    function server() {
      const wait = Date.now() < bannedUntil ? bannedUntil - Date.now() : meter.take();
      const headers = {
        "x-ratelimit-limit": 5000,
        "x-ratelimit-remaining": 5000 - (wait ? used : ++used),
        "x-ratelimit-reset": seconds(Date.now() + 50 * MINUTE),
        "x-ratelimit-resource": "core",
      };
      if (!wait) return { headers };
      if (!isExact && Date.now() >= bannedUntil) bannedUntil = Date.now() + MINUTE;
      if (namesWait) headers["retry-after"] = isExact ? seconds(wait) : "60";
      return {
        status: 403,
        headers,
        body: { message: "You have exceeded a secondary rate limit." },
      };
    }
    const calls = posts(count, "repos/acme/app/issues");
    return { server, calls, latency, ideal: inWindows(count, size, latency) };
  };

function slack({ pick, between }) {
  const size = pick(20, 50, 100);
  const latency = between(60, 400);
  const kind = pick("fixed", "aligned", "sliding", "bucket");
  const burst = pick(size, size / 5);
  const meter = {
    fixed: () => fixedWindow(size, MINUTE),
    aligned: () => fixedWindow(size, MINUTE, true),
    sliding: () => slidingWindow(size, MINUTE),
    bucket: () => tokenBucket(burst, size / 60),
  }[kind]();
  const calls = posts(clamp(size * between(3, 8)), "api/conversations.history");
  function server() {
    const wait = meter.take();
    return wait ? { status: 429, headers: { "retry-after": seconds(wait) } } : {};
  }
  const headStart = kind === "aligned" ? Date.now() % MINUTE : 0;
  const ideal =
    kind === "bucket"
      ? ((calls.length - burst) / size) * MINUTE
      : inWindows(calls.length, size, latency) - headStart;
  return { server, calls, latency, ideal };
}

function stripe({ pick, between }) {
  const perSecond = pick(10, 25, 25, 50);
  const meter = pick(
    () => tokenBucket(perSecond, perSecond),
    () => fixedWindow(perSecond, 1000, true),
    () => slidingWindow(perSecond, 1000),
  )();
  const calls = posts(clamp(perSecond * between(32, 70)), "v1/customers");
  const server = () => (meter.take() ? { status: 429 } : {});
  const latency = between(40, 8000 / perSecond);
  return { server, calls, latency, ideal: (calls.length / perSecond - 1) * 1000 };
}

const nginx =
  (status) =>
  ({ pick, between }) => {
    const [perSecond, burst] = [pick(2, 5, 10, 20, 50), pick(0, 2, 5, 10, 20)];
    const bucket = tokenBucket(burst + 1, perSecond);
    const calls = gets(clamp(burst + perSecond * between(32, 70)));
    const server = () => (bucket.take() ? { status } : {});
    const latency = between(10, Math.min(400, 4000 / perSecond));
    return { server, calls, latency, ideal: ((calls.length - burst) / perSecond) * 1000 };
  };

/** A server that takes `limit()` calls at once. */
function capped(limit, status, headers) {
  let running = 0;
  return () => {
    if (running >= limit()) return { status, headers };
    running++;
    return { onDone: () => running-- };
  };
}

function concurrencyCap({ pick, between }) {
  const [limit, latency] = [pick(3, 4), between(80, 1500)];
  const calls = gets(clamp((between(32_000, 80_000) * limit) / latency));
  const server = capped(() => limit, ...pick([429], [503], [429, { "retry-after": "1" }]));
  return { server, calls, latency, ideal: (calls.length * latency) / limit };
}

function changingLimit({ pick, between }) {
  const phase = between(15_000, 45_000);
  const last = pick(1, 2);
  const beganAt = Date.now();
  const factor = () => [1, 0.5][Math.floor((Date.now() - beganAt) / phase)] ?? last;
  const kind = pick("bucket", "bucket", "window", "cap");
  const latency = kind === "cap" ? between(200, 800) : between(30, 200);
  const perSecond = kind === "cap" ? 4000 / latency : pick(6, 10, 20);
  const count = clamp((perSecond * phase * (1.5 + last * between(0.7, 1.5))) / 1000);
  const ideal = 2 * phase + ((count / perSecond) * 1000 - 1.5 * phase) / last;
  const job = { calls: gets(count), latency, ideal };
  if (kind === "cap") return { ...job, server: capped(() => 4 * factor(), 429) };
  const meter =
    kind === "window"
      ? fixedWindow(perSecond, 1000)
      : tokenBucket(pick(2, 5, perSecond), perSecond);
  const headers = pick({}, {}, { "retry-after": "1" });
  function server() {
    meter[kind === "window" ? "size" : "perSecond"] = perSecond * factor();
    return meter.take() ? { status: 429, headers } : {};
  }
  return { ...job, server };
}

/** The most that may be refused, as a share of the calls, and the most time, in ideal times. */
const ANNOUNCED = { refused: 0.03, time: 1.15 };
const UNANNOUNCED = { refused: 0.15, time: 1.4 };

export const SITUATIONS = [
  ["GitHub, core and search", github, ANNOUNCED],
  ["Shopify REST", shopifyRest, ANNOUNCED],
  ["Discord, 8 channels", discord, ANNOUNCED],
  ["OpenAI", openai, ANNOUNCED],
  ["Anthropic", anthropic, ANNOUNCED],
  ["Shopify GraphQL, with learn", shopifyGraphql, ANNOUNCED],
  ["GitHub secondary, with a wait", githubSecondary(true), UNANNOUNCED],
  ["GitHub secondary, no wait", githubSecondary(false), UNANNOUNCED],
  ["Slack", slack, UNANNOUNCED],
  ["Stripe", stripe, UNANNOUNCED],
  ["nginx, 429", nginx(429), UNANNOUNCED],
  ["nginx, 503", nginx(503), UNANNOUNCED],
  ["3 or 4 at once", concurrencyCap, UNANNOUNCED],
  ["Halves, then doubles", changingLimit, UNANNOUNCED],
].map(([name, create, aims]) => ({ name, create, aims }));
