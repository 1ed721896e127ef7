import { warnOnce } from "../platform/warn";

/** Why a pattern can match nothing, with the cure. */
function faultOf(pattern: string): string | undefined {
  if (/(^|\/)(:[a-z_]\w*|\{\w+\})(\/|$)/i.test(pattern)) {
    return 'a pattern is no route, and has no params. Fill in the value, or end it with "/*".';
  }
  if (pattern !== "*" && pattern.replace(/\/\*$/, "").includes("*")) {
    return 'a "*" stands only alone, or at the end as "/*".';
  }
  if (/\?[^/]+=/.test(pattern)) {
    return "a query is no part of a tag. Leave it out, or invalidate a selector to reach one key.";
  }
}

/** In a development build, warns of the patterns that look as if they can match nothing, unless `store` has such a tag. */
export function warnOfPatterns(
  patterns: unknown,
  store?: { entries(): Iterable<{ tags: readonly string[] }> },
): void {
  try {
    if (process.env.NODE_ENV !== "production") {
      for (const pattern of [patterns].flat()) {
        if (typeof pattern !== "string") continue;
        const fault = faultOf(pattern);
        if (!fault) continue;
        const isTag = [...(store?.entries() ?? [])].some(({ tags }) => tags.includes(pattern));
        if (!isTag) warnOnce(`the pattern "${pattern}" matches nothing: ${fault}`);
      }
    }
  } catch {
    // There is no `process`.
  }
}

/** The same for the patterns among the rules of `only`. */
export function warnOfRules(rules: { include?: unknown; exclude?: unknown } | undefined): void {
  try {
    if (process.env.NODE_ENV !== "production")
      warnOfPatterns([rules?.include, rules?.exclude].flat());
  } catch {
    // There is no `process`.
  }
}
