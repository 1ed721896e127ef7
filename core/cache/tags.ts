import { check } from "../platform/check";
import type { Tags } from "../call/options";

/** A tag is indexed under each of its ancestors, so a param full of slashes must not add many. */
const MAX_SEGMENTS = 32;

/**
 * The one spelling of a tag or pattern: no slash at either end, and escapes undone, so that
 * `users/${email}` written by hand finds the tag made from the escaped path. Segments past the
 * 32nd are dropped, so a pattern that deep matches more, never less.
 */
export function normalizeTag(tag: string): string {
  const isBare = !tag.startsWith("/") && !tag.endsWith("/") && !tag.includes("%");
  if (isBare && tag.length < MAX_SEGMENTS) return tag;
  let bare = tag.replace(/^\/|\/$/g, "");
  try {
    bare = decodeURIComponent(bare);
  } catch {
    // It was written by hand, and its percent sign is no escape.
  }
  return bare.split("/", MAX_SEGMENTS).join("/");
}

/** `a`, `a/b` and `a/b/c`, for the path `a/b/c`. */
function withAncestors(path: string): string[] {
  const paths: string[] = [];
  for (const segment of path.split("/", MAX_SEGMENTS)) {
    paths.push(paths.length ? `${paths.at(-1)}/${segment}` : segment);
  }
  return paths;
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
    if (tag === "all") return withAncestors(path).map(normalizeTag);
    return normalizeTag(tag === "self" ? path : tag);
  });
}

const KEY_PREFIX = "key: ";

/** The pattern that matches the entries of one signature, whatever their tags. */
export function keyPattern(signature: string): string {
  return KEY_PREFIX + signature;
}

/** The signature that `pattern` names, if it is from {@link keyPattern}. */
export function signatureInPattern(pattern: string): string | undefined {
  return pattern.startsWith(KEY_PREFIX) ? pattern.slice(KEY_PREFIX.length) : undefined;
}

/** Every pattern but `*` that matches `tag`: `a/*`, `a/b/*` and `a/b/c`, for `a/b/c`. */
export function patternsOf(tag: string): string[] {
  const patterns = [];
  let slash = tag.indexOf("/");
  while (slash >= 0 && patterns.length < MAX_SEGMENTS) {
    patterns.push(`${tag.slice(0, slash)}/*`);
    slash = tag.indexOf("/", slash + 1);
  }
  return [...patterns, tag];
}
