import { selectList } from "../../call/selector";
import type { ObserverHints } from "../../call/options";
import { engineOf, type AnyClient, type TypedClient } from "../../client/client";
import { keepIfSame, keepIfSameList } from "../../platform/objects";
import { createBatcher, SHORT_LIST_LENGTH } from "../batcher";
import { createUpdater, type Preview, type StateGetter } from "../observer";
import { createPublisher } from "../publisher";
import { resolveTarget } from "../target";
import type { Observer } from "../types";
import { createReader, type Reader } from "./observe";
import type { Calls, ReadsOptions, ReadsSelector, ReadsState } from "./reads-types";
import type { ReadActions, ReadState } from "./types";

type Item = ReadState & ReadActions;
type ListSelector = (api: never) => unknown;

/** The reader of one call in the list. */
interface ListedReader extends Reader {
  /** Its signature, and how many equal calls come before it. */
  id: string;
  /** Counts its changes, so that a change in one read does not recompute all the others. */
  version: number;
  item?: Item;
  unsubscribe?: (() => void) | undefined;
}

/** One place in the list. */
interface Slot {
  id: string;
  reader: ListedReader;
  preview: Preview<ReadState>;
}

/** Gives the item of one slot, which is computed again only when its reader or the owner has changed. */
function itemGetterFor({
  id,
  reader,
  preview,
}: Slot): (owner: string, isServerRender?: boolean) => Item {
  let cached: { version: number; owner: string; item: Item } | undefined;
  return (owner, isServerRender) => {
    const { version } = reader;
    const canCache = !!reader.unsubscribe && reader.id === id && !isServerRender;
    if (canCache && cached?.version === version && cached.owner === owner) return cached.item;
    const item = keepIfSame(reader.item, {
      ...preview.getState(isServerRender),
      ...reader.actions,
    });
    cached = canCache ? { version, owner, item } : undefined;
    reader.item = item;
    return item;
  };
}

/**
 * Keeps a list of reads up to date, without a framework. When the list changes, the calls that
 * remain keep their requests and their states, wherever they move. When one read changes, the
 * other elements keep their identity. If the selector throws, the list keeps its length (at least
 * 1), and every element has a `plugin` error.
 */
export function observeReads<
  Schema,
  DefaultError,
  Installed extends string,
  List extends Calls,
  Output = never,
  Selected = never,
>(
  client: TypedClient<Schema, DefaultError, Installed>,
  selector: ReadsSelector<Schema, DefaultError, Installed, List>,
  options?: ReadsOptions<Schema, Installed, List, Output, Selected> &
    ObserverHints<Schema, Installed>,
): Observer<
  ReadsState<List, Output, Selected>,
  ReadsSelector<Schema, DefaultError, Installed, List>,
  ReadsOptions<Schema, Installed, List, Output, Selected>
