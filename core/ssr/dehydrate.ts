import { requireSync } from "../platform/awaitable";
import { check } from "../platform/check";
import { engineOf, type AnyClient } from "../client/client";
import { checkFunctions } from "../platform/check";
import { encodeRecord } from "../storage/records/codec";
import { flatten } from "../storage/records/values";
import { parseSession, signatureIn } from "../identity/owner-names";
import { isValid } from "../cache/entry";
import { isSecretResponseHeader } from "../identity/secrets";
import { ageOf } from "../platform/time";
import { warnOnce } from "../platform/warn";
import type { Entry } from "../cache/types";
import { STATE_FORMAT, type DehydratedEntry } from "./format";

/** The options of {@link dehydrate}. */
export interface DehydrateOptions {
  /** Says which entries go into the page. Default: all. */
  filter?: (entry: Pick<Entry, "route" | "tags" | "data">) => boolean;
}

/** JSON in which nothing can end a script, open a comment or break a line. */
export function escapeForScript(json: string): string {
  return json.replace(
    /[<>&\u2028\u2029]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Whether `data` can be written out at once, and comes back as it went in. */
function isSerializable({ data, route }: DehydratedEntry): boolean {
  const blobReads: (() => Promise<void>)[] = [];
  try {
    // At the depth at which it will be written.
    flatten({ entries: [{ data }] }, blobReads);
    return !blobReads.length;
  } catch (cause) {
    warnOfLeftOut(route, cause);
    return false;
  }
}

function warnOfLeftOut(route: string, cause: unknown): void {
  try {
    if (process.env.NODE_ENV !== "production") {
      const why = (cause as Error).message.replace(/^Headgate: /, "");
      warnOnce(`dehydrate leaves out "${route}", which the browser must fetch again: ${why}`);
    }
  } catch {
    // There is no `process`.
  }
}

/**
 * A function that writes out what `client` has stored since it was last called. With nothing new it
 * gives `undefined`, unless told `always`.
 */
export function createDehydrator(
  client: AnyClient,
  { filter }: DehydrateOptions,
): (always?: boolean) => string | undefined {
  const engine = engineOf(client);
  const { store } = engine;
  if (!engine.forked) {
    throw new TypeError(
      "Headgate: the client to dehydrate must be a fork, since all visitors share any other. Call client.fork() for each request.",
    );
  }
  checkFunctions({ filter });
  const writtenVersions = new WeakMap<Entry, number>();
  const startedAt = Date.now();

  return (always) => {
    const session = parseSession(engine.session());
    check(session, "the scope of the client to dehydrate", "a string");
    const owner = engine.owner();
    const entries: DehydratedEntry[] = [];
    for (const entry of store.entries()) {
      const { key, route, tags, hasData, status, data, updatedAt, version } = entry;
      const signature = signatureIn(key, owner);
      if (!hasData || !signature) continue;
      if (writtenVersions.get(entry) === version) continue;
      writtenVersions.set(entry, version);
      if (filter && !requireSync(filter({ route, tags, data }), "filter")) continue;
      const headers: DehydratedEntry["headers"] =
        typeof entry.headers === "string" ? JSON.parse(entry.headers) : [...entry.headers];
      entries.push({
        signature,
        route,
        tags,
        status,
        headers: headers.filter(([name]) => !isSecretResponseHeader(name)),
        data,
        updatedAt,
        age: Math.floor(ageOf(entry)),
        stale: !isValid(entry),
      });
    }
    if (!entries.length && !always) return;
    const state = {
      scope: session.scope,
      renderedAt: startedAt,
      entries: entries.filter(isSerializable),
    };
    return escapeForScript(encodeRecord(STATE_FORMAT, state) as string);
  };
}

/**
 * What a fork has stored, as versioned JSON text for `hydrate`. It is safe inside a `<script>` as it
 * is. Failures, blobs, class instances and headers that may hold credentials are left out.
 *
 * A header is left out if it is `Set-Cookie` or its name has a word such as `auth`, `token`,
 * `secret`, `session` or `csrf`. Paging tokens such as `X-Next-Page-Token` are kept.
 * @throws TypeError when `client` is not a fork.
 */
export function dehydrate(client: AnyClient, options: DehydrateOptions = {}): string {
  return createDehydrator(client, options)(true)!;
}
