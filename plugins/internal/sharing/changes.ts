import type { ClientEvent, Host } from "headgate";
import { notifyAll, now } from "headgate/kit";
import { createAlias, patternsOf } from "../../../core/internal";
import { currentScope, nameOf } from "./names";

/** How many changes are remembered one by one. Older ones merge into one that matches everything. */
const HISTORY = 200;

/** An invalidation, a clear or a reset, as every tab knows it. */
export interface Change {
  id: string;
  /** In epoch milliseconds, by the clock of the client that made it. */
  time: number;
  kind: "invalidate" | "clear" | "reset";
  /** `["*"]` for a clear or a reset. */
  patterns: readonly string[];
  /** The names of the scopes that a clear or a reset was made under. */
  scopes: readonly string[];
  /** Whether it is for other scopes too. A fork speaks for its own visitor only. */
  everyone: boolean;
  refetch: boolean;
}

/** Where a change came from. `"guess"` stands for changes that may have been missed. */
export type ChangeSource = "local" | "remote" | "guess";

/** A change, with when this client learned of it. */
export interface KnownChange {
  readonly change: Change;
  /** The store's tick just after it. */
  readonly tick: number;
  /** On the monotonic clock. */
  readonly learnedAt: number;
}

/** The changes of one client. Persisting and syncing must call each by the same id. */
export interface Changes {
  /** The latest ones, oldest first. */
  readonly history: readonly KnownChange[];
  subscribe(listener: (change: Change, source: ChangeSource) => void): () => void;
  /** Makes in this client a change from elsewhere, and says whether it concerned this client. */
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

/** Whether `change` reaches an entry with `tags`. */
export function reaches(change: Change, tags: readonly string[]): boolean {
  return patternsFor(tags).some((pattern) => change.patterns.includes(pattern));
}

function followChanges(host: Host): Changes {
  const history: KnownChange[] = [];
  const listeners = new Set<(change: Change, source: ChangeSource) => void>();
  let incoming: [Change, ChangeSource] | undefined;
  let lastScope = host.forked ? currentScope(host) : undefined;

  function describe(event: ClientEvent & { type: Change["kind"] }): Change {
    if (event.type === "invalidate") return createChange({ patterns: [...event.patterns] });
    // At a sign-out, the scope has often changed before `reset` is called.
    const scopes = new Set([currentScope(host), lastScope].filter((scope) => scope !== undefined));
    return createChange({
      kind: event.type,
      scopes: [...scopes].map((scope) => nameOf(scope)),
      everyone: !host.forked,
      refetch: event.type === "clear" || event.refetch,
    });
  }

  host.on((event) => {
    const isOwnActivity = event.type === "store" || (event.type === "call" && host.forked);
    if (isOwnActivity) lastScope = currentScope(host) ?? lastScope;
    if (event.type !== "invalidate" && event.type !== "clear" && event.type !== "reset") return;
    const [change, source] = incoming ?? [describe(event), "local"];
    // What a listener does in answer to a remote change is this client's own.
    incoming = undefined;
    history.push({ change, tick: host.store.tick(), learnedAt: now() });
    if (history.length > HISTORY) {
      const [oldest, next] = history as [KnownChange, KnownChange];
      const kind = oldest.change.kind === "invalidate" ? next.change.kind : "clear";
      history.splice(0, 2, { ...next, change: createChange({ kind, time: next.change.time }) });
    }
    notifyAll(listeners, change, source);
  });

  function concerns({ kind, everyone, scopes }: Change): boolean {
    if (kind === "invalidate" || (everyone && !host.forked)) return true;
    // This runs in the sender's async context, where a fork's `scope` may name the sender.
    return scopes.includes(nameOf(host.forked ? lastScope : currentScope(host)));
  }

  return {
    history,
    subscribe(listener) {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
    apply(change, source) {
      if (history.some((known) => known.change.id === change.id) || !concerns(change)) return false;
      incoming = [change, source];
      if (change.kind === "reset") host.reset({ refetch: change.refetch });
      else if (change.kind === "clear") host.store.clear();
      else void host.store.invalidate(change.patterns);
      return true;
    },
  };
}

const followed = /* @__PURE__ */ new WeakMap<Host, Changes>();

/** The changes of `host`, from the first time that this is called. */
export function changesOf(host: Host): Changes {
  if (!followed.has(host)) followed.set(host, followChanges(host));
  return followed.get(host)!;
}
