import type { Plugin, Request, Tags } from "headgate";
import { after, check, normalizeTag, resolveTags } from "headgate/kit";

declare module "headgate" {
  interface PluginWriteOptions {
    /**
     * What this write makes stale: patterns such as `"shops"`, `"shops/*"` and `"*"`, or a mode.
     * Default: the first segment of its path and all below it, or the plugin's `defaultMode`.
     */
    invalidate?: Tags | false;
  }
  interface PluginMethods {
    /** Marks matching entries stale. Resolves when the refetches of observed ones have settled. */
    invalidate(patterns: string | readonly string[]): Promise<void>;
  }
}

/** The configuration of {@link invalidationPlugin}. */
export interface InvalidationConfig {
  /**
   * What a write invalidates when it does not say. `"all"` also makes reads carry the tags of their
   * ancestors. Default: the first segment of the write's path, and everything below it.
   */
  defaultMode?: "all" | "self" | "none";
  /** Path prefixes that are not resources, such as `"v1"`. Default: none. */
  groups?: readonly string[];
}

/** Marks reads stale after the writes that may have changed them. */
export function invalidationPlugin({
  defaultMode,
  groups = [],
}: InvalidationConfig = {}): Plugin<"invalidate"> {
  check(
    /^(all|self|none|undefined)$/.test(`${defaultMode}`),
    "defaultMode",
    '"all", "self" or "none"',
  );
  check(Array.isArray(groups), "groups", "a list of path prefixes");
  const prefixes = groups.map(normalizeTag);

  function patternsFor({ path, options }: Request): string[] {
    const { invalidate = defaultMode } = options;
    if (invalidate === false) return [];
    const lineage = resolveTags("all", path);
    // Groups may follow one another, as in v1/admin/shops.
    let depth = 0;
    lineage.slice(0, -1).forEach((ancestor, index) => {
      const rest = depth ? ancestor.slice(lineage[depth - 1]!.length + 1) : ancestor;
      if (prefixes.includes(ancestor) || prefixes.includes(rest)) depth = index + 1;
    });
    const resources = lineage.slice(depth);
    if (invalidate === undefined) return [resources[0]!, `${resources[0]}/*`];
    return [invalidate]
      .flat()
      .flatMap((tag) => (tag === "all" ? resources : resolveTags(tag, path)));
  }

  return {
    name: "invalidation",
    priority: -50,
    setup: ({ store }) => ({
      prepare(request) {
        // Only to fail now, before anything is sent, if the option is malformed.
        if (request.kind === "write") patternsFor(request);
        else if (defaultMode === "all" && !request.options.tags) {
          return request.with({ options: { tags: "all" } });
        }
      },

      handle(request, next) {
        const patterns = request.kind === "write" ? patternsFor(request) : [];
        if (!patterns.length) return next(request);
        let done = false;
        const finish = (succeeded?: boolean): void => {
          if (!done && (succeeded || request.mayHaveApplied))
            void store.invalidate(patterns, request.deferRefetch);
          done = true;
        };
        // An aborted call resolves at once, without waiting for the chain to unwind.
        request.onChange(() => request.aborted && finish());
        return after(next(request), (result) => {
          finish(result.ok);
          return result;
        });
      },

      methods: {
        invalidate(patterns) {
          const list = [patterns].flat().map((pattern) => {
            check(typeof pattern === "string", "a pattern", "a string");
            return normalizeTag(pattern);
          });
          return store.invalidate(list);
        },
      },
    }),
  };
}
