import type { ClientOptions } from "../call/options";
import type { Fault } from "../call/result";
import { requireSync } from "../platform/awaitable";
import { check } from "../platform/check";
import { createAlias } from "../platform/key";
import { isPrimitive } from "../platform/objects";
import { remember } from "../platform/remember";
import { FIRST_OWNER, nameSession } from "./owner-names";

/** The session while the `scope` function throws. No key begins with it. */
const FAILED_SESSION = "!";
/** Stands for the reported session once observers may have followed another. It equals no session. */
const UNREPORTED_SESSION = "?";

/** Whose call a request is. */
export interface Identity {
  scope: string | undefined;
  /** The scope and the count of resets. A call is never sent under another session than its own. */
  session: string;
  /** The start of its key: the session and, without a scope, an alias for the credentials. */
  owner: string;
  fault: Fault | undefined;
}

/**
 * Knows whose data a call is about: the scope's, or else that of its credentials. A `scope` function
 * may read async context, so its answer holds only for the code that asked.
 */
export interface Owners {
  /** Reads the scope, and gives the session. */
  session(): string;
  /** The owner of the scope, or of the credentials last seen. */
  owner(): string;
  /** Puts the scope, the session and the owner last seen on a new request. */
  identify(request: Identity): void;
  /** Numbers a lookup of the credentials. Lookups may be asynchronous, and finish in any order. */
  beginLookup(): number;
  /**
   * Takes the credentials that a lookup found, and gives their owner. `isReload` says that the lookup
   * is for a load which itself follows a change of owner.
   */
  finishLookup(lookup: number, credentials: string, isReload: boolean): string;
  /** Whether a later lookup has finished first, with another owner than `owner`. */
  isOutdated(lookup: number, owner: string): boolean;
  /** The latest lookup that found `credentials`, if they are still known. */
  lastLookupOf(credentials: string): number | undefined;
  /** Runs `work`, in which reading another scope reports no change. It is for code that responds to one. */
  silently<Value>(work: () => Value): Value;
  /** Observers may have followed `session`. If it is not the one last reported, the next read is a change. */
  recordFollowed(session: string): void;
  /** Whether the client has been reset since `request` was made. */
  wasReset(request: Identity): boolean;
  /** Whether the client has had more than one owner. */
  hasChanged(): boolean;
  /** Takes a new fixed scope, and says whether it differs from the last. */
  setScope(name: string | undefined): boolean;
  /** Begins a new session, in which no earlier key is valid. */
  reset(): void;
}

interface KnownCredentials {
  readonly alias: string;
  lastLookup: number;
}

/** `onChange` is called when another scope or other credentials are seen, maybe during a render. */
export function createOwners(scopeOption: ClientOptions["scope"], onChange: () => void): Owners {
  const known = new Map<string, KnownCredentials>();
  let resets = 0;
  // The scope as it was last read, whoever asked.
  let scope: string | undefined;
  let session = FIRST_OWNER;
  let scopeFault: Fault | undefined;
  let reportedSession: string | undefined;
  /** That of the credentials last seen. */
  let alias = "";
  let hasChanged = false;
  let isSilent = false;
  let lookupCount = 0;
  let lastFinishedLookup = 0;

  function reportChange(): void {
    hasChanged = true;
    onChange();
  }

  function readSession(): string {
    // Most scopes are no function, and every render asks several times.
    const isKnown = scope === (scopeOption ?? undefined) && session === reportedSession;
    return isKnown && !scopeFault ? session : readScope();
  }

  function readScope(): string {
    let next: string | undefined;
    scopeFault = undefined;
    try {
      next = (typeof scopeOption === "function" ? scopeOption() : scopeOption) ?? undefined;
      requireSync(next, "scope");
      // As text, every object would be the same user.
      check(isPrimitive(next), "scope", "a string");
    } catch (cause) {
      scopeFault = { kind: "plugin", cause };
      return FAILED_SESSION;
    }
    if (next !== scope) {
      scope = next;
      session = nameSession(resets, scope);
    }
    reportedSession ??= session;
    if (session !== reportedSession && !isSilent) {
      reportedSession = session;
      reportChange();
    }
    return session;
  }

  function ownerIn(currentSession: string): string {
    return scope === undefined ? currentSession + alias : currentSession;
  }

  function finishLookup(lookup: number, credentials: string, isReload: boolean): string {
    // The first credentials take the alias in use, and with it what was stored before any call.
    const found = remember(known, credentials, () => ({
      alias: known.size ? `${createAlias()} ` : alias,
      lastLookup: lookup,
    }));
    found.lastLookup = Math.max(found.lastLookup, lookup);
    // A slow lookup must not undo a later one.
    const isLatest = lookup > lastFinishedLookup;
    const isOtherOwner = found.alias !== alias;
    if (isLatest && !isReload) {
      lastFinishedLookup = lookup;
      alias = found.alias;
      if (isOtherOwner) reportChange();
    } else if (isLatest && isOtherOwner) {
      // A reload reports no change, or a token that differs every time would reload for ever. Its
      // data then shows under the previous alias, so those credentials must get a fresh cache key.
      for (const [previous, each] of known) {
        if (each.alias === alias) known.delete(previous);
      }
    }
    return session + found.alias;
  }

  function beginSession(): void {
    session = nameSession(resets, scope);
    reportedSession = session;
    known.clear();
  }

  return {
    session: readSession,
    owner: () => ownerIn(readSession()),
    beginLookup: () => ++lookupCount,
    finishLookup,
    isOutdated: (lookup, owner) => lookup < lastFinishedLookup && owner !== ownerIn(session),
    lastLookupOf: (credentials) => known.get(credentials)?.lastLookup,
    wasReset: (request) => parseInt(request.session) < resets,
    hasChanged: () => hasChanged,

    identify(request) {
      request.session = readSession();
      request.owner = ownerIn(request.session);
      request.scope = scope;
      request.fault ??= scopeFault;
    },

    recordFollowed(followed) {
      if (followed !== reportedSession) reportedSession = UNREPORTED_SESSION;
    },

    silently(work) {
      const wasSilent = isSilent;
      isSilent = true;
      try {
        return work();
      } finally {
        isSilent = wasSilent;
      }
    },

    setScope(name) {
      if (name === (scopeOption ?? undefined)) return false;
      scopeOption = name;
      scope = name;
      // A client that has done nothing yet has had no other user.
      hasChanged ||= reportedSession !== undefined;
      // What was stored without a scope may be the data of the user who has just left.
      if (hasChanged) alias = `${createAlias()} `;
      beginSession();
      return true;
    },

    reset() {
      resets++;
      alias = "";
      hasChanged = true;
      beginSession();
    },
  };
}
