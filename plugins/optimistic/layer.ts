import type { AnySchema, AnySelector, DataOf, Entry, Host, Selector } from "headgate";
import { check, isPromise } from "headgate/kit";
import { signatureIn } from "../../core/internal";

type Updater<Data> = (data: Data) => NoInfer<Data> | undefined;

/** The data of a route's `GET`, or else of the method that it is read with. */
type ReadData<Endpoints> = "GET" extends keyof Endpoints
  ? DataOf<Endpoints["GET"]>
  : { [Verb in keyof Endpoints]: DataOf<Endpoints[Verb]> }[keyof Endpoints];

/**
 * Describes the edits of one write. An updater returns a changed copy, or `undefined` for no change.
 * It must not change its argument, and it runs again whenever the data beneath it changes.
 */
export interface OptimisticCache<Schema = AnySchema> {
  /** Edits the data of one call, once there is any. A falsy selector edits nothing. */
  update<Data>(selector: Selector<Schema, unknown, never, Data>, updater: Updater<Data>): void;
  /** Edits the data of every call of a route. In a paged list, that is each page. */
  updateAll<Route extends keyof Schema & string>(
    route: Route,
    updater: Updater<ReadData<Schema[Route]>>,
  ): void;
}

/** An updater for one key, or for a whole route. */
interface Edit {
  key?: string;
  route?: string;
  updater: Updater<unknown>;
}

/** The edits of one write. Times are the store's ticks. */
export interface Layer {
  readonly owner: string;
  readonly edits: readonly Edit[];
  readonly begunAt: number;
  /** Data requested before this is taken to lack the write. */
  sentAt: number;
  /** Data requested after this needs no layer. A failure makes it 0. */
  endedAt: number;
}

/** Runs a write's `optimistic` option, and throws what it throws. */
export function describeLayer(host: Host, describe: (cache: OptimisticCache) => unknown): Layer {
  const edits: Edit[] = [];

  function add(target: Omit<Edit, "updater">, updater: unknown): void {
    check(typeof updater === "function", "an optimistic updater", "a function");
    edits.push({ ...target, updater: updater as Updater<unknown> });
  }

  const returned = describe({
    update(selector, updater) {
      // `build` turns a throw into a key that matches nothing, which would hide the mistake.
      let thrown: [unknown] | undefined;
      const watched: AnySelector = (api) => {
        try {
          return selector(api);
        } catch (cause) {
          thrown = [cause];
        }
      };
      const { key } = host.build(watched);
      if (thrown) throw thrown[0];
      add({ key }, updater);
    },
    updateAll(route, updater) {
      check(typeof route === "string", "the route of updateAll", "a string");
      add({ route }, updater);
    },
  });
  if (isPromise(returned)) returned.then(undefined, () => {});
  check(!isPromise(returned), "optimistic", "synchronous");
  const begunAt = host.store.tick();
  return { owner: host.owner(), edits, begunAt, sentAt: Infinity, endedAt: Infinity };
}

const reaches = ({ key, route }: Edit, entry: Entry): boolean =>
  key === entry.key || route === entry.route;

/** Whether `layer` has an edit for `entry`, which must be of the layer's owner. */
export function covers(layer: Layer, entry: Entry): boolean {
  return layer.edits.some((edit) => reaches(edit, entry));
}

/** The entries that `layer` has edits for, those still waiting for their first data included. */
export function entriesUnder({ store }: Host, layer: Layer): Entry[] {
  const candidates = layer.edits.some(({ route }) => route !== undefined)
    ? store.entries()
    : new Set(layer.edits.map(({ key }) => store.get(key!)));
  return [...candidates].filter((entry): entry is Entry => {
    return !!entry && covers(layer, entry) && !!signatureIn(entry.key, layer.owner);
  });
}

/** `data` with the layer's edits for `entry`. It throws what an updater throws. */
export function applyLayer(layer: Layer, entry: Entry, data: unknown): unknown {
  for (const edit of layer.edits) {
    const edited = data !== undefined && reaches(edit, entry) ? edit.updater(data) : undefined;
    if (edited !== undefined) data = edited;
  }
  return data;
}
