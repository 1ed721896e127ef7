import { engineOf, type AnyClient, type TypedClient } from "../../client";
import { select } from "../../request/selector";
import type { Result } from "../../result";
import type { AnySelector, Selector } from "../../types/api";
import type { Parsed } from "../../types/schema";
import { Follower } from "../follower";
import { aimAtList, createList, type List, type ListTarget } from "./list";
import type { Job } from "./loads";
import { createPresenter } from "./present";
import type { ItemOf, PagesObserver, PagesOptions, PagesState } from "./types";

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
  const follower = new Follower<PagesState, ListTarget, List>(
    engine,
    {
      aim: aimAtList,
      open: createList,
      present: (list, { reader }, rendering) => present(list.state(reader, rendering), reader),
    },
    select(selector, options),
  );

  function act(kind: Job["kind"]): Promise<Result | undefined> {
    if (!follower.isOwn) follower.open(kind === "refetch" ? undefined : "owner");
    return follower.source.ask(kind, "trigger", kind === "refetch");
  }

  return {
    ...follower.expose(),
    fetchNext: () => act("next"),
    fetchPrev: () => act("previous"),
    trigger: () => act("refetch"),
    // A list cannot do without `next`, so options that are left out stay as they were.
    preview: (next: AnySelector, given = options) => follower.preview(next, given),
    update(next: AnySelector, given = options) {
      follower.update(next, given);
      options = given;
    },
  };
}
