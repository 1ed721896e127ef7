import type { Hono } from "hono";
import { expect } from "vitest";
import { tokenBucket } from "../../bulk/meters.mjs";
import type { PageSetup } from "../setup";

let refusals = 0;

/** It takes 20 products, and then refuses all for 10 s. */
function addProducts(api: Hono): void {
  const imported = new Set<string>();
  let closedUntil = 0;
  api.post("/products", async ({ req, json }) => {
    const { name } = await req.json();
    const wait = Math.ceil((closedUntil - Date.now()) / 1000);
    if (wait > 0) return json({}, 429, { "retry-after": String(wait) });
    expect(imported).not.toContain(name);
    imported.add(name);
    if (imported.size % 20 === 0) closedUntil = Date.now() + 10_000;
    return json({ name }, 201);
  });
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
  origins: ["https://api.openai.com", "https://acme.myshopify.com"],
  routes(api) {
    refusals = 0;
    addProducts(api);
    addLanguageModel(api);
    addShopify(api);
  },
  // Repeats alone would finish these jobs too, so this checks that the quotas were read.
  after({ code }) {
    expect(refusals).toBe(code.includes("THROTTLED") ? 1 : 0);
  },
} satisfies PageSetup;
