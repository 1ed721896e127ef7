import type { DataOf, ParamValue } from "../schema/schema";

/** What is at a dotted `Place` in `Data`, or `never` if the types know of no such place. */
type AtPlace<Data, Place> = unknown extends Data
  ? Record<string, unknown>
  : Place extends ""
    ? Exclude<Extract<Data, object>, readonly unknown[]>
    : Place extends `${infer Step}.${infer Rest}`
      ? AtPlace<AtStep<NonNullable<Data>, Step>, Rest>
      : AtPlace<AtStep<NonNullable<Data>, Place>, "">;

type AtStep<Data, Step> = Data extends readonly (infer Item)[]
  ? Step extends "*"
    ? Item
    : never
  : Step extends keyof Data
    ? Data[Step]
    : never;

/** The entity at `Place` in the data of the route that `Key` names, as in `"GET orders"`. */
export type EntityAt<Schema, Key, Place> = string extends keyof Schema
  ? Record<string, unknown>
  : Key extends `${infer Verb} ${infer Route extends keyof Schema & string}`
    ? Verb extends keyof Schema[Route]
      ? AtPlace<DataOf<Schema[Route][Verb]>, Place>
      : never
    : never;

// `entitiesPlugin` names each place in its type, as "~entity|order|GET orders|items.*".
type TypesIn<Installed> = Installed extends `~entity|${infer Type}|${string}` ? Type : never;

type CopiesOf<
  Schema,
  Installed,
  Type extends string,
> = Installed extends `~entity|${Type}|${infer Key}|${infer Place}`
  ? EntityAt<Schema, Key, Place>
  : never;

/** Some fields of any of its copies. Where the types know of none, any fields. */
type FieldsOf<Copy> = [Copy] extends [never] ? object : Partial<Copy>;

/** The methods that `entitiesPlugin` adds. */
export type EntityMethods<Schema, Installed> = {
  /**
   * Gives every stored copy of an entity new values for the fields that it has, and corrects the
   * responses that were requested earlier. Freshness stays as it is. Ids compare as text, so `7` and
   * `"7"` are the same.
   */
  updateEntity<Type extends TypesIn<Installed>>(
    type: Type,
    id: ParamValue,
    fields: FieldsOf<CopiesOf<Schema, Installed, Type>>,
  ): void;
  /** Takes an entity out of every stored list, and out of those that were requested earlier. */
  removeEntity(type: TypesIn<Installed>, id: ParamValue): void;
};
