import type { Handler, Plugin, PluginHooks, Request } from "headgate";
import { createMatcher, type MatchRules } from "headgate/flow";
import { check } from "headgate/kit";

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
  check(typeof plugin?.setup === "function", "the first argument of only", "a plugin");
  const matches = createMatcher(rules, (request) => request.path);
  return {
    name: plugin.name,
    priority: plugin.priority,
    setup(host) {
      const hooks = plugin.setup(host);
      const passing = (handler?: Handler): Handler | undefined =>
        handler &&
        ((request, next) =>
          matches(request) ? handler.call(hooks, request, next) : next(request));
      /** The hook answers nothing unless the request that `find` picks from its arguments matches. */
      const silent = <Values extends unknown[], Answer>(
        hook: ((...values: Values) => Answer) | undefined,
        find: (...values: Values) => Request,
      ): ((...values: Values) => Answer | undefined) | undefined =>
        hook && ((...values) => (matches(find(...values)) ? hook.apply(hooks, values) : undefined));
      // The type lists every hook, so that a new one cannot be left unscoped.
      return {
        handle: passing(hooks.handle),
        attempt: passing(hooks.attempt),
        prepare: silent(hooks.prepare, (request) => request),
        credentials: silent(hooks.credentials, (request) => request),
        staleTime: silent(hooks.staleTime, (request) => request),
        watch: silent(hooks.watch, (observer) => observer.request),
        view:
          hooks.view &&
          ((stored, request) => (matches(request) ? hooks.view!(stored, request) : stored)),
        methods: hooks.methods,
        dispose: hooks.dispose?.bind(hooks),
      } satisfies { [Name in keyof Required<PluginHooks>]: PluginHooks[Name] };
    },
  };
}
