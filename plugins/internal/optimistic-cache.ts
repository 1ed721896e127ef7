import type { AnySchema, ParamValue, ReadSelector } from "headgate";
import type { ReadData } from "../../core/internal";

/** Returns a changed copy of `data`, or `undefined` for no change. */
export type Updater<Data> = (data: Data) => NoInfer<Data> | undefined;

/**
 * Describes the edits of one write. An updater returns a changed copy, or `undefined` for no change.
 * It must not change its argument, and it runs again whenever the data beneath it changes.
 */
export interface OptimisticCache<Schema = AnySchema> {
  /** Edits the data of one call, once there is any. A falsy selector edits nothing. */
  update<Data, DefaultError = unknown, Installed = never>(
    selector: ReadSelector<Schema, DefaultError, Installed, Data>,
    updater: Updater<Data>,
  ): void;
  /** Edits the data of every call of a route. In a paged list, that is each page. */
  updateAll<Route extends keyof Schema & string>(
    route: Route,
    updater: Updater<ReadData<Schema[Route]>>,
  ): void;
}

/** What an `optimistic` function is given: an `OptimisticCache` that can edit entities too. */
export interface OptimisticEntityCache<Schema = AnySchema> extends OptimisticCache<Schema> {
  /** Edits the fields of every copy of an entity. It needs `entitiesPlugin`. */
  updateEntity(type: string, id: ParamValue, fields: object): void;
  /** Takes an entity out of every list. It needs `entitiesPlugin`. */
  removeEntity(type: string, id: ParamValue): void;
}
