import type { RequestError, Result } from "../../call/result";
import type { Selector } from "../../call/api";
import type { Observer } from "../types";
import type { ReadCallOptions, InstalledObserverOptions } from "../../call/options";
import type { InputOverlay, Parsed } from "../../schema/schema";

/** A loaded page, as `next` and `previous` see it. */
export interface PageContext<Data = unknown, Input = unknown> {
  /** The server's data, without optimistic edits. */
  data: Data;
  /** The response's headers. */
  headers: Headers;
  /** The `params`, `query`, `body` and `headers` that the page was requested with. */
  input: Input;
}

/** Gives the input to lay over the first page's, or a falsy value when there is no such page. */
export type PageStep<Data, Input> = (
  page: PageContext<NoInfer<Data>, NoInfer<Input>>,
) => NoInfer<InputOverlay<Input>> | undefined | null | false | "" | 0;

/** The items of a page when there is no `items` option: its elements, or else the page itself. */
export type ItemOf<Data> = Data extends readonly (infer Item)[] ? Item : Data;

/**
 * The options that only a paged list has.
 *
 * A missing `next`, or a `maxPages` below 1, throws a `TypeError`. If `next`, `previous` or `items`
 * throws or returns the wrong shape, the list has a `plugin` error and stored data is unaffected.
 */
export interface PagesObserverOptions<Data, Input, Item> {
  /** Leads from the last page to the one after it. */
  next: PageStep<Data, Input>;
  /** Leads from the first page to the one before it. Default: there is none. */
  previous?: PageStep<Data, Input>;
  /** Picks the items of one page. Default: the page's elements if it is a list, else the page. */
  items?: (data: NoInfer<Data>) => readonly Item[];
  /** How many pages are kept. One more drops the page at the other end. Default: no limit. */
  maxPages?: number;
  /** While false, it shows stored pages but loads only when told to. Default true. */
  enabled?: boolean;
}

/** All the options of a pages observer or hook. */
export type PagesOptions<Schema, Installed, Data, ErrorBody, Input, Output, Item> = ReadCallOptions<
  Schema,
  Installed,
  Output
> &
  InstalledObserverOptions<Parsed<Data, Output>, ErrorBody, Installed> &
  PagesObserverOptions<Parsed<Data, Output>, Input, Item>;

/** What a paged list shows. */
export interface PagesState<Data = unknown, ErrorBody = unknown, Item = unknown> {
  /** The items of all loaded pages, in order; `undefined` until there is a page. */
  data: Item[] | undefined;
  /** The data of each loaded page. */
  pages: Data[];
  /** Why the last load failed, or what a callback threw. Loaded pages stay. */
  error: RequestError<ErrorBody> | undefined;
  /** A response is awaited, and there is nothing to show yet. */
  loading: boolean;
  /** A response is awaited, for any page. */
  fetching: boolean;
  /** `next` leads on from the last page. */
  canFetchNext: boolean;
  /** `previous` leads back from the first page. */
  canFetchPrev: boolean;
  /** `fetchNext` is waiting for its turn or its response. */
  fetchingNext: boolean;
  /** `fetchPrev` is waiting for its turn or its response. */
  fetchingPrev: boolean;
}

/** What a paged list can be told to do. It does one thing at a time, and nothing rejects. */
export interface PagesActions<Data = unknown, ErrorBody = unknown> {
  /**
   * Adds the next page, and resolves to its result, or to `undefined` when there is none.
   *
   * During a refetch, it waits and then uses the new cursor. Each call rebuilds the array of all
   * items, so use `maxPages` for a very long list.
   */
  fetchNext(): Promise<Result<Data, ErrorBody> | undefined>;
  /** Adds the previous page, and resolves to its result, or to `undefined` when there is none. */
  fetchPrev(): Promise<Result<Data, ErrorBody> | undefined>;
  /** Forces a refetch of all pages. Resolves to the first page's result, or to the failure. */
  trigger(): Promise<Result<Data, ErrorBody>>;
  /** Gives up this list's loads. No error shows. */
  abort(): void;
}

/** What `observePages` returns. */
export interface PagesObserver<
  Schema,
  DefaultError,
  Installed,
  Data,
  ErrorBody,
  Input,
  Output,
  Item,
>
  extends
    Observer<
      PagesState<Parsed<Data, Output>, ErrorBody, Item>,
      Selector<Schema, DefaultError, Installed, Data, ErrorBody, Input>,
      PagesOptions<Schema, Installed, Data, ErrorBody, Input, Output, Item>
    >,
    PagesActions<Parsed<Data, Output>, ErrorBody> {}
