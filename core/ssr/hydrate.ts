import { engineOf, type AnyClient } from "../client/client";
import type { Engine } from "../client/engine";
import type { CoreEntry } from "../cache/entry";
import { orderOfRender } from "../cache/render-order";
import { decodeRecord } from "../storage/records/codec";
import { FIRST_OWNER, nameSession, parseSession } from "../identity/owner-names";
import { STATE_FORMAT } from "./format";
import { keepForFirstReaders } from "./first-readers";

/** How many states are remembered, so that one passed on every render is opened once. */
const MAX_RECENT_STATES = 16;

/** What one client has hydrated. Its times are the server's. */
interface HydrationHistory {
  recent: Set<unknown>;
  /** The newest render, and the store's tick when its first part came. */
  renderedAt: number;
  tick: number;
  /** Renders up to this one are from before the store was last reset, cleared or wholly invalidated. */
  obsoleteUpTo: number;
}

const histories = /* @__PURE__ */ new WeakMap<Engine, HydrationHistory>();

function historyOf(engine: Engine): HydrationHistory {
  const history = histories.get(engine) ?? {
    recent: new Set(),
    renderedAt: -1,
    tick: 0,
    obsoleteUpTo: -1,
  };
  histories.set(engine, history);
  if (engine.store.invalidationTick([]) > history.tick) history.obsoleteUpTo = history.renderedAt;
  return history;
}

/** The start of the keys of data rendered for `scope`, unless it can be nobody's here. */
function ownerFor(engine: Engine, scope: string | null): string | undefined {
  if (scope === null) return engine.owner() === FIRST_OWNER ? FIRST_OWNER : undefined;
  const session = parseSession(engine.session());
  return session && nameSession(session.resets, scope);
}

/**
 * Stores what `dehydrate` wrote, given as text or parsed. Its first readers do not fetch it again,
 * unless it may be older than an invalidation or than the data that is there. It may be called
 * during a render, and again with the same state.
 * Missing state is ignored. Unreadable state is logged, and readers then fetch for themselves.
 *
 * First readers are those that mount within 1 s of the first one, or while the page is streaming in
 * and for 5 s after. Unread data waits 30 s for a reader.
 *
 * A request in flight wins over the state. So does data from `setData`, storage or another tab, and
 * data read after a write or an invalidation. Otherwise the clocks decide. If the two differ and
 * their order is unknown, readers refetch after 250 ms.
 *
 * State without a scope is ignored once the credentials have changed or the client has been reset.
 * After `reset()`, `clearCache()` or `invalidate("*")`, later parts of a page already seen are
 * dropped, and any other state is stale.
 */
export function hydrate(client: AnyClient, state: string | object | null | undefined): void {
  const engine = engineOf(client);
  const { store } = engine;
  const history = historyOf(engine);
  const { recent } = history;
  if (!state || engine.isDisposed || recent.has(state)) return;
  recent.add(state);
  if (recent.size > MAX_RECENT_STATES) recent.delete(recent.values().next().value);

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
  if (!owner || renderedAt <= history.obsoleteUpTo) return;
  if (renderedAt > history.renderedAt) Object.assign(history, { renderedAt, tick: store.tick() });

  const changed: CoreEntry[] = [];
  for (const sent of entries) {
    const entry = store.hold(owner + sent.signature, sent.route);
    store.tag(entry, sent.tags);
    const { age, stale } = sent;
    const response = { ...sent, headers: new Headers(sent.headers) };
    const order = orderOfRender({ renderedAt, age, stale, seenTick: history.tick });
    if (store.write(entry, response, order)) {
      keepForFirstReaders(engine, entry);
      changed.push(entry);
    }
    store.release(entry);
  }
  // During a render, no other component may be told to update.
  queueMicrotask(() => changed.forEach(store.notify));
}
