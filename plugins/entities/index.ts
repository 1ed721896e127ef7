import {
  matchPath,
  type AnySchema,
  type Host,
  type ParamValue,
  type Plugin,
  type PluginHooks,
  type Request,
  type Result,
} from "headgate";
import { after, check, isPromise } from "headgate/kit";
import {
  bypassHttpCache,
  isPlainObject,
  keepUnchanged,
  ownerOfResponse,
  watchStore,
  type CoreEntry,
  type CoreStore,
} from "../../core/internal";
import { entityEdits, type EntryUpdater } from "../internal/entity-edits";
import type { ForSchema } from "../internal/for-schema";
import { ENTITIES_PRIORITY } from "../priorities";
import { Entities, warnOfMisfit, type Push } from "./entities";
import { Entity } from "./entity";
import type { FindEntity } from "./merge";
import { idText, Places, type EntityRoute } from "./places";
import type { EntitiesConfig, EntityNames } from "./types";
import { forEachCopy, forEachNestedCopy, applyUpdates } from "./walk";

/** A write's response as it arrived, before any schema has changed it. */
interface Arrival {
  readonly rank: number;
  readonly result: Result | undefined;
}

/** @throws TypeError naming the argument that is wrong. */
function toPush(places: Places, name: string, given: ParamValue): Push {
  const type = places.types.get(name);
  const id = idText(given);
  check(
    type,
    `the type "${String(name)}"`,
    `one of those given to entitiesPlugin: ${[...places.types.keys()].join(", ")}`,
  );
  check(id !== undefined, "an entity's id", "a string or a number");
  return { type, id };
}

function toUpdate(places: Places, name: string, id: ParamValue, fields: object): Push {
  check(isPlainObject(fields), "an entity's new fields", "a plain object");
  return { ...toPush(places, name, id), fields: { ...fields } };
}

/** `push`, and what its fields say of the entities that some route has inside its own. */
function withNested(push: Push): Push[] {
  const pushes = [push];
  forEachNestedCopy(
    push.type,
    push.fields!,
    (type, id, copy) => void pushes.push({ type, id, fields: { ...copy } }),
  );
  return pushes;
}

/** What the response to a write says of entities. */
function pushesIn(data: unknown, route: EntityRoute, request: Request): Push[] {
  const pushes: Push[] = [];
  const { root, removes, template } = route;
  // The caller has this data too, and may change it.
  const misfit = forEachCopy(
    data,
    root,
    (type, id, copy) => void pushes.push({ type, id, fields: { ...copy } }),
  );
  if (!removes) {
    if (misfit) warnOfMisfit(route, misfit);
    return pushes;
  }
  const params = request.options.params ?? matchPath(template, request.path);
  const id = idText(params?.[removes.param]);
  // `DELETE orders/:id/labels/:label` and `orders/:id/assignee` may answer with an order that lives on.
  const answered = pushes.find(({ type }) => type === removes.type);
  const livesOn = answered && (answered.id !== id || !removes.isLastSegment);
  return id === undefined || livesOn ? pushes : [...pushes, { type: removes.type, id }];
}

