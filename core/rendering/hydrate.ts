import { engineOf, type AnyClient } from "../client";
import type { Engine } from "../engine";
import { decodeRecord } from "../flow/records/codec";
import { FIRST_OWNER, nameSession, parseSession } from "../owner-names";
import type { CoreEntry } from "../store";
import { ageOf, now } from "../time";
import { STATE_FORMAT, type DehydratedEntry } from "./format";
import { handOver } from "./handover";

/** How many states are remembered, so that one passed on every render is opened once. */
const RECENT = 16;
/** Less than any gap between the store's ticks. */
const STEP = 2 ** -16;

/** What one client has hydrated. Its times are the server's. */
interface History {
  recent: Set<unknown>;
  /** The newest render, and the store's tick when its first part came. */
  renderedAt: number;
  tick: number;
  /** Renders up to this one are from before the store was last wiped. */
  wipedAt: number;
}

const histories = /* @__PURE__ */ new WeakMap<Engine, History>();

function historyOf(engine: Engine): History {
  if (!histories.has(engine)) {
    const history: History = { recent: new Set(), renderedAt: -1, tick: 0, wipedAt: -1 };
    histories.set(engine, history);
    engine.on((event) => {
      const isTotal = event.type === "invalidate" && event.patterns.includes("*");
      if (isTotal || event.type === "reset" || event.type === "clear") {
        history.wipedAt = history.renderedAt;
      }
    });
  }
  return histories.get(engine)!;
}

/** The start of the keys of data rendered for `scope`, unless it can be nobody's here. */
function ownerFor(engine: Engine, scope: string | null): string | undefined {
  if (scope === null) return engine.owner() === FIRST_OWNER ? FIRST_OWNER : undefined;
  const session = parseSession(engine.session());
  return session && nameSession(session.resets, scope);
}

/** The two clocks may disagree, so the server's response must look newer by every measure. */
function isNewer(
  sent: DehydratedEntry,
  entry: CoreEntry,
  renderedAt: number,
  tick: number,
): boolean {
  if (!entry.status) return true;
  if (!Number.isInteger(entry.sequence)) return sent.updatedAt > entry.updatedAt;
  return (
    entry.sequence < tick &&
    Math.min(sent.updatedAt, renderedAt) > entry.updatedAt &&
    sent.age <= ageOf(entry)
  );
}

/**
 * Stores what `dehydrate` wrote, given as text or parsed. Its first readers do not fetch it again,
 * and newer data is never replaced. It may be called during a render, and again with the same state.
 * Missing state is ignored. Unreadable state is logged, and readers then fetch for themselves.
 */
export function hydrate(client: AnyClient, state: string | object | null | undefined): void {
  const engine = engineOf(client);
  const { store } = engine;
  const history = historyOf(engine);
  const { recent } = history;
  if (!state || engine.disposed || recent.has(state)) return;
  if (recent.add(state).size > RECENT) recent.delete(recent.values().next().value);

  const record = decodeRecord(
    STATE_FORMAT,
    typeof state === "string" ? state : JSON.stringify(state),
  );
  if (!record.ok) {
    const fault =
      record.reason === "corrupt" ? "is not what dehydrate wrote" : "is from a newer version";
    return console.error(new TypeError(`Headgate: the state given to hydrate ${fault}`));
  }
  const { scope, renderedAt, entries } = record.value;
  const owner = ownerFor(engine, scope);
  if (!owner || renderedAt <= history.wipedAt) return;
  if (renderedAt > history.renderedAt) Object.assign(history, { renderedAt, tick: store.tick() });

  const changed: CoreEntry[] = [];
  for (const sent of entries) {
    const entry = store.hold(owner + sent.signature, sent.route);
    store.tag(entry, sent.tags);
    if (isNewer(sent, entry, renderedAt, history.tick)) {
      // Nobody knows when the server asked, so this ranks just above what it replaces: a request
      // in flight still wins, and an invalidation since the last response still counts.
      store.write(entry, { ...sent, headers: new Headers(sent.headers) }, entry.sequence + STEP);
      entry.receivedAt = Math.min(entry.receivedAt, now() - sent.age);
      if (sent.stale) store.expire(entry);
      handOver(engine, entry);
      changed.push(entry);
    }
    store.release(entry);
  }
  // During a render, no other component may be told to update.
  queueMicrotask(() => changed.forEach(store.notify));
}
