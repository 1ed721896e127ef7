import { engineOf, type AnyClient, type TypedClient } from "../../client/client";
import { select } from "../../call/selector";
import type { AnySelector, Selector } from "../../call/api";
import type { Parsed } from "../../schema/schema";
import { follow } from "../follower";
import { aimAtList, createList } from "./list";
import { createListPresenter } from "./present";
import type { ItemOf, PagesObserver, PagesOptions } from "./types";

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
  const [observer, reach] = follow(
    engineOf(client),
    select(selector, options),
    aimAtList,
    createList,
    createListPresenter(),
  );

  return {
    ...observer,
    fetchNext: () => reach("owner").ask("next", "trigger"),
    fetchPrev: () => reach("owner").ask("previous", "trigger"),
    trigger: () => reach().ask("refetch", "trigger", true),
    // A list cannot do without `next`, so options that are left out stay as they were.
    preview: (next: AnySelector, given = options) => observer.preview(next, given),
    update(next: AnySelector, given = options) {
      observer.update(next, given);
      options = given;
    },
  };
}
