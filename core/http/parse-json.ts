import type { ClientOptions } from "../call/options";
import { requireSync } from "../platform/awaitable";
import { isUnsafeInteger } from "../platform/numbers";
import { warnOnce } from "../platform/warn";

/** What some servers put before JSON, so that another site cannot run it as a script. */
const XSSI_PREFIX = /^\)\]\}',?[ \t]*(?:[\r\n]|$)/;

let hasWarned = false;

function warnOfUnsafeInteger(text: string, value: unknown, route: string): void {
  try {
    if (process.env.NODE_ENV !== "production") {
      if (hasWarned || !/(?:^|[:,[])\s*-?\d{16,}\s*(?:[,\]}]|$)/.test(text)) return;
      // The digits may have been within a string, or within the safe range.
      const isUnsafe = (part: unknown): boolean =>
        part && typeof part === "object"
          ? Object.values(part).some(isUnsafe)
          : isUnsafeInteger(part);
      if (!isUnsafe(value)) return;
      hasWarned = true;
      warnOnce(
        `a response from "${route}" holds an integer past Number.MAX_SAFE_INTEGER, which ` +
          "JSON.parse rounds. Give the client a parseJson option that keeps such integers.",
      );
    }
  } catch {
    // There is no `process`.
  }
}

/** A body's JSON without what may stand around it. It is empty if the body has none. */
export function trimJson(text: string): string {
  // Templates leave line breaks and byte order marks around a body, or in place of one.
  return text.trim().replace(XSSI_PREFIX, "").trimStart();
}

/** Parses what `route` sent, with the client's `parseJson` if it has one. It throws what that throws. */
export function readJson(
  text: string,
  parseJson: ClientOptions["parseJson"],
  route: string,
): unknown {
  if (!parseJson) {
    const value: unknown = JSON.parse(text);
    warnOfUnsafeInteger(text, value, route);
    return value;
  }
  return requireSync(parseJson(text), "parseJson");
}

/** Like `JSON.parse`, but `undefined` for text that is not JSON. */
export function parseIfJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/**
 * Like {@link readJson}, but `undefined` for text that is not JSON.
 * @throws What `parseJson` throws for valid JSON, which must not pass for text.
 */
export function readIfJson(
  text: string,
  parseJson: ClientOptions["parseJson"],
  route: string,
): { data: unknown } | undefined {
  try {
    return { data: readJson(text, parseJson, route) };
  } catch (cause) {
    if (parseJson && parseIfJson(text) !== undefined) throw cause;
  }
}
