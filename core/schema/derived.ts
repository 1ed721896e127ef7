/** The fields of an intersection as one object, which is how a hover then shows them. */
export type Merged<Fields> = { [Name in keyof Fields]: Fields[Name] } & {};

/** One input of an endpoint: absent when `Value` is `never`, and optional when `{}` would do. */
export type InputField<Name extends string, Value> = [Value] extends [never]
  ? unknown
  : {} extends Value
    ? { [Field in Name]?: Value }
    : { [Field in Name]: Value };

/** An endpoint's `error`. Without one, the client's default applies. */
export type ErrorField<Body> = [Body] extends [never] ? unknown : { error: Body };

/** The field `Name` of `Holder`, or `never` when it has none. */
export type FieldOf<Holder, Name> = Exclude<Holder[Name & keyof Holder], undefined>;

/** Text that cannot stand as a param's name, since a route would end the name early. */
export type BrokenName = `${string}${"/" | "." | ":" | "?"}${string}`;
