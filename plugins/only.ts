import type { Handler, Plugin, PluginHooks, Request } from "headgate";
import { createMatcher, type MatchRules } from "headgate/flow";
import { check } from "headgate/kit";
import { markScoped, warnOfRules } from "../core/internal";

/**
 * Applies `plugin` to the calls that match some rule of `include`, if there is any, and no rule of
 * `exclude`. A rule is a tag pattern or a RegExp for the path, which has no leading slash, or a
 * predicate on the request. The plugin keeps its priority, options and methods.
 * @example only(cachePlugin({ staleTime: 5000 }), { exclude: ["me", "admin/*"] })
 */
export function only<Provides extends string>(
  plugin: Plugin<Provides>,
  rules: MatchRules<Request>,
): Plugin<Provides> {
  check(typeof plugin?.setup === "function", "the first argument of only()", "a plugin");
  const matches = createMatcher(rules, (request) => request.path);
  warnOfRules(rules);
  const scoped: Plugin<Provides> = {
    name: plugin.name,
    priority: plugin.priority,
    setup(host) {
      const hooks = plugin.setup(host);

      /** Calls that do not match go straight on to the next plugin. */
      function scopeHandler(handler: Handler | undefined): Handler | undefined {
        if (!handler) return undefined;
        return (request, next) =>
          matches(request) ? handler.call(hooks, request, next) : next(request);
      }

      /** For calls that do not match, the hook is skipped and its result is `undefined`. */
      function scopeHook<Args extends unknown[], Value>(
        hook: ((...args: Args) => Value) | undefined,
        requestOf: (...args: Args) => Request,
      ): ((...args: Args) => Value | undefined) | undefined {
        if (!hook) return undefined;
        return (...args) => (matches(requestOf(...args)) ? hook.apply(hooks, args) : undefined);
      }

      const scopedView: PluginHooks["view"] = (stored, request) =>
        matches(request) ? hooks.view!(stored, request) : stored;

      // The type lists every hook, so that a new one cannot be left unscoped.
      return {
        handle: scopeHandler(hooks.handle),
        attempt: scopeHandler(hooks.attempt),
        prepare: scopeHook(hooks.prepare, (request) => request),
        credentials: scopeHook(hooks.credentials, (request) => request),
        staleTime: scopeHook(hooks.staleTime, (request) => request),
        watch: scopeHook(hooks.watch, (observer) => observer.request),
        view: hooks.view ? scopedView : undefined,
        methods: hooks.methods,
        dispose: hooks.dispose?.bind(hooks),
      } satisfies { [Name in keyof Required<PluginHooks>]: PluginHooks[Name] };
    },
  };
  markScoped(scoped);
  return scoped;
}
