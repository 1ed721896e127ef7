import type { AnySelector, Host, Plugin, ReadSelector, Request, Tags } from "headgate";
import { check, normalizeTag, resolveTags } from "headgate/kit";
import {
  delayResult,
  allowFastPath,
  patternsOfSelector,
  warnOfPatterns,
  warnOfUnknownOptions,
} from "../core/internal";
import { runAndFinish } from "./internal/run-and-finish";
import { INVALIDATION_PRIORITY } from "./priorities";

declare module "headgate" {
  interface PluginWriteOptions {
    /**
     * What this write makes stale: patterns such as `"shops"`, `"shops/*"` and `"*"`, or a mode.
     * Default: the first segment of its path and all below it, or the plugin's `defaultMode`.
     */
    invalidate?: Tags | false;
    /**
     * The write resolves only once the refetches that it caused have settled. Default false.
     *
     * Its result is still its own: a failed refetch, an abort or a deadline only ends the wait.
     */
    awaitRefetch?: boolean;
  }
  interface PluginMethods<Schema, DefaultError, Installed> {
    /**
     * Marks stale the entries that match a pattern, or the one entry of a selector. Resolves when the
     * refetches of observed ones have settled.
     *
     * A selector reaches its key whatever its tags: in memory, in storage and in other tabs.
     */
    invalidate(
      patterns:
        | string
        | ReadSelector<Schema, DefaultError, Installed>
        | readonly (string | ReadSelector<Schema, DefaultError, Installed>)[],
    ): Promise<void>;
  }
}

/** The configuration of {@link invalidationPlugin}. */
export interface InvalidationConfig {
  /**
   * What a write invalidates when it does not say. `"all"` also makes reads carry the tags of their
   * ancestors. Default: the first segment of the write's path, and everything below it.
   */
  defaultMode?: "all" | "self" | "none";
  /** Path prefixes that are not resources, such as `"v1"` or `"orgs/:org"`. Default: none. */
  groups?: readonly string[];
}

/** Whether `path` is `group`, in which `:name`, `{name}` and `*` stand for any one segment. */
function fits(path: string, group: string): boolean {
  const segments = path.split("/");
  const wanted = group.split("/");
  return (
    segments.length === wanted.length &&
    wanted.every(
      (segment, index) => segment === segments[index] || /^(:.+|\{.+\}|\*)$/.test(segment),
    )
  );
}

/** The patterns that one argument of `invalidate` means. */
function toPatterns(host: Host, target: unknown): string[] {
  warnOfPatterns(target, host.store);
  if (typeof target === "string") return [normalizeTag(target)];
  if (typeof target === "function") return patternsOfSelector(host, target as AnySelector);
  throw new TypeError(
    "Headgate: a pattern must be a string or a selector. invalidate takes patterns, not a key: " +
      'for ["users", 7] pass "users/7", and for all below users "users/*".',
  );
}

/**
 * The tags of `path` and its ancestors, shortest first, without those that are only a group prefix.
 * With the group `v1`, the path `v1/shops/3` gives `v1/shops` and `v1/shops/3`.
 */
function resourceTags(path: string, groups: readonly string[]): string[] {
  const tags = resolveTags("all", path);
  let groupDepth = 0;
  let unused = groups;
  for (const [index, ancestor] of tags.slice(0, -1).entries()) {
    // Groups may follow one another, as in v1/admin/shops.
    const belowLastGroup =
      groupDepth > 0 ? ancestor.slice(tags[groupDepth - 1]!.length + 1) : ancestor;
    if (groups.includes(ancestor) || groups.includes(belowLastGroup)) {
      groupDepth = index + 1;
      continue;
    }
    const group = unused.find((each) => fits(ancestor, each) || fits(belowLastGroup, each));
    if (group === undefined) continue;
    groupDepth = index + 1;
    // One such as ":tenant" would go on to fit every segment.
    unused = unused.filter((each) => each !== group);
  }
  return tags.slice(groupDepth);
}

/**
 * Marks reads stale after the writes that may have changed them.
 *
 * Entries are stale before the write resolves. An observed entry refetches once, however many
 * patterns match it in one tick. A reader runs at most two loads at once: further invalidations
 * wait for one to end, and then cause a single refetch.
 */
export function invalidationPlugin(config: InvalidationConfig = {}): Plugin<"invalidate"> {
  warnOfUnknownOptions("invalidationPlugin", config, ["defaultMode", "groups"]);
  const { defaultMode, groups = [] } = config;
  check(
    defaultMode === undefined || ["all", "self", "none"].includes(defaultMode),
    "defaultMode",
    '"all", "self" or "none"',
  );
  check(Array.isArray(groups), "groups", "a list of path prefixes");
  const prefixes = groups.map(normalizeTag);

  function patternsFor({ path, options }: Request): string[] {
    const { invalidate = defaultMode } = options;
    if (invalidate === false) return [];
    const resources = resourceTags(path, prefixes);
    if (invalidate === undefined) return [resources[0]!, `${resources[0]}/*`];
    return [invalidate]
      .flat()
      .flatMap((tag) => (tag === "all" ? resources : resolveTags(tag, path)));
  }

  return {
    name: "invalidation",
    priority: INVALIDATION_PRIORITY,
    setup: (host) => ({
      prepare(request) {
        if (request.kind === "write") {
          // Called only so that a malformed option throws before anything is sent.
          patternsFor(request);
        } else if (defaultMode === "all" && !request.options.tags) {
          return request.with({ options: { tags: "all" } });
        }
      },

      handle: allowFastPath("writes-only", (request, next) => {
        const patterns = request.kind === "write" ? patternsFor(request) : [];
        if (!patterns.length) return next(request);
        const { invalidate, awaitRefetch } = request.options;
        if (invalidate) warnOfPatterns(invalidate, host.store);
        let isFinished = false;
        function finish(succeeded: boolean): void {
          // A write that failed may still have been applied, as after a timeout.
          if (!isFinished && (succeeded || request.mayHaveApplied)) {
            if (awaitRefetch) delayResult(request, host.store.invalidate(patterns));
            else void host.store.invalidate(patterns, request.deferRefetch);
          }
          isFinished = true;
        }
        return runAndFinish(request, next, finish);
      }),

      methods: {
        invalidate: (targets) =>
          host.store.invalidate([targets].flat().flatMap((target) => toPatterns(host, target))),
      },
    }),
  };
}
