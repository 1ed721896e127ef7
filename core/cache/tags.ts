import { signatureOf } from "../identity/owner-names";
import { check } from "../platform/check";
import { withoutAliases } from "../platform/key";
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

/**
 * The pattern that matches the entries of one signature, whatever their tags. It reaches storage and
 * other tabs, and a query or a body may hold a secret, so it is a 32-bit FNV-1a hash. A collision only
 * costs an extra request.
 */
export function keyPattern(signature: string): string {
  // An alias differs in each process.
  const text = withoutAliases(signature);
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) {
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  }
  return KEY_PREFIX + (hash >>> 0).toString(16);
}

/** The {@link keyPattern} of an entry. */
export function keyPatternOf({ key }: { key: string }): string {
  return keyPattern(signatureOf(key));
}

/** Whether `pattern` is from {@link keyPattern}. */
export function isKeyPattern(pattern: string): boolean {
  return pattern.startsWith(KEY_PREFIX);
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
