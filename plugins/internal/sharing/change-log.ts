import type { ClientEvent, Entry, Host } from "headgate";
import { notifyAll, now } from "headgate/kit";
import { createAlias, keyPatternOf, patternsOf } from "../../../core/internal";
import { currentScope, hashOf } from "./names";

/** How many changes are kept. Older ones are merged into one that matches every entry. */
const MAX_HISTORY = 200;

/** An invalidation, a clear or a reset, in the form that is sent to other tabs. */
export interface Change {
  id: string;
  /** In epoch milliseconds, by the clock of the client that made it. */
  time: number;
  kind: "invalidate" | "clear" | "reset";
  /** The invalidated tag patterns. `["*"]` for a clear or a reset. */
  patterns: readonly string[];
  /** The hashes of the scopes that a clear or a reset was made under. */
  scopes: readonly string[];
  /** Whether it applies to all scopes. A fork's clear or reset applies only to its own user. */
  everyone: boolean;
  /** Whether mounted readers refetch after a reset. */
  refetch: boolean;
}

/** Where a change came from. `"gap"` stands in for remote changes that may have been missed. */
export type ChangeSource = "local" | "remote" | "gap";

/** Receives a change and where it came from. */
export type ChangeListener = (change: Change, source: ChangeSource) => void;

/** A change, and when this client learned of it. */
export interface LoggedChange {
  readonly change: Change;
  /** The store's tick just after the change. */
  readonly tick: number;
  /** In milliseconds, on the monotonic clock. */
  readonly learnedAt: number;
}

/** One client's changes. The persist and sync plugins share it, so a change has one id in both. */
export interface ChangeLog {
  /** The latest changes, oldest first. */
  readonly history: readonly LoggedChange[];
  /** @returns A function that unsubscribes. */
  subscribe(listener: ChangeListener): () => void;
  /** Applies another client's change. Returns false if it is a duplicate or for another scope. */
  apply(change: Change, source: ChangeSource): boolean;
}

/** A new change, made now. By default it invalidates everything. */
export function createChange(fields?: Partial<Change>): Change {
  return {
    id: createAlias(),
    time: Date.now(),
    kind: "invalidate",
    patterns: ["*"],
    scopes: [],
    everyone: true,
    refetch: true,
    ...fields,
  };
}

/** Every pattern that matches an entry with `tags`. */
export function patternsFor(tags: readonly string[]): string[] {
  return ["*", ...tags.flatMap(patternsOf)];
}

/** Whether `change` affects the entry with this key and these tags. */
export function affects(change: Change, { key, tags }: Pick<Entry, "key" | "tags">): boolean {
  const patterns = [...patternsFor(tags), keyPatternOf({ key })];
  return patterns.some((pattern) => change.patterns.includes(pattern));
}

/** Replaces the two oldest changes with one that matches every entry. */
function mergeOldest(history: LoggedChange[]): void {
  const oldest = history[0]!;
  const next = history[1]!;
  const kind = oldest.change.kind === "invalidate" ? next.change.kind : "clear";
  history.splice(0, 2, { ...next, change: createChange({ kind, time: next.change.time }) });
}

function createChangeLog(host: Host): ChangeLog {
  const history: LoggedChange[] = [];
  const listeners = new Set<ChangeListener>();
  /** Set by `apply`, so that the event which it causes is not logged as a local change. */
  let incoming: { change: Change; source: ChangeSource } | undefined;
  let lastScope = host.forked ? currentScope(host) : undefined;

  function changeFromEvent(event: ClientEvent & { type: Change["kind"] }): Change {
    if (event.type === "invalidate") return createChange({ patterns: [...event.patterns] });
    // At sign-out, the scope has often changed before `reset` is called, so include the last one.
    const scopes = new Set([currentScope(host), lastScope].filter((scope) => scope !== undefined));
    return createChange({
      kind: event.type,
      scopes: [...scopes].map((scope) => hashOf(scope)),
      everyone: !host.forked,
      refetch: event.type === "clear" || event.refetch,
    });
  }

  function appliesToThisClient({ kind, everyone, scopes }: Change): boolean {
    if (kind === "invalidate" || (everyone && !host.forked)) return true;
    // This runs in the sender's async context, where a fork's `scope` may return the sender's.
    const scope = host.forked ? lastScope : currentScope(host);
    return scopes.includes(hashOf(scope));
  }

  host.on((event) => {
    const isOwnActivity = event.type === "store" || (event.type === "call" && host.forked);
    if (isOwnActivity) lastScope = currentScope(host) ?? lastScope;
    if (event.type !== "invalidate" && event.type !== "clear" && event.type !== "reset") return;

    const change = incoming?.change ?? changeFromEvent(event);
    const source = incoming?.source ?? "local";
    // Cleared before listeners run: a change that they make in response is a local one.
    incoming = undefined;
    history.push({ change, tick: host.store.tick(), learnedAt: now() });
    if (history.length > MAX_HISTORY) mergeOldest(history);
    notifyAll(listeners, change, source);
  });

  return {
    history,

    subscribe(listener) {
      listeners.add(listener);
      return () => {
        listeners.delete(listener);
      };
    },

    apply(change, source) {
      const isDuplicate = history.some((logged) => logged.change.id === change.id);
      if (isDuplicate || !appliesToThisClient(change)) return false;
      incoming = { change, source };
      if (change.kind === "reset") host.reset({ refetch: change.refetch });
      else if (change.kind === "clear") host.store.clear();
      else void host.store.invalidate(change.patterns);
      return true;
    },
  };
}

const changeLogs = /* @__PURE__ */ new WeakMap<Host, ChangeLog>();

/** The change log of `host`. It starts recording at the first call. */
export function changeLogOf(host: Host): ChangeLog {
  let log = changeLogs.get(host);
  if (!log) {
    log = createChangeLog(host);
    changeLogs.set(host, log);
  }
  return log;
}