function install(host: Host, places: Places): PluginHooks {
  const { store } = host;
  const entities = new Entities(host, places);
  const { index, ranks } = entities;
  /** By call id, for the writes in `handle`. */
  const arrivals = new Map<number, Arrival | undefined>();
  /** What was last shown of a page's earlier data. */
  const shownPages = new WeakMap<object, { lastUpdateTick: number; data: unknown }>();

  watchStore(
    store,
    (entry, change) => entities.onWrite(entry, change),
    (entry) => index.remove(entry),
  );
  host.on(({ type }) => {
    if (type === "clear" || type === "reset") index.clear();
    // A copy from another client is placed among this one's requests.
    if (type === "send") ranks.now();
  });

  /** An optimistic edit, which leaves the index alone. */
  function toUpdater({ type, id, fields }: Push): EntryUpdater {
    const edited = new Entity(new Map(), id);
    if (fields) edited.learn(fields, 1);
    else edited.removedAt = 1;
    const find: FindEntity = (eachType, eachId) =>
      eachType === type && eachId === id ? edited : undefined;
    return (data, entry) => {
      const route = index.holders.get(entry)?.route;
      return route ? applyUpdates(data, route.root, { find, findAny: find, since: 0 }, 0) : data;
    };
  }

  entityEdits.set(host, {
    updaters: (type, id, fields) =>
      withNested(toUpdate(places, type, id, fields)).map((push) => [
        push.type.name,
        toUpdater(push),
      ]),
    remover: (type, id) => toUpdater(toPush(places, type, id)),
    lastUpdateTick: (entry) => index.holders.get(entry)?.lastUpdateTick ?? 0,
    applyUpdatesSince(tick, data, entry) {
      const holder = index.holders.get(entry);
      return holder ? entities.applyUpdatesSince(tick, data, holder) : data;
    },
    applyMissedUpdates(tick, data, entry, onlyPushed) {
      const holder = index.holders.get(entry);
      return holder ? entities.applyMissedUpdates(tick, data, holder, onlyPushed) : data;
    },
  });

  function applyWrite(request: Request, route: EntityRoute, result: Result): void {
    const arrival = arrivals.get(request.id);
    const owner = ownerOfResponse(request);
    arrivals.delete(request.id);
    // With attempts and no arrival, another call was sent in its place, and has been applied.
    if (!result.ok || owner === undefined || (!arrival && request.attempts)) return;
    const { data } = arrival?.result?.ok
      ? arrival.result
      : { data: request.options.schema ? undefined : result.data };
    entities.push(owner, pushesIn(data, route, request), arrival?.rank ?? ranks.now());
  }

  return {
    methods: {
      updateEntity(type: string, id: ParamValue, fields: object) {
        entities.push(host.owner(), withNested(toUpdate(places, type, id, fields)), ranks.now());
      },
      removeEntity(type: string, id: ParamValue) {
        entities.push(host.owner(), [toPush(places, type, id)], ranks.now());
      },
    } as PluginHooks["methods"],

    dispose: () => index.clear(),

    handle(request, next) {
      entities.hasLayers ||= !!request.options.optimistic || request.cause.startsWith("outbox");
      const route = places.ofRequest(request);
      if (!route) return next(request);
      const startTick = store.tick();
      if (request.kind === "write") arrivals.set(request.id, undefined);
      const pending = next(request);
      if (request.kind === "read" && !isPromise(pending)) return pending;
      if (request.kind === "read") index.reads.add(startTick);
      return after(pending, (result) => {
        if (request.kind === "read") index.endRead(startTick);
        else applyWrite(request, route, result);
        return result;
      });
    },

    attempt(request, next) {
      // An old response from the browser's cache would pass for an update, and reach every other copy.
      if (request.entry && places.ofRequest(request)) bypassHttpCache(request.entry);
      const writes = [request, ...(request.members ?? [])].filter(({ id }) => arrivals.has(id));
      if (!writes.length) return next(request);
      return after(next(request), (result) => {
        const rank = ranks.now();
        for (const call of writes.filter(({ id }) => arrivals.has(id))) {
          arrivals.set(call.id, { rank, result: call === request ? result : undefined });
        }
        return result;
      });
    },

    view(stored, request) {
      // A list that has lost an item must not pass for the last page, nor skip one.
      if (request.cause === "cursor") return { ...stored, data: entities.originalOf(stored.data) };
      // While a paged list is refetched, it shows pages that the store no longer has.
      const entry = request.entry && (store as CoreStore).get(request.key);
      const holder =
        entry && entry.version !== (request.entry as CoreEntry).version
          ? index.holders.get(entry)
          : undefined;
      if (!holder) return stored;
      const last = shownPages.get(request.entry!);
      if (last?.lastUpdateTick === entities.lastUpdateTick) return { ...stored, data: last.data };
      const data = keepUnchanged(
        last?.data,
        entities.applyUpdatesSince(request.entry!.sequence, stored.data, holder),
      );
      shownPages.set(request.entry!, { lastUpdateTick: entities.lastUpdateTick, data });
      return { ...stored, data };
    },
  };
}

/**
 * Keeps the stored copies of each entity the same: when a read or a write brings one, every other copy
 * takes its new values. The data stays plain, in the server's shape.
 *
 * Removing an entity at `edges.*.node` removes its edge too. A field that now holds another entity
 * is replaced, and filled in from what is known of that entity. A reader whose `schema` rejects a
 * patched copy keeps its data and refetches. A write whose `schema` fails is not applied, and a
 * queued write is applied in the tab that sends it.
 *
 * A slow response is corrected as it arrives, for its caller too. Reads of listed routes are
 * revalidated past the browser's cache, because they rank by when they were sent.
 *
 * Data from storage or another tab ranks by the wall clock, with one time for all its fields. If it
 * is stale, or older than all that this client has done, it takes values and gives none. Hydrated
 * data that differs from known values is corrected and refetched. A field can revert until its next
 * update when another tab's patched copy or queued write overlaps a read or a push here.
 *
 * While an optimistic update holds back a response, the earlier data still takes entity changes.
 * Beneath an updater, which could count them twice, it takes only those of entities named by a
 * write or `updateEntity`.
 *
 * Changes are persisted only for entries in memory. An entity is forgotten with its last copy,
 * except for the latest 1,000 named by writes and `updateEntity`, and any that a read in flight may
 * need.
 * @example entitiesPlugin({ order: { routes: { "GET orders": "items.*", "PATCH orders/:id": "" } } })
 */
export function entitiesPlugin<
  Schema = AnySchema,
  const Types = Record<string, Record<string, string>>,
>(
  config: EntitiesConfig<NoInfer<Schema>, Types>,
): Plugin<"~entities" | EntityNames<Types>> & ForSchema<Schema> {
  const places = new Places(config);
  return { name: "entities", priority: ENTITIES_PRIORITY, setup: (host) => install(host, places) };
}
