import { engineOf, type AnyClient, type TypedClient } from "../../client";
import { listen } from "../../listeners";
import type { CoreRequest } from "../../request/request";
import type { Result } from "../../result";
import type { AnySelector, Selector } from "../../types/api";
import type { Cause } from "../../types/request";
import type { Parsed } from "../../types/schema";
import { createPublisher } from "../publisher";
import { createList, type List } from "./list";
import type { Job } from "./loads";
import { createPageReader, type PageReader } from "./page";
import { selectPaging } from "./paging";
import { createPresenter } from "./present";
import type { ItemOf, PagesObserver, PagesOptions, PagesState } from "./types";

/** What an observer has been asked to show. Equal ids mean the same list. */
interface Target {
  id: string;
  enabled: boolean;
  reader: PageReader;
  first: CoreRequest;
}

/**
 * Keeps a paged list up to date, without a framework. The selector describes the first page. Each
 * page is an ordinary read, with an entry of its own in the store.
 * @throws TypeError naming a paging option that is wrong.
 */
export function observePages<
  Schema,
  DefaultError,
  Installed extends string,
  Data,
  ErrorBody,
  Input,
  Output = never,
  Item = ItemOf<Parsed<Data, Output>>,
>(
  client: TypedClient<Schema, DefaultError, Installed>,
  selector: Selector<Schema, DefaultError, Installed, Data, ErrorBody, Input>,
  options: PagesOptions<Schema, Installed, Data, ErrorBody, Input, Output, Item>,
): PagesObserver<Schema, DefaultError, Installed, Data, ErrorBody, Input, Output, Item>;
export function observePages(client: AnyClient, selector: AnySelector, options: object): object {
  const engine = engineOf(client);
  const present = createPresenter();
  const publisher = createPublisher(() => show(), begin);
  let target = aim(selector, options);
  let list = listOf(target);
  let show = preview(target);
  let active = false;

  function aim(from: AnySelector, given: object | undefined): Target {
    const paging = selectPaging(from, given);
    const first = engine.request(paging, "mount", true);
    const { enabled: wanted = true } = paging.options;
    const enabled = !paging.disabled && !!wanted;
    const reader = createPageReader(engine, paging);
    return { id: +enabled + first.signature, enabled, reader, first };
  }

  function listOf({ reader, enabled }: Target): List {
    return createList(engine, reader, enabled, publisher);
  }

  /** Moves to a new list. It starts before the old one stops, so a shared request survives. */
  function open(cause: Cause | undefined): void {
    const old = list;
    list = listOf(target);
    if (active && !engine.disposed) list.start(cause);
    old.stop();
  }

  function onOwnerChange(refetch: boolean): void {
    if (engine.disposed) list.stop();
    else if (list.owner !== engine.owner()) open(refetch ? "owner" : undefined);
    publisher.publish();
  }

  function begin(): () => void {
    const stopListening = listen(engine.observers, onOwnerChange);
    active = true;
    // The list is kept when it can be, because an action may have come before this.
    if (list.owner === engine.owner() && !engine.disposed) list.start("mount");
    else open("mount");
    return () => {
      active = false;
      stopListening();
      open(undefined);
    };
  }

  function preview(wanted: Target): (rendering?: boolean) => PagesState {
    let draft: List | undefined;
    return (rendering) => {
      const owner = engine.owner();
      const isLive = wanted.id === target.id && list.owner === owner;
      if (!isLive && draft?.owner !== owner) draft = listOf(wanted);
      return present((isLive ? list : draft!).state(wanted.reader, rendering), wanted.reader);
    };
  }

  function act(kind: Job["kind"]): Promise<Result | undefined> {
    if (list.owner !== engine.owner()) open(kind === "refetch" ? undefined : "owner");
    return list.ask(kind, "trigger", kind === "refetch");
  }

  return {
    getSnapshot: publisher.getSnapshot,
    subscribe: publisher.subscribe,
    preview: (next: AnySelector, nextOptions = options) => preview(aim(next, nextOptions)),
    fetchNext: () => act("next"),
    fetchPrev: () => act("previous"),
    trigger: () => act("refetch"),

    update(next: AnySelector, nextOptions = options) {
      const before = target;
      target = aim(next, nextOptions);
      // A list cannot do without `next`, so options that are left out stay as they were.
      options = nextOptions;
      show = preview(target);
      if (before.id !== target.id) open("change");
      else if (list.owner !== target.first.owner) open("owner");
      else list.retarget(target.reader, target.first);
      publisher.publish();
    },

    abort() {
      list.abort();
      publisher.publish();
    },
  };
}
