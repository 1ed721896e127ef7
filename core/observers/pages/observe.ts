import type { AnyReadSelector, ReadSelector } from "../../call/definition";
import type { ObserverHints } from "../../call/options";
import { select } from "../../call/selector";
import { engineOf, type AnyClient, type TypedClient } from "../../client/client";
import type { Parsed } from "../../schema/schema";
import { createUpdater, LoaderObserver } from "../observer";
import { PagesLoader, resolvePagesTarget, type PagesTarget } from "./loader";
import { createPagesPresenter } from "./present";
import type { ItemOf, PagesObserver, PagesOptions, PagesState } from "./types";

/**
 * Keeps a paged list up to date, without a framework. The selector describes the first page. Each
 * page is an ordinary read, with an entry of its own in the store.
 *
 * Pages are remembered for as long as the store keeps them (`gcTime`, `maxEntries`). After a server
 * render, the list starts with the pages that the server loaded. A list of more than 32 pages
 * reports rapid changes in batches. `throttle` and `debounce` apply to the first page of a refetch,
 * and so to the whole refetch.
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
  selector: ReadSelector<Schema, DefaultError, Installed, Data, ErrorBody, Input, Output>,
  options: PagesOptions<Schema, Installed, Data, ErrorBody, Input, Output, Item> &
    ObserverHints<Schema, Installed>,
): PagesObserver<Schema, DefaultError, Installed, Data, ErrorBody, Input, Output, Item>;
export function observePages(
  client: AnyClient,
  selector: AnyReadSelector,
  options: object,
): object {
  const engine = engineOf(client);
  const targetOf = (selector: AnyReadSelector, options?: object): PagesTarget =>
    resolvePagesTarget(engine, select(selector, options));
  const observer = new LoaderObserver<PagesState, PagesTarget, PagesLoader>(
    engine,
    {
      resolveTarget: resolvePagesTarget,
      createLoader: (engine, target, parent) => new PagesLoader(engine, target, parent),
      present: createPagesPresenter(),
    },
    targetOf(selector, options),
  );
  const { getSnapshot, subscribe } = observer.publisher;
  // A list cannot do without `next`, so options that are left out stay as they were.
  const { preview, update } = createUpdater(
    selector,
    options,
    (selector, given = options) => observer.preview(targetOf(selector, given)),
    () => observer.preview(),
  );

  return {
    getSnapshot,
    subscribe,
    preview,
    update(selector: AnyReadSelector, given?: object) {
      update(selector, given);
      options = given ?? options;
    },
    fetchNext: () => observer.getLoader("owner").load("next", "trigger"),
    fetchPrev: () => observer.getLoader("owner").load("previous", "trigger"),
    trigger: () => observer.getLoader().load("fetch", "trigger", { force: true }),
    abort: () => observer.abort(),
  };
}