>;
export function observeReads(client: AnyClient, selector: ListSelector, options?: object): object {
  const engine = engineOf(client);
  let slots: Slot[] = [];
  // Readers made for the last preview. An update takes them over, so their states stay the same.
  let drafts = new Map<string, ListedReader>();
  let items: readonly Item[] = [];
  let isUpdating = false;
  let current: Preview<readonly Item[]>;
  /** Counts the changes of all the readers, so that asking for an unchanged list costs nothing. */
  let version = 0;
  /** The owner and the last clear, when a change was last published. */
  let lastOwnerAndClear: string | undefined;

  // Each reader starts, stops and follows the user by itself.
  const publisher = createPublisher(engine, { getState: () => ({ items: current.getState() }) });
  const batcher = createBatcher(publisher.publish);

  function publishChange(): void {
    if (slots.length <= SHORT_LIST_LENGTH) return publisher.publish();
    const ownerAndClear = `${engine.store.clearTick()} ${engine.owner()}`;
    const wasDataDropped = ownerAndClear !== lastOwnerAndClear;
    lastOwnerAndClear = ownerAndClear;
    batcher.add(slots.length);
    // Data that has been cleared, or is the last user's, must not wait on screen.
    if (wasDataDropped) batcher.publishNow();
    else batcher.publish(!engine.running.size);
  }

  /** Publishes once for all that `work` changes. */
  function inOneUpdate(work: () => void): void {
    isUpdating = true;
    work();
    isUpdating = false;
    batcher.cancel();
    publisher.publish();
  }

  function attach(reader: ListedReader): void {
    reader.version++;
    version++;
    reader.unsubscribe ??= reader.observer.publisher.subscribe(() => {
      reader.version++;
      version++;
      if (!isUpdating) publishChange();
    });
  }

  function detach(reader: ListedReader): void {
    reader.unsubscribe?.();
    reader.unsubscribe = undefined;
  }

  function planSlots(selector: ListSelector, options: object | undefined): Slot[] {
    const counts = new Map<string, number>();
    const wanted = selectList(selector, options, slots.length || 1).map((call) => {
      const target = resolveTarget(engine, call);
      const { signature } = target.request;
      const count = counts.get(signature) ?? 0;
      counts.set(signature, count + 1);
      return { id: `${count} ${signature}`, target };
    });
    const wantedIds = new Set(wanted.map(({ id }) => id));
    const readersById = new Map(slots.map(({ id, reader }) => [id, reader]));
    const earlierDrafts = drafts;
    drafts = new Map();
    return wanted.map(({ id, target }, index) => {
      // A call that takes another's place is a change of key, as `keepPreviousData` expects.
      const slot = slots[index];
      const replaced = slot && !wantedIds.has(slot.id) ? slot.reader : undefined;
      let reader = readersById.get(id) ?? replaced;
      if (!reader) {
        reader = earlierDrafts.get(id) ?? { ...createReader(engine, target), id, version: 0 };
        drafts.set(id, reader);
      }
      return { id, reader, preview: reader.observer.preview(target) };
    });
  }

  function prepare(selector: ListSelector, options: object | undefined): Preview<readonly Item[]> {
    const planned = planSlots(selector, options);
    const itemGetters = planned.map(itemGetterFor);
    let cached: { version: number; owner: string; items: readonly Item[] } | undefined;
    const getState: StateGetter<readonly Item[]> = (isServerRender) => {
      const owner = engine.owner();
      const canCache =
        slots === planned && publisher.hasSubscribers && !isUpdating && !isServerRender;
      if (
        canCache &&
        cached?.items === items &&
        cached.version === version &&
        cached.owner === owner
      )
        return items;
      const versionBefore = version;
      items = keepIfSameList(
        items,
        itemGetters.map((getItem) => getItem(owner, isServerRender)),
      );
      cached = canCache ? { version: versionBefore, owner, items } : undefined;
      return items;
    };
    const preview = {
      getState,
      apply() {
        current = preview;
        setSlots(planned);
      },
    };
    return preview;
  }

  function setSlots(planned: Slot[]): void {
    const previous = slots;
    slots = planned;
    drafts.clear();
    inOneUpdate(() => {
      for (const { id, reader, preview } of planned) {
        reader.id = id;
        preview.apply();
        if (publisher.hasSubscribers) attach(reader);
      }
      const kept = new Set(slots.map(({ reader }) => reader));
      for (const { reader } of previous) {
        if (!kept.has(reader)) detach(reader);
      }
    });
  }

  prepare(selector, options).apply();
  return {
    ...createUpdater(selector, options, prepare, () => current),
    getSnapshot: () => publisher.getSnapshot().items,

    subscribe(listener: () => void) {
      const unsubscribe = publisher.subscribe(listener);
      inOneUpdate(() => slots.forEach(({ reader }) => attach(reader)));
      return () => {
        unsubscribe();
        if (publisher.hasSubscribers) return;
        batcher.cancel();
        slots.forEach(({ reader }) => detach(reader));
      };
    },
  };
}
