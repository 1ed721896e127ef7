import type { CallEvent, ClientEvent, Entry, Host, OutcomeEvent, Request } from "headgate";
import { ageOf, isValid } from "headgate/kit";
import type { CoreEntry } from "../../core/internal";
import { createMetrics, type Metrics } from "./metrics";

/** Bounds the memory of a call that retries without end. */
const MAX_EVENTS_PER_CALL = 100;
/** These would crowd out the calls, and the Entries view already shows their effect. */
const UNLISTED_EVENTS = ["store", "evict", "reset"];

/** One row of the timeline: a call, or an event that belongs to no call. */
export interface TimelineItem {
  id: string;
  firstEvent: ClientEvent;
  call?: CallEvent;
  /** The events after `firstEvent`, up to a limit. */
  events: ClientEvent[];
  /** How many events were past the limit. */
  omittedCount: number;
  /** How many attempts were sent. */
  sentCount: number;
  outcome?: OutcomeEvent & { time: number };
  /** What the store held when the call entered the plugins. */
  stored?: { age: number; valid: boolean };
  /** The call's credentials have been resolved. Until then it may belong to the next owner. */
  isOwnerKnown?: boolean;
  /** The call opens a source of `api.stream`, or a response that is read as it comes. */
  stream?: "subscription" | "response";
  /** The id of the batch that was sent in its place. */
  batchId?: number;
  /** For a batch, how many calls it was sent for. */
  memberCount?: number;
}

/** The recent activity of a client's current owner. */
export interface History {
  /** By id, oldest first. */
  readonly items: Map<string, TimelineItem>;
  readonly metrics: Metrics;
  record(event: ClientEvent): void;
  /** Notes what a call's events do not say. */
  inspect(request: Request): void;
  /** How the last read of `entry` failed, unless it has been loaded or set since. */
  failureOf(entry: Entry): (OutcomeEvent & { time: number }) | undefined;
  /** Clears the history if the owner has changed. */
  checkOwner(): void;
  clear(): void;
}

/** What a history keeps, and whom it tells. */
interface HistorySettings {
  maxItems: number;
  /** Whether the user is looking at an item, which is then kept beyond `maxItems`. */
  isInUse(id: string): boolean;
  onOwnerChange(): void;
}

/** Keeps the last `maxItems` timeline items. */
export function createHistory(host: Host, settings: HistorySettings): History {
  const { maxItems, isInUse, onOwnerChange } = settings;
  // Kept by entry, since a failure may outlast its call's place in the timeline.
  const failures = new WeakMap<Entry, OutcomeEvent & { time: number; version: number }>();
  const items = new Map<string, TimelineItem>();
  const metrics = createMetrics();
  let owner = host.owner();
  let noticeCount = 0;
  // Calls with a lower id belong to the previous owner, and may still be finishing.
  let firstCallId = 0;

  /** @param keepNewCalls Whether to keep the calls whose owner is not yet known. */
  function checkOwner(keepNewCalls: boolean): void {
    const currentOwner = host.owner();
    if (currentOwner === owner) return;
    owner = currentOwner;
    for (const { id, call, isOwnerKnown } of items.values()) {
      const isKept = keepNewCalls && call && !isOwnerKnown;
      if (!isKept) items.delete(id);
    }
    firstCallId = Infinity;
    metrics.clear();
    onOwnerChange();
  }

  function addItem(id: string, firstEvent: ClientEvent, call?: CallEvent): void {
    items.set(id, { id, firstEvent, call, events: [], omittedCount: 0, sentCount: 0 });
    let excess = items.size - maxItems;
    for (const oldId of items.keys()) {
      if (excess <= 0) break;
      excess--;
      if (!isInUse(oldId)) items.delete(oldId);
    }
  }

  function noteOutcome(event: OutcomeEvent & { time: number }): void {
    const entry = event.key === undefined ? undefined : host.store.get(event.key);
    if (!entry || event.errorKind === "aborted") return;
    if (event.errorKind) failures.set(entry, { ...event, version: (entry as CoreEntry).version });
    else if (event.source === "network") failures.delete(entry);
  }

  function noteBatch(member: TimelineItem, leaderId: number): void {
    const leader = items.get(String(leaderId));
    if (leader?.call?.cause !== "batch") return;
    member.batchId = leaderId;
    leader.memberCount = (leader.memberCount ?? 0) + 1;
  }

  function addEvent(item: TimelineItem, event: ClientEvent & CallEvent): void {
    if (!item.isOwnerKnown) {
      const entry = event.key === undefined ? undefined : host.store.get(event.key);
      if (entry?.hasData) item.stored = { age: ageOf(entry), valid: isValid(entry) };
      item.call = event;
      item.isOwnerKnown = true;
    }
    if (event.type === "join") noteBatch(item, event.leader);
    if (event.type === "send") item.sentCount++;
    if (event.type === "settle") item.outcome = event;
    else if (item.events.length < MAX_EVENTS_PER_CALL) item.events.push(event);
    else item.omittedCount++;
  }

  function recordCallEvent(event: ClientEvent & CallEvent): void {
    const id = String(event.id);
    const item = items.get(id);
    // A change of credentials is detected inside the first call that carries the new ones.
    const isEnteringPlugins = item !== undefined && !item.isOwnerKnown && event.type !== "settle";
    checkOwner(isEnteringPlugins);
    if (event.type === "call") {
      firstCallId = Math.min(firstCallId, event.id);
      addItem(id, event, event);
    } else if (item) {
      addEvent(item, event);
    }
    if (event.type === "settle") noteOutcome(event);
    if (event.id >= firstCallId || items.has(id)) metrics.record(event);
  }

  return {
    items,
    metrics,
    checkOwner: () => checkOwner(false),

    record(event) {
      if ("method" in event && "id" in event) {
        recordCallEvent(event);
        return;
      }
      checkOwner(false);
      if (UNLISTED_EVENTS.includes(event.type)) return;
      noticeCount++;
      addItem(`notice ${noticeCount}`, event);
    },

    failureOf(entry) {
      const failure = failures.get(entry);
      return failure?.version === (entry as CoreEntry).version ? failure : undefined;
    },

    inspect({ id, options, source }) {
      const item = options.responseType === "stream" && items.get(String(id));
      if (item) item.stream = source === "http" ? "response" : "subscription";
    },

    clear() {
      items.clear();
      metrics.clear();
    },
  };
}
