// The clients of the bulk benchmarks. The peers are set up as well as they can be by someone who
// knows how each server refuses, but not its limit.
import Bottleneck from "bottleneck";
import PQueue from "p-queue";
import pRetry from "p-retry";
import { ORIGIN, withFetch, withPlugins } from "../../bulk/job.mjs";
import { load } from "./harness.mjs";

const { Headgate } = await load(".");
const { guardFetch } = await load("./flow");
const { adaptivePlugin, rateLimitPlugin, retryPlugin } = await load("./plugins");

/** Headgate's default ceiling. */
const CONCURRENCY = 10;
/**
 * p-retry's defaults, with jitter and a cap. It is added to any wait that the server names, since
 * ten calls that return together are refused up to four times as often.
 */
const BACKOFF = { minTimeout: 1000, factor: 2, maxTimeout: 30_000, randomize: true };

class Refusal extends Error {
  /** @param wait The milliseconds that the response asks for, if it does. */
  constructor(wait) {
    super("The server refused the call.");
    this.wait = wait;
  }
}

/** The wait that a refusal names, in any of the forms that the servers use. */
function waitOf(headers, body) {
  if (headers.has("retry-after-ms")) return Number(headers.get("retry-after-ms"));
  if (body.retry_after) return body.retry_after * 1000;
  if (headers.has("retry-after")) return headers.get("retry-after") * 1000;
  if (headers.get("x-ratelimit-remaining") === "0")
    return Math.max(0, headers.get("x-ratelimit-reset") * 1000 - Date.now());
  if (/secondary rate limit/.test(body.message)) return 60_000;
  const cost = body.extensions?.cost;
  if (!cost) return undefined;
  const { currentlyAvailable, restoreRate } = cost.throttleStatus;
  return ((cost.requestedQueryCost - currentlyAvailable) / restoreRate) * 1000;
}

/** Resolves to whether the call succeeded, or throws a `Refusal`. */
async function attempt(fetch, { method, path, call }) {
  const response = await fetch(`${ORIGIN}/${path}?call=${call}`, { method });
  // nginx refuses with HTML.
  const body = await response.json().catch(() => ({}));
  const isThrottled = body.errors?.some((error) => error.extensions?.code === "THROTTLED");
  if (isThrottled || [403, 429, 503].includes(response.status))
    throw new Refusal(waitOf(response.headers, body));
  return response.ok;
}

// In both peers a call keeps its slot while it waits, so that refusals slow the whole queue.
function withPQueue(fetch) {
  const queue = new PQueue({ concurrency: CONCURRENCY });
  const options = {
    ...BACKOFF,
    retries: Infinity,
    shouldRetry: ({ error }) => error instanceof Refusal,
    onFailedAttempt: ({ error }) =>
      error.wait && new Promise((resolve) => setTimeout(resolve, error.wait)),
  };
  return (call) => queue.add(() => pRetry(() => attempt(fetch, call), options)).catch(() => false);
}

function withBottleneck(fetch) {
  const limiter = new Bottleneck({ maxConcurrent: CONCURRENCY });
  const { minTimeout, factor, maxTimeout } = BACKOFF;
  limiter.on("failed", (error, { retryCount }) => {
    if (!(error instanceof Refusal)) return undefined;
    const backoff = Math.min((1 + Math.random()) * minTimeout * factor ** retryCount, maxTimeout);
    return Math.ceil((error.wait ?? 0) + backoff);
  });
  return (call) => limiter.schedule(() => attempt(fetch, call)).catch(() => false);
}

export const CLIENTS = [
  {
    name: "Plugins",
    create: withPlugins(Headgate, ({ learn }) => [
      rateLimitPlugin({ learn }),
      retryPlugin(),
      adaptivePlugin(),
    ]),
  },
  {
    name: "`guardFetch`",
    create: withFetch((fetch, { learn }) => guardFetch({ fetch, retry: true, limiter: { learn } })),
  },
  { name: "p-queue, p-retry", create: withPQueue, isPeer: true },
  { name: "bottleneck", create: withBottleneck, isPeer: true },
];
