import { check } from "../platform/check";
import type { Tags } from "../call/options";

/** A tag is filed under each of its ancestors, so a param full of slashes must not add many. */
const MOST_SEGMENTS = 32;

/**
 * The one spelling of a tag or pattern: no slash at either end, and escapes undone, so that
 * `users/${email}` written by hand finds the tag made from the escaped path. Segments past the
 * 32nd are dropped, so a pattern that deep matches more, never less.
 */
export function normalizeTag(tag: string): string {
  if (tag.length < MOST_SEGMENTS && !/^\/|\/$|%/.test(tag)) return tag;
  let bare = tag.replace(/^\/|\/$/g, "");
  try {
    bare = decodeURIComponent(bare);
  } catch {
    // It was written by hand, and its percent sign is no escape.
  }
  return bare.split("/", MOST_SEGMENTS).join("/");
}

/** `a`, `a/b` and `a/b/c`, for the path `a/b/c`. */
function lineageOf(path: string): string[] {
  let prefix = "";
  return path
    .split("/", MOST_SEGMENTS)
    .map((segment, index) => (prefix += (index ? "/" : "") + segment));
}

/**
 * The literal tags that a `tags` or `invalidate` option means for `path`.
 * @throws TypeError when it is not a string or a list of strings.
 */
export function resolveTags(tags: Tags, path: string): string[] {
  if (tags === "self") return [normalizeTag(path)];
  return [tags].flat().flatMap((tag) => {
    check(typeof tag === "string", "a tag", `a string, not ${typeof tag}`);
    if (tag === "none") return [];
    return (tag === "all" ? lineageOf(path) : [tag === "self" ? path : tag]).map(normalizeTag);
  });
}

/** Every pattern but `*` that matches `tag`: `a/*`, `a/b/*` and `a/b/c`, for `a/b/c`. */
export function patternsOf(tag: string): string[] {
  const patterns = [];
  for (let end = 0; patterns.length < MOST_SEGMENTS && (end = tag.indexOf("/", end) + 1);)
    patterns.push(`${tag.slice(0, end)}*`);
  return [...patterns, tag];
}
