import type { Plugin } from "headgate";
import { memoryBackend } from "headgate/backends";
import { otelPlugin } from "headgate/otel";
import * as plugins from "headgate/plugins";
import { CACHE_PRIORITY, cachePlugin, RETRY_PRIORITY, retryPlugin } from "headgate/plugins";
import { describe, expect, it } from "vitest";
import { json, setUp } from "../support/api";

/** A user's plugin that records the status and source of each result that passes its `handle`. */
function recorder(priority: number) {
  const seen: string[] = [];
  const plugin: Plugin = {
    name: `recorder ${priority}`,
    priority,
    setup: () => ({
      async handle(request, next) {
        const result = await next(request);
        seen.push(result.ok ? `${result.status} ${result.source}` : `${result.status}`);
        return result;
      },
    }),
  };
  return { plugin, seen };
}

describe("a user's plugin", () => {
  it("sees a cache hit at CACHE_PRIORITY - 1, and not at CACHE_PRIORITY + 1", async () => {
    const outside = recorder(CACHE_PRIORITY - 1);
    const inside = recorder(CACHE_PRIORITY + 1);
    const { api } = setUp([inside.plugin, cachePlugin({ staleTime: 60_000 }), outside.plugin], {
      answer: () => "ok",
    });
    await api("orders").GET();
    await api("orders").GET();
    expect(outside.seen).toEqual(["200 network", "200 cache"]);
    expect(inside.seen).toEqual(["200 network"]);
  });

  it("sees each retry at RETRY_PRIORITY + 1, and only the outcome at RETRY_PRIORITY - 1", async () => {
    const outside = recorder(RETRY_PRIORITY - 1);
    const inside = recorder(RETRY_PRIORITY + 1);
    const { api } = setUp([inside.plugin, retryPlugin({ delay: 0 }), outside.plugin], {
      answer: (_, index) => (index < 2 ? json("down", { status: 503 }) : "ok"),
    });
    await api("orders").GET();
    expect(outside.seen).toEqual(["200 network"]);
    expect(inside.seen).toEqual(["503", "503", "200 network"]);
  });
});

describe("the built-in plugins", () => {
  const backend = memoryBackend();
  /** From the outermost to the innermost. */
  const pluginsByConstant = {
    OTEL_PRIORITY: [otelPlugin()],
    ENTITIES_PRIORITY: [plugins.entitiesPlugin({})],
    OPTIMISTIC_PRIORITY: [plugins.optimisticPlugin()],
    INVALIDATION_PRIORITY: [plugins.invalidationPlugin()],
    VALIDATE_PRIORITY: [plugins.validatePlugin()],
    OUTBOX_PRIORITY: [plugins.outboxPlugin({ backend, routes: {} })],
    HTTP_CACHE_PRIORITY: [plugins.httpCachePlugin()],
    CACHE_PRIORITY: [plugins.cachePlugin()],
    REFETCH_PRIORITY: [plugins.pollingPlugin(), plugins.refetchPlugin(), plugins.debouncePlugin()],
    PREFETCH_PRIORITY: [plugins.prefetchPlugin()],
    SERIAL_PRIORITY: [plugins.serialPlugin()],
    DEDUPLICATION_PRIORITY: [plugins.deduplicationPlugin()],
    PERSIST_PRIORITY: [plugins.persistPlugin({ backend })],
    SYNC_PRIORITY: [plugins.syncPlugin({ backend })],
    BATCH_PRIORITY: [plugins.batchPlugin({})],
    AUTH_PRIORITY: [plugins.authPlugin({ token: () => "token", refresh: async () => true })],
    RETRY_PRIORITY: [plugins.retryPlugin()],
    THROTTLE_PRIORITY: [plugins.throttlePlugin()],
    RATE_LIMIT_PRIORITY: [plugins.rateLimitPlugin()],
    ADAPTIVE_PRIORITY: [plugins.adaptivePlugin()],
  };
  const constants = Object.keys(pluginsByConstant) as (keyof typeof pluginsByConstant)[];

  it.each(constants)("use %s", (constant) => {
    for (const plugin of pluginsByConstant[constant]) {
      expect(plugin.priority, plugin.name).toBe(plugins[constant]);
    }
  });

  it("account for every exported constant, in order", () => {
    const exported = Object.keys(plugins).filter((name) => name.endsWith("_PRIORITY"));
    const ordered = (exported as typeof constants).sort((a, b) => plugins[a] - plugins[b]);
    expect(ordered).toEqual(constants);
  });
});
