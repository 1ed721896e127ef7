import { check } from "../../platform/check";
import { engineOf, type AnyClient, type TypedClient } from "../../client/client";
import { select } from "../../call/selector";
import type { AnySelector, Call, Falsy, SelectorApi } from "../../call/api";
import type { Observer, ReadActions, ReadObserverOptions, ReadState } from "../types";
import type { ReadCallOptions, InstalledObserverOptions } from "../../call/options";
import type { Parsed } from "../../schema/schema";
import { createPublisher, keepIfSame } from "../publisher";
import { observeRead } from "./observe";
import { keepIfSameList } from "../same-list";

/** A list or a tuple of calls. A falsy element is a disabled read. */
export type Calls = readonly (Call | Falsy)[] | [];

/** Describes a list of calls and sends nothing. A falsy value stands for an empty list. */
export type ReadsSelector<Schema, DefaultError, Installed, List> = (
  api: SelectorApi<Schema, DefaultError, Installed>,
) => List | Falsy;

type TypeIn<Described, Part extends "data" | "error" | "input"> = Described extends Call
  ? NonNullable<Described["~types"]>[Part]
  : never;

type DataIn<List extends Calls, Output> = Parsed<TypeIn<List[number], "data">, Output>;

/**
 * The options of a list of reads. They apply to each read, over those of its own call. An adapter
 * may pass its own form of the `enabled` option.
 */
export type ReadsOptions<
  Schema,
  Installed,
  List extends Calls,
  Output,
  Selected,
  Enabled = Pick<ReadObserverOptions<never, never>, "enabled">,
> = ReadCallOptions<Schema, Installed, Output> &
  InstalledObserverOptions<DataIn<List, Output>, TypeIn<List[number], "error">, Installed> &
  Omit<ReadObserverOptions<DataIn<List, Output>, Selected>, "enabled"> &
  Enabled;

/** The state and the actions of each read, in the order of the calls. */
export type ReadsState<List, Output = never, Selected = never> = {
  readonly [Index in keyof List]: ReadState<
    Parsed<Parsed<TypeIn<List[Index], "data">, Output>, Selected>,
    TypeIn<List[Index], "error">
  > &
    ReadActions<
      Parsed<TypeIn<List[Index], "data">, Output>,
      TypeIn<List[Index], "error">,
      TypeIn<List[Index], "input">
    >;
};

type Item = ReadState & ReadActions;

/** The observer of one call. */
interface Reader {
  id: string;
  observer: Observer<ReadState, AnySelector, object> & ReadActions;
  /** Counts its changes, so that a change in one read does not recompute all the others. */
  version: number;
  item?: Item;
  unsubscribe?: (() => void) | undefined;
}

/** One place in the list. */
interface Slot {
  id: string;
  selector: AnySelector;
  reader: Reader;
}

