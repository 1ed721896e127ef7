import type { CallEvent, ClientEvent, Host, OutcomeEvent } from "headgate";
import { ageOf, isValid } from "headgate/kit";
import { createGauges, type Gauges } from "./gauges";

/** A call that retries for ever must not grow for ever. */
const MOST_EVENTS = 100;
/** These would bury the calls, and the entries show their effect. */
const UNLISTED = ["store", "evict", "reset"];

/** One line of the timeline: a call, or an event that belongs to none. */
export interface Happening {
  id: string;
  first: ClientEvent;
  call?: CallEvent;
  /** What followed `first`, up to a limit. */
  events: ClientEvent[];
  /** How many events were past the limit. */
  omitted: number;
  /** How many attempts were sent. */
  sent: number;
  outcome?: OutcomeEvent & { time: number };
  /** What the store held as the call entered the plugins. */
  stored?: { age: number; valid: boolean };
  /** The call has learned whose it is. Until then it may belong to the next owner. */
  entered?: boolean;
}

/** The recent past of a client's current owner. */
export interface History {
  /** By id, oldest first. */
  readonly happenings: Map<string, Happening>;
  readonly gauges: Gauges;
  record(event: ClientEvent): void;
  /** Forgets the past if the owner has changed, and gives the current one. */
  followOwner(): string;
  clear(): void;
}

/** Keeps the last `limit` happenings. `onForget` is called when the owner has changed. */
export function createHistory(host: Host, limit: number, onForget: () => void): History {
  const happenings = new Map<string, Happening>();
  const gauges = createGauges();
  let owner = host.owner();
  let notices = 0;

  // Calls with a lower id were the last owner's, and may still be ending.
  let firstId = 0;

  function followOwner(keepsNewCalls?: boolean): string {
    if (owner === (owner = host.owner())) return owner;
    for (const { id, call, entered } of happenings.values()) {
      if (!(keepsNewCalls && call && !entered)) happenings.delete(id);
    }
    firstId = Infinity;
    gauges.clear();
    onForget();
    return owner;
  }

  function add(id: string, first: ClientEvent, call?: CallEvent): void {
    happenings.set(id, { id, first, call, events: [], omitted: 0, sent: 0 });
    if (happenings.size > limit) happenings.delete(happenings.keys().next().value!);
  }

  function extend(happening: Happening, event: ClientEvent & CallEvent): void {
    if (!happening.entered) {
      const entry = event.key === undefined ? undefined : host.store.get(event.key);
      if (entry?.status) happening.stored = { age: ageOf(entry), valid: isValid(entry) };
      happening.call = event;
      happening.entered = true;
    }
    if (event.type === "send") happening.sent++;
    if (event.type === "settle") happening.outcome = event;
    else if (happening.events.length < MOST_EVENTS) happening.events.push(event);
    else happening.omitted++;
  }

  return {
    happenings,
    gauges,
    followOwner: () => followOwner(),

    record(event) {
      const call = "method" in event && "id" in event ? event : undefined;
      const known = call && happenings.get(String(call.id));
      // New credentials come to light inside the first call that carries them.
      followOwner(known && !known.entered && event.type !== "settle");
      if (call?.type === "call") firstId = Math.min(firstId, call.id);
      if (call?.type === "call") add(String(call.id), event, call);
      else if (known) extend(known, call);
      else if (!call && !UNLISTED.includes(event.type)) add(`notice ${++notices}`, event);
      if (call && (call.id >= firstId || happenings.has(String(call.id)))) gauges.record(event);
    },

    clear() {
      happenings.clear();
      gauges.clear();
    },
  };
}
