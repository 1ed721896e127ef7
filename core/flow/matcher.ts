import { normalizeTag } from "../cache/tags";
import { requireSync } from "../platform/awaitable";
import { check } from "../platform/check";

/** A tag pattern (`"shops"`, `"shops/*"`, `"*"`), a RegExp, or a predicate. */
export type MatchRule<Value> = string | RegExp | ((value: Value) => unknown);

/** A value must match some rule of `include`, if there is any, and no rule of `exclude`. */
export interface MatchRules<Value> {
  /** Default: everything. */
  include?: MatchRule<Value> | readonly MatchRule<Value>[];
  /** Default: nothing. */
  exclude?: MatchRule<Value> | readonly MatchRule<Value>[];
}

/** Tells whether a value passes a set of rules, which can be changed. */
export interface Matcher<Value> {
  (value: Value): boolean;
  /** Adds a rule to `include`. */
  include(rule: MatchRule<Value>): Matcher<Value>;
  /** Adds a rule to `exclude`. */
  exclude(rule: MatchRule<Value>): Matcher<Value>;
  /** Removes every rule, so that everything matches. */
  reset(): Matcher<Value>;
}

/** Whether `pattern` (`"shops"`, `"shops/*"` or `"*"`) matches a tag or a path. */
function matchesPattern(pattern: string, tag: string): boolean {
  const wanted = normalizeTag(pattern);
  const given = normalizeTag(tag);
  if (wanted === "*") return true;
  return wanted.endsWith("/*") ? given.startsWith(wanted.slice(0, -1)) : wanted === given;
}

/**
 * Creates a predicate from rules. Patterns and RegExps apply to `textOf(value)`, by default the
 * value itself. If that is not a string, the only pattern or RegExp that matches is `"*"`.
 * @throws TypeError naming the list that holds something other than a rule.
 */
export function createMatcher<Value = string | undefined>(
  rules: MatchRules<Value> = {},
  textOf: (value: Value) => unknown = (value) => value,
): Matcher<Value> {
  type Test = (value: Value) => unknown;
  const lists = { include: [] as Test[], exclude: [] as Test[] };

  function toTest(rule: MatchRule<Value>, list: string): Test {
    if (typeof rule === "function") {
      const option = `a rule of ${list}`;
      return (value) => requireSync(rule(value), option);
    }
    const isRule = typeof rule === "string" || typeof rule?.exec === "function";
    check(isRule, `each rule of ${list}`, "a pattern, a RegExp or a function");
    return (value) => {
      const text = requireSync(textOf(value), "textOf");
      if (typeof text !== "string") return rule === "*";
      // Unlike `test`, `search` keeps no position between calls on a global RegExp.
      return typeof rule === "string" ? matchesPattern(rule, text) : text.search(rule) >= 0;
    };
  }

  function matches(value: Value): boolean {
    const passes = (test: Test): unknown => test(value);
    const isIncluded = lists.include.length === 0 || lists.include.some(passes);
    return isIncluded && !lists.exclude.some(passes);
  }

  function addRule(list: keyof typeof lists, rule: MatchRule<Value>): Matcher<Value> {
    lists[list].push(toTest(rule, list));
    return matcher;
  }

  const matcher: Matcher<Value> = Object.assign(matches, {
    include: (rule: MatchRule<Value>) => addRule("include", rule),
    exclude: (rule: MatchRule<Value>) => addRule("exclude", rule),
    reset() {
      lists.include = [];
      lists.exclude = [];
      return matcher;
    },
  });
  for (const list of ["include", "exclude"] as const) {
    for (const rule of [rules[list] ?? []].flat()) addRule(list, rule as MatchRule<Value>);
  }
  return matcher;
}
