import type { Plugin } from "../../pipeline/plugin";
import type { InstalledPlugin } from "../../pipeline/run";
import { typeOf } from "../../platform/objects";
import { warnOnce } from "../../platform/warn";

/** By name and priority, since an app's own plugin may well be called "auth" too. */
const BUILT_IN: Readonly<Record<string, string>> = {
  "adaptive 120": "adaptivePlugin",
  "auth 20": "authPlugin",
  "batch 10": "batchPlugin",
  "cache -40": "cachePlugin",
  "cache -41": "httpCachePlugin",
  "debounce -35": "debouncePlugin",
  "deduplication -20": "deduplicationPlugin",
  "entities -65": "entitiesPlugin",
  "invalidation -50": "invalidationPlugin",
  "optimistic -60": "optimisticPlugin",
  "otel -1000": "otelPlugin",
  "outbox -44": "outboxPlugin",
  "persist -10": "persistPlugin",
  "polling -35": "pollingPlugin",
  "prefetch -30": "prefetchPlugin",
  "rateLimit 110": "rateLimitPlugin",
  "refetch -35": "refetchPlugin",
  "retry 40": "retryPlugin",
  "serial -25": "serialPlugin",
  "sync -9": "syncPlugin",
  "throttle 100": "throttlePlugin",
  "validate -45": "validatePlugin",
};

/** A second one of these undoes the settings of the first, or multiplies its requests. */
const SINGLE = ["cachePlugin", "httpCachePlugin", "invalidationPlugin", "retryPlugin"];

const scopedPlugins = /* @__PURE__ */ new WeakSet<object>();

/** The function that made `plugin`, or `undefined` if it is a third party's. */
export function factoryOf({ name, priority }: Omit<Plugin<string>, "setup">): string | undefined {
  return BUILT_IN[`${name} ${priority}`];
}

/** Notes that `plugin` applies to some calls only, so that another of its kind may have the rest. */
export function markScoped(plugin: object): void {
  try {
    if (process.env.NODE_ENV !== "production") scopedPlugins.add(plugin);
  } catch {
    // There is no `process`.
  }
}

/** Warns of built-in plugins that do the same job for the same calls. */
export function reportDuplicates(plugins: readonly Plugin<string>[]): void {
  const factories = plugins.filter((plugin) => !scopedPlugins.has(plugin)).map(factoryOf);
  if (factories.includes("cachePlugin") && factories.includes("httpCachePlugin")) {
    warnOnce(
      "cachePlugin() and httpCachePlugin() are both installed, and the longer stale time wins. " +
        "Keep one. recommendedPlugins() holds cachePlugin().",
    );
  }
  for (const factory of SINGLE) {
    if (factories.indexOf(factory) === factories.lastIndexOf(factory)) continue;
    warnOnce(
      `${factory}() is installed twice, and both act on every call. Keep one, or give each its calls with only(). ` +
        "To configure a plugin of recommendedPlugins(), list them yourself.",
    );
  }
}

/** Warns of hooks whose answer is needed at once, and would be a promise. */
export function reportAsyncHooks(plugins: readonly InstalledPlugin[]): void {
  for (const { name, hooks } of plugins) {
    for (const hook of ["staleTime", "view", "watch"] as const) {
      if (typeOf(hooks[hook]) !== "AsyncFunction") continue;
      warnOnce(
        `the ${hook} hook of the plugin "${name}" is async, so it cannot work. Make it synchronous.`,
      );
    }
  }
}

/** Warns of a method that hides another plugin's. Those of two built-in plugins of one kind are alike. */
export function reportHiddenMethods(plugins: readonly InstalledPlugin[]): void {
  const providers = new Map<string, InstalledPlugin>();
  for (const plugin of plugins) {
    for (const method in plugin.hooks.methods) {
      const hidden = providers.get(method);
      providers.set(method, plugin);
      if (!hidden || (factoryOf(hidden) && factoryOf(plugin) && hidden.name === plugin.name))
        continue;
      warnOnce(
        `the plugins "${hidden.name}" and "${plugin.name}" both add the method "${method}", and only the second's is called. ` +
          "Rename one, or remove one plugin.",
      );
    }
  }
}
