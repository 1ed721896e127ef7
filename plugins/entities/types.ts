import type { ParamValue } from "headgate";
import type { EntityAt } from "../../core/internal";

/** Where one type of entity is in each route's data: a dotted path, or several. `""` is the whole, `*` each item. */
export type EntityRoutes = Readonly<Record<string, string | readonly string[]>>;

type PlacesIn<Given> = Given extends readonly (infer Place)[] ? Place : Given;

type EntityIn<Schema, Routes> = {
  [Key in keyof Routes]: EntityAt<Schema, Key, PlacesIn<Routes[Key]>>;
}[keyof Routes];

/** A `DELETE` need not answer with the entity. */
type IsKnown<Schema, Key, Place> = string extends Key
  ? true
  : Key extends `DELETE ${infer Route}`
    ? Route extends keyof Schema
      ? true
      : false
    : Place extends unknown
      ? [EntityAt<Schema, Key, Place>] extends [never]
        ? false
        : true
      : never;

type CheckedRoutes<Schema, Routes> = {
  [Key in keyof Routes]: IsKnown<Schema, Key, PlacesIn<Routes[Key]>> extends true
    ? Routes[Key]
    : "the schema has no such route, or its data no such place";
};

/** The configuration of `entitiesPlugin`: for each type of entity, where its copies are. */
export type EntitiesConfig<Schema, Types> = {
  [Type in keyof Types]: {
    /** By method and template: `{ "GET orders": "items.*", "GET orders/:id": "" }`. */
    routes: Types[Type] & NoInfer<EntityRoutes & CheckedRoutes<Schema, Types[Type]>>;
    /** Finds a copy's id. With `undefined`, the value is no entity of this type. Default: the field `id`. */
    id?(entity: NoInfer<EntityIn<Schema, Types[Type]>>): ParamValue | undefined;
  };
};

/** Each place as text, from which the client's methods take their types. */
export type EntityNames<Types> = {
  [Type in keyof Types & string]: {
    [
      Key in keyof Types[Type] & string
    ]: `~entity|${Type}|${Key}|${PlacesIn<Types[Type][Key]> & string}`;
  }[keyof Types[Type] & string];
}[keyof Types & string];