/**
 * Keeps a list of reads up to date, without a framework. When the list changes, the calls that
 * remain keep their requests and their states, wherever they move.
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
  options?: ReadsOptions<Schema, Installed, List, Output, Selected>,
): Observer<
  ReadsState<List, Output, Selected>,
  ReadsSelector<Schema, DefaultError, Installed, List>,
  ReadsOptions<Schema, Installed, List, Output, Selected>
>;
export function observeReads(
  client: AnyClient,
  selector: (api: never) => unknown,
  options?: object,
): object {
  const engine = engineOf(client);
  let slots: Slot[] = [];
  // Readers made for the last preview. An update takes them over, so their states stay the same.
  let drafts = new Map<string, Reader>();
  let items: readonly Item[] = [];
  let updating = false;
  let show: () => readonly Item[];

  // Each reader starts and stops by itself, as it is attached and detached.
  const publisher = createPublisher(
    engine,
    () => ({ items: show() }),
    () => () => {},
  );

  function change(work: () => void): void {
    updating = true;
    work();
    updating = false;
    publisher.publish();
  }

  function attach(reader: Reader): void {
    reader.version++;
    reader.unsubscribe ??= reader.observer.subscribe(() => {
      reader.version++;
      if (!updating) publisher.publish();
    });
  }

  function detach(reader: Reader): void {
    reader.unsubscribe?.();
    reader.unsubscribe = undefined;
  }

  /** One selector for each call. What the list's selector throws becomes every read's error. */
  function split(from: typeof selector): AnySelector[] {
    let selectors: AnySelector[] = [];
    const { fault, disabled } = select((api) => {
      const calls = from(api) || [];
      check(Array.isArray(calls), "what the selector returns", "a list of calls");
      selectors = Array.from(calls, (call: Call) => () => call);
      return undefined;
    });
    if (disabled) return selectors;
    return Array.from({ length: slots.length || 1 }, () => () => {
      throw fault![1];
    });
  }

  function plan(from: typeof selector, given: object | undefined): Slot[] {
    const counts = new Map<string, number>();
    const wanted = split(from).map((one) => {
      const { signature } = engine.build(one, given);
      const count = counts.get(signature) ?? 0;
      counts.set(signature, count + 1);
      return { id: `${count} ${signature}`, selector: one };
    });
    const ids = new Set(wanted.map(({ id }) => id));
    const live = new Map(slots.map(({ id, reader }) => [id, reader]));
    const earlier = drafts;
    drafts = new Map();
    return wanted.map((slot, index) => {
      // A call that takes another's place is a change of key, as `keepPreviousData` expects.
      const replaced = slots[index] && !ids.has(slots[index].id) ? slots[index].reader : undefined;
      let reader = live.get(slot.id) ?? replaced;
      if (!reader) {
        reader = earlier.get(slot.id) ?? {
          id: slot.id,
          observer: observeRead(client, slot.selector as never, given) as never,
          version: 0,
        };
        drafts.set(slot.id, reader);
      }
      return { ...slot, reader };
    });
  }

  function preview(
    planned: Slot[],
    given: object | undefined,
  ): (rendering?: boolean) => readonly Item[] {
    const views = planned.map(({ id, selector: one, reader }) => {
      const { trigger, abort, preview: previewOne } = reader.observer;
      const compute = previewOne(one, given);
      let known: { version: number; owner: string; item: Item } | undefined;
      return (owner: string, rendering?: boolean): Item => {
        const { version } = reader;
        const isFollowed = reader.unsubscribe && reader.id === id && !rendering;
        if (isFollowed && known?.version === version && known.owner === owner) return known.item;
        const item = keepIfSame(reader.item, { ...compute(rendering), trigger, abort });
        known = isFollowed ? { version, owner, item } : undefined;
        return (reader.item = item);
      };
    });
    return (rendering) => {
      const owner = engine.owner();
      const latest = views.map((view) => view(owner, rendering));
      return (items = keepIfSameList(items, latest));
    };
  }

  function update(next: typeof selector, given?: object): void {
    const old = slots;
    slots = plan(next, given);
    drafts.clear();
    show = preview(slots, given);
    change(() => {
      for (const { id, selector: one, reader } of slots) {
        reader.id = id;
        reader.observer.update(one, given);
        if (publisher.subscribed) attach(reader);
      }
      const kept = new Set(slots.map(({ reader }) => reader));
      for (const { reader } of old) if (!kept.has(reader)) detach(reader);
    });
  }

  update(selector, options);
  return {
    update,
    getSnapshot: () => publisher.getSnapshot().items,
    preview: (next: typeof selector, given?: object) => preview(plan(next, given), given),

    subscribe(listener: () => void) {
      const unsubscribe = publisher.subscribe(listener);
      change(() => slots.forEach(({ reader }) => attach(reader)));
      return () => {
        unsubscribe();
        if (!publisher.subscribed) for (const { reader } of slots) detach(reader);
      };
    },
  };
}
