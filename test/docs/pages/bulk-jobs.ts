import type { Hono } from "hono";
import { expect } from "vitest";
import { fixedWindow, tokenBucket } from "../../bulk/meters.mjs";
import type { PageSetup } from "../setup";
import { addItems } from "./rate-limits";

let refusals = 0;

function addGitHub(api: Hono): void {
  const resources = [
    { resource: "search", path: "/search/issues", meter: fixedWindow(30, 60_000) },
    { resource: "core", path: "/repos/acme/app/issues", meter: fixedWindow(5000, 3_600_000) },
  ];
  for (const { resource, path, meter } of resources) {
    api.get(path, ({ json }) => {
      const isRefused = meter.take() > 0;
      if (isRefused) refusals++;
      return json([], isRefused ? 403 : 200, {
        "x-ratelimit-limit": String(meter.size),
        "x-ratelimit-remaining": String(meter.size - meter.used),
        "x-ratelimit-reset": String(Math.ceil(meter.resetAt / 1000)),
        "x-ratelimit-resource": resource,
      });
    });
  }
}

function addLanguageModel(api: Hono): void {
  const tokens = tokenBucket(30_000, 500);
  api.post("/v1/chat/completions", async ({ req, json }) => {
    const { messages, max_completion_tokens: answerTokens } = await req.json();
    const isRefused = tokens.take(messages[0].content.length / 4 + answerTokens) > 0;
    if (isRefused) refusals++;
    return json({ choices: [{ message: { content: "Words." } }] }, isRefused ? 429 : 200, {
      "x-ratelimit-limit-tokens": String(tokens.size),
      "x-ratelimit-remaining-tokens": String(Math.floor(tokens.level)),
      "x-ratelimit-reset-tokens": `${Math.ceil(tokens.waitFor(tokens.size))}ms`,
    });
  });
}

/** Another app has just spent the quota, so the first call is throttled. */
function addShopify(api: Hono): void {
  const points = tokenBucket(1000, 50);
  points.take(1000);
  api.post("/admin/api/2026-01/graphql.json", ({ json }) => {
    const isRefused = points.take(100) > 0;
    if (isRefused) refusals++;
    const currentlyAvailable = Math.floor(points.level);
    const throttleStatus = { maximumAvailable: 1000, currentlyAvailable, restoreRate: 50 };
    const extensions = { cost: { requestedQueryCost: 100, throttleStatus } };
    const errors = [{ message: "Throttled", extensions: { code: "THROTTLED" } }];
    return json(isRefused ? { errors, extensions } : { data: {}, extensions });
  });
}

export default {
  fakeTimers: true,
  origins: ["https://api.github.com", "https://api.openai.com", "https://acme.myshopify.com"],
  routes(api) {
    refusals = 0;
    addGitHub(api);
    addLanguageModel(api);
    addShopify(api);
    addItems(api);
  },
  // Repeats alone would finish these jobs too, so this checks that the quotas were read.
  after({ code }) {
    expect(refusals).toBe(code.includes("THROTTLED") ? 1 : 0);
  },
} satisfies PageSetup;
